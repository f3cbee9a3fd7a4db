"""Three people work through a simulated month in Chromium, with `needs weekly` running between their visits."""

import subprocess
import sys

import pandas as pd
import pytest
from playwright.sync_api import expect

import needs
from needs.app.people import People
from tests.app.test_office import Colleague
from tests.browser import chromium, running
from tests.weekly.conftest import WEEK, beds, free_port

FIRST = pd.Timestamp("2024-03-04")
RUN_WEEK = """
import sys, pathlib, pandas
from needs.routine.week import Options, run_week
folder, day = pathlib.Path(sys.argv[1]), pandas.Timestamp(sys.argv[2])
week = run_week(folder, day, Options(jobs=1, dry_run=True), lambda *_: None)
print(week.errors, week.mailed)
"""
BY_HAND = """
[sources.beds]
path = "exports"

[delivery]
server = "127.0.0.1:9"
sender = "plan@example.org"
recipients = [{ address = "north@example.org" }]
"""


@pytest.mark.slow
def test_every_undo_gives_back_what_its_label_said(tmp_path):
    office, port = tmp_path / "office", free_port()
    folder = office / "beds"

    def weekly(number):
        (folder / "exports").mkdir(exist_ok=True)
        beds(FIRST + number * WEEK, ["north"]).to_csv(folder / "exports/beds.csv", index=False)
        command = [sys.executable, "-c", RUN_WEEK, folder, str(FIRST + number * WEEK)]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert printed.startswith("[] ['Would send to north@example.org")

    def facts():
        dataset = needs.load(folder)
        counts = dataset.series.set_index("date").ward_occupied
        events = [event.name for event in dataset.settings.events]
        title = (folder / ".title").read_text()
        return {"target": dataset.settings.capacity.target, "events": events, "title": title} | counts.to_dict()

    def undo(person, label, gives_back):
        before = facts()
        person.page.goto(f"{home}/history")
        expect(button := person.page.locator("#undo button")).to_contain_text(label)
        with person.page.expect_navigation():
            button.click()
        assert facts() == before | gives_back

    with running("serve", office, "--port", str(port)), chromium() as browser:
        root = f"http://127.0.0.1:{port}"
        home = f"{root}/project/beds"
        owner = Colleague(browser, f"{root}/join/{People(office).invite('Owner', 'owner')}", "en")
        owner.drop(beds(FIRST, ["north"]))
        editor = Colleague(browser, owner.invite("Editor", "editor"), "es")
        viewer = Colleague(browser, owner.invite("Viewer", "viewer"), "en")

        owner.page.goto(f"{home}/settings")
        owner.page.locator("[name=target]").fill("90")
        owner.press("app.save_settings")
        with (folder / "needs.toml").open("a") as settings:
            settings.write(BY_HAND)
        weekly(1)

        editor.page.goto(f"{home}/events")
        editor.page.locator("[name=name]").fill("Strike")
        editor.page.locator("[name=start]").fill("2024-04-20")
        editor.press("event.add")
        owner.page.goto(f"{home}/history")
        owner.page.locator("#title").fill("Winter")
        owner.press("app.rename")
        weekly(2)

        undo(owner, "The project “beds” became “Winter”. (Owner)", {"title": "beds"})
        day, true = pd.Timestamp("2024-03-15"), facts()[pd.Timestamp("2024-03-15")]
        editor.page.goto(f"{home}/add")
        editor.cell(f"{day:%F}").fill(f"{true + 5:.0f}")
        editor.press("app.save_counts")
        weekly(3)

        undo(owner, f"{true:.0f} became {true + 5:.0f}. (Editor)", {day: true})
        undo(editor, "Strike", {"events": []})
        undo(owner, "Target 100% became 90%. (Owner)", {"target": 1})
        weekly(4)

        viewer.page.goto(f"{home}/history")
        expect(viewer.page.get_by_text("The weekly run fetched new data.")).to_have_count(4)
        viewer.sees("Changed outside the workspace: needs.toml (sources, delivery).")
        assert not owner.errors + editor.errors + viewer.errors
    assert len(needs.load(folder).series) == 42 + 4 * 7
