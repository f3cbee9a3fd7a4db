"""Chromium, and `needs app` as a process. NEEDS_COMMAND names another installation's command to test."""

import contextlib
import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import sync_playwright


@contextlib.contextmanager
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not found:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


@contextlib.contextmanager
def workspace(folder):
    """The address that it prints, and the process."""
    command = [os.environ["NEEDS_COMMAND"]] if "NEEDS_COMMAND" in os.environ else [sys.executable, "-m", "needs"]
    arguments = [*command, "app", folder, "--port", "0", "--no-browser"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, cwd=folder.parent) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.terminate()
