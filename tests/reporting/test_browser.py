import pytest

from tests.browser import chromium


@pytest.mark.slow
def test_the_web_pages_work_offline_on_a_phone(demo, awkward):
    with chromium() as browser:
        page = browser.new_context(viewport={"width": 375, "height": 700}, offline=True).new_page()
        requested, failed = [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("requestfailed", lambda request: failed.append(request.url))
        for run, name in ((demo, "River Plain General"), (awkward, "<b>A&E</b>")):
            page.goto((run.folder / "index.html").as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            page.get_by_role("link", name=name).first.click()
            page.wait_for_load_state()
            assert page.locator("h1").inner_text() == name
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            assert page.get_by_role("img", name="80").first.bounding_box()["width"] > 300
            days = page.locator("#days .table")
            days.evaluate("table => table.scrollLeft = table.scrollWidth")
            assert days.locator("tbody td").first.bounding_box()["x"] >= 0
        browser.close()
    assert not failed and all(address.startswith("file:") for address in requested)
