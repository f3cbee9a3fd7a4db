"""The whole journey in Chromium. Set SCREENSHOTS to a folder to keep a picture of every screen."""

import os
import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import needs
from needs.simulation.stays import extract, simulate_stays
from needs.vocabulary.language import load_language
from tests.app.conftest import two_weeks
from tests.browser import chromium, workspace
from tests.helpers import ordinary_hospital, write_dataset

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


class Planner:
    def __init__(self, browser, address, language="en", width=1280, keyboard=False):
        context = browser.new_context(locale=language, viewport={"width": width, "height": 900}, has_touch=width < 500)
        self.page, self.say, self.width, self.keyboard = (
            context.new_page(),
            load_language(language).say,
            width,
            keyboard,
        )
        self.complaints = []
        self.page.set_default_timeout(120_000)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", lambda message: "Policy" in message.text and self.complaints.append(message.text))
        self.page.on("request", lambda sent: sent.url.startswith(address[:17]) or self.complaints.append(sent.url))
        self.page.goto(address)

    def reach(self, target):
        """By the Tab key alone."""
        target.wait_for()
        self.page.wait_for_load_state()
        for _ in range(250):
            if target.evaluate("element => element === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"the keyboard does not reach {target}")

    def press(self, key, role="button"):
        target = self.page.get_by_role(role, name=self.say(key), exact=key != "app.undo").first
        if self.keyboard:
            self.reach(target)
            self.page.keyboard.press("Enter")
        else:
            target.click()

    def type(self, target, text):
        if self.keyboard and "\t" not in text:
            self.reach(target)
            self.page.keyboard.type(text)
        elif self.keyboard:
            self.reach(target)
            self.page.keyboard.insert_text(text)
        else:
            target.fill(text)

    def sees(self, title, picture):
        expect(self.page.locator("h1")).to_have_text(title)
        self.page.wait_for_load_state()
        assert self.page.evaluate("document.documentElement.scrollWidth") <= self.width, picture
        assert not self.complaints
        found = Axe().run(self.page)
        assert found.violations_count == 0, found.generate_report()
        self.complaints.clear()  # The checker itself breaks the policy.
        if folder := os.environ.get("SCREENSHOTS"):
            self.page.screenshot(path=Path(folder, f"{self.width}-{picture}.png"), full_page=True)


@pytest.mark.parametrize(("language", "width", "keyboard"), [("en", 1280, True), ("es", 375, False)])
def test_from_two_weeks_of_cells_to_next_weeks_briefing(browser, tmp_path, language, width, keyboard):
    with workspace(tmp_path / "workspace") as (address, _):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{40,}", address)
        user = Planner(browser, address, language, width, keyboard)
        page, say = user.page, user.say
        user.sees(say("app.welcome"), "home")
        cells = two_weeks().drop(columns="ICU").rename(columns={"Ward patients": "Total"})
        user.type(page.locator("#pasted"), cells.to_csv(sep="\t", index=False))
        user.type(page.locator("#place"), "St Mary")
        user.press("app.read_cells")
        user.sees(say("app.question"), "question")
        user.reach(page.get_by_role("radio").first)
        page.get_by_role("radio", name=say("choice.measure", name=say("measure.ward")), exact=True).check()
        user.press("app.go_on")
        user.sees(say("app.understood"), "data")
        user.press("app.enter_beds")
        user.sees(say("step.settings"), "settings")
        user.type(page.locator("[name='ward_capacity:St Mary']"), "35")
        user.press("app.save_settings")
        user.sees("St Mary", "epidemic-meeting")
        user.press("app.briefing", "link")
        user.sees("St Mary", "place")
        expect(page.locator(".verdict")).to_have_class("verdict critical")

        chart = page.locator("#answer svg[data-readings]").first
        user.reach(chart) if keyboard else chart.tap()
        expect(page.locator(".reading").first).to_contain_text(re.compile(r"\d"))
        user.type(page.locator("#ward"), "900")
        expect(page.locator(".verdict")).not_to_have_class("verdict critical")
        user.reach(page.locator("#transmission"))
        page.keyboard.press("ArrowLeft")
        expect(page.locator("#answer .caution").first).to_contain_text("−5")
        user.sees("St Mary", "what-if")
        user.type(page.locator("#name"), "<b>Annex</b>")
        user.press("app.save_what_if")
        expect(page.locator("#scenarios")).to_contain_text("<b>Annex</b>")
        for key, start in (("app.pdf", b"%PDF"), ("app.workbook", b"PK"), ("app.zip", b"PK")):
            with page.expect_download() as download:
                user.press(key, "link")
            assert download.value.path().read_bytes().startswith(start)

        user.press("step.add", "link")
        user.sees(say("step.add"), "add")
        user.type(page.locator("[name='ward:2024-01-22:']"), "34")
        user.press("app.save_counts")
        expect(page.locator("p[role=status]").first).to_have_text(say("app.saved"))
        user.press("step.history", "link")
        user.sees(say("step.history"), "history")
        user.press("app.open", "link")
        expect(page.locator("body")).to_have_css("font-family", "Briefing, sans-serif")
    dataset = needs.load(tmp_path / "workspace/st-mary")
    assert dataset.series.ward.tolist() == [*cells.Total, 34] and dataset.settings.report.language == language


def test_a_publishers_file_through_a_restart(browser, shared, tmp_path):
    file = shared / "data/more-published/ontario_region_hospital_icu_covid_data.csv"
    with workspace(tmp_path / "workspace") as (address, process):
        user = Planner(browser, address)
        user.page.locator("#files").set_input_files(file)
        expect(user.page.locator("h1")).to_have_text(user.say("app.understood"))
        process.kill()
    with workspace(tmp_path / "workspace") as (address, _):
        user = Planner(browser, address)
        page = user.page
        page.locator("ul.tiles a").click()
        user.sees("All places", "all-places")
        user.press("step.forecast", "link")
        user.sees("Overview", "overview")
        page.locator("#ranking").get_by_role("button", name="Now").click()
        counts = [float(cell.get_attribute("data-order")) for cell in page.locator("#ranking td:nth-child(3)").all()]
        assert len(counts) > 3 and counts == sorted(counts, reverse=True)
        page.get_by_label("Find a place").fill("toron")
        expect(page.locator("#ranking tbody tr:visible")).to_have_count(1)
        page.locator("#ranking a:visible").click()
        user.sees("TORONTO", "region")
        page.locator("#answer svg").first.hover()
        expect(page.locator(".reading").first).to_contain_text(re.compile("reported|about"))
        user.press("step.data", "link")
        user.sees(user.say("app.understood"), "published")
        user.press("step.history", "link")
        user.press("app.backtest", "link")
        page.locator("#job").wait_for()
        user.sees("How it would have fared", "progress")
        page.locator("#ranges").wait_for()
        user.sees("How it would have fared", "backtest")
        user.press("step.add", "link")
        page.locator("#files").set_input_files(
            {"name": "odd.csv", "mimeType": "text/csv", "buffer": b"Day,icu\n2024-01-01,1\n2024-01-02,x2\n"}
        )
        user.sees(user.say("app.unread"), "unread")
    assert not list((tmp_path / "workspace").rglob(".needs-*/new"))


PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


@pytest.mark.parametrize(("language", "width"), [("en", 1920), ("es", 375)])
def test_three_weeks_of_one_hospital(browser, tmp_path, language, width):
    stays, folder = simulate_stays("2025-10-01", "2026-02-15", a_day=40), tmp_path / "workspace"

    def in_bed(day):
        return ((stays.Admitted <= day) & (stays.Discharged > day) & (stays.Unit != "ICU")).sum()

    def drop(name, first, last):
        rows = extract(stays, first, last).to_csv(index=False).encode()
        page.locator("#files").set_input_files({"name": name, "mimeType": "text/csv", "buffer": rows})

    def meets_with(day, picture):
        user.sees("St Mary", picture)
        expect(page.locator(".answers li").first).to_contain_text(str(in_bed(day)))

    with workspace(folder) as (address, process):
        user = Planner(browser, address, language, width)
        page, say = user.page, user.say
        drop("St Mary.csv", "2025-11-01", "2026-02-01")
        user.sees(say("app.list"), "list")
        user.press("app.count_list")
        user.press("app.enter_beds")
        user.type(page.locator("[name='ward_capacity:St Mary']"), "190")
        user.press("app.save_settings")
        meets_with("2026-02-01", "meeting")

        user.press("step.add", "link")
        page.locator("[name='ward_occupied:2026-02-02:']").evaluate(PASTE, "1,850\t16\n")
        user.press("app.save_counts")
        expect(page.locator("[aria-invalid]")).to_have_value("1850")
        expect(page.locator("[name='icu_occupied:2026-02-02:']")).to_have_value("16")
        user.sees(say("step.add"), "slip")
        user.press("app.undo")
        meets_with("2026-02-01", "undone")
        expect(page.locator("#doubts")).to_have_count(0)

        user.press("step.ladder", "link")
        for name, text in {
            "level": "Amber",
            "threshold": "90",
            "step": "Ward <7>",
            "beds": "24",
            "notice_days": "2",
        }.items():
            user.type(page.locator(f"[name='{name}:0']"), text)
        user.sees(say("step.ladder"), "ladder")
        user.press("app.save_settings")
        expect(page.locator(".answers")).to_contain_text("Ward <7>")

        user.press("app.briefing", "link")
        for name, share in (("Half", "50"), ("All", "100")):
            page.locator("#postpone_elective").fill(share)
            expect(page.locator("#answer .caution").first).to_contain_text(share)
            expect(page.locator("#answer svg").first).to_contain_text(say("word.forecast"))
            user.type(page.locator("#name"), name)
            user.press("app.save_what_if")
            expect(page.locator("#options")).to_contain_text(name)
        user.press("app.compare", "link")
        user.sees(say("app.compare"), "compare")

        user.press("step.add", "link")
        drop("week 6.csv", "2026-02-02", "2026-02-08")
        user.press("app.see_forecast")
        meets_with("2026-02-08", "second-week")
        process.kill()
    with workspace(folder) as (address, _):
        user = Planner(browser, address, language, width)
        page = user.page
        page.locator("ul.tiles a").click()
        user.press("step.add", "link")
        drop("week 7.csv", "2026-02-01", "2026-02-15")
        user.press("app.see_forecast")
        meets_with("2026-02-15", "third-week")
        page.locator("#day").fill("2026-01-25")
        user.press("app.show")
        expect(page.locator("#charts")).to_contain_text(say("chart.came"))
        meets_with("2026-01-25", "past")
        user.press("step.history", "link")
        expect(page.locator("#versions")).to_contain_text(say("changed.ladder"))
        user.sees(say("step.history"), "weeks-history")
    rows = needs.load(folder / "st-mary").series
    assert rows.ward_occupied.tolist() == [in_bed(day) for day in rows.date] and len(rows) == 107
    assert not any(b"SIM0" in path.read_bytes() for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(("language", "width"), [("en", 1280), ("es", 375)])
def test_an_unknown_sheet_is_described_by_pointing_at_it(browser, tmp_path, language, width):
    rows = "".join(f"{day:02}Jan2026,{180 + day % 5},200\n" for day in range(5, 26))
    (tmp_path / "beds.csv").write_text("When,Heads@MN,Estab\n" + rows)
    with workspace(tmp_path / "workspace") as (address, _):
        user = Planner(browser, address, language, width)
        page = user.page
        page.locator("input[type=file]").first.set_input_files(tmp_path / "beds.csv")
        page.get_by_role("link", name=user.say("describe.open")).click()
        user.sees("beds.csv", "sheet")
        page.click("#cells #B2")
        page.click("#counts [value=ward_occupied][name=counts]")
        expect(page.locator("#as-read")).to_contain_text("184")
        user.sees("beds.csv", "sheet-described")
        user.press("describe.save")
        user.sees(user.say("app.understood"), "described")
    assert needs.load(tmp_path / "workspace/beds").series.ward_occupied.tolist()[:3] == [180, 181, 182]


@pytest.mark.parametrize(("language", "width"), [("en", 1280), ("es", 375)])
def test_an_event_is_entered_from_its_day_in_the_calendar(browser, tmp_path, language, width):
    write_dataset(tmp_path / "workspace/beds", {"series": ordinary_hospital(60)}, "format = 1")
    with workspace(tmp_path / "workspace") as (address, _):
        user = Planner(browser, address, language, width)
        user.page.goto(address.split("?")[0] + "project/beds/events")
        user.page.locator("a[href*='start=2021-05-05']").click()
        user.page.locator("[name=name]").fill("Ward 9 is repainted")
        user.page.locator("[name='beds:ward']").fill("-24")
        user.press("event.add")
        expect(user.page.locator(".month small")).to_have_text("Ward 9 is repainted")
        user.sees(user.say("step.events"), "events")
