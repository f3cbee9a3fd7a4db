"""Five sheets through two weeks in a real browser, by clicks alone."""

import pytest

import needs
from tests.app.sheets import SHAPES
from tests.browser import chromium, workspace


@pytest.mark.slow
def test_point_once_and_next_weeks_file_is_read_alike(tmp_path):
    with workspace(tmp_path / "work") as (address, _), chromium() as browser:
        page = browser.new_page()
        for number, shape in enumerate(SHAPES.values()):

            def drop(name, edition, shape=shape):
                with page.expect_navigation():
                    page.set_input_files("#files", {"name": name, "mimeType": "", "buffer": shape.edition(edition)})

            page.goto(address)
            drop(f"return{number}.xlsx", 0)
            if not page.locator("#cells").count():
                page.get_by_text("Show the sheet").first.click()
            for cell, measure in shape.clicks.items():
                page.click(f"#cells #{cell}")
                page.click(f"#counts [value={measure}][name=counts]")
                page.wait_for_selector(f"#cells .count #{cell}")
                page.wait_for_selector("#counts", state="detached")
            page.click("#save")
            page.wait_for_url("**/data")
            page.goto(page.url.replace("/data", "/add"))
            drop("export (3).xlsx", 1)
            assert page.url.endswith("/data"), page.inner_text("main")
            shape.assert_read(needs.load(tmp_path / f"work/return{number}").series)
