"""Three people work through three simulated weeks in Chromium, behind the reverse proxy of the manual."""

import contextlib
import re
import shutil
import socket
import subprocess
import time

import pytest
import trustme
from playwright.sync_api import expect

import needs
from needs.app.people import People
from needs.vocabulary.language import load_language
from tests.app.test_entries import SLIP, export
from tests.browser import chromium, running
from tests.helpers import ROOT
from tests.weekly.conftest import free_port

pytestmark = pytest.mark.slow
PASTE = """(input, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


@contextlib.contextmanager
def proxy(folder, public, private):
    if not (nginx := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")):
        pytest.skip("nginx is not installed")
    trustme.CA().issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(folder / "beds.pem")
    block = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/sharing.md").read_text(), re.S)[1]
    block = re.sub(
        r"/etc/ssl/beds\.\w+", str(folder / "beds.pem"), block.replace("listen 443", f"listen 127.0.0.1:{public}")
    )
    paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    settings = (
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {paths} {block} }}"
    )
    (folder / "nginx.conf").write_text(settings.replace(":8000", f":{private}"))
    with subprocess.Popen([nginx, "-e", "stderr", "-c", folder / "nginx.conf"]) as process:
        try:
            for _ in range(100):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", public)):
                    break
                time.sleep(0.05)
            yield
        finally:
            process.terminate()


class Colleague:
    def __init__(self, browser, link, language):
        self.page = browser.new_context(locale=language, ignore_https_errors=True).new_page()
        self.say, self.errors = load_language(language).say, []
        self.page.set_default_timeout(30_000)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.goto(link)
        self.press("team.sign_in")

    def find(self, key, role="button"):
        return self.page.get_by_role(role, name=self.say(key), exact=True).first

    def press(self, key, role="button"):
        with self.page.expect_navigation():
            self.find(key, role).click()

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text, timeout=30_000)

    def drop(self, rows):
        file = {"name": "beds.csv", "mimeType": "text/csv", "buffer": rows.to_csv(index=False).encode()}
        with self.page.expect_navigation():
            self.page.locator("#files").set_input_files(file)

    def invite(self, name, role):
        self.press("team.people", "link")
        self.page.locator("form.card [name=person]").fill(name)
        self.page.locator("form.card [name=role]").select_option(role)
        self.press("team.make_link")
        return self.page.locator("#link").input_value()

    def cell(self, day):
        return self.page.locator(f'[name="ward_occupied:{day}:"]')


@pytest.mark.parametrize(("first", "second"), [("en", "es"), ("es", "en")])
def test_three_people_and_three_weeks(tmp_path, first, second):
    folder, public, private = tmp_path / "office", free_port(), free_port()
    flags = ["--port", str(private), "--public-url", f"https://localhost:{public}"]
    with running("serve", folder, *flags) as (root, _), proxy(tmp_path, public, private), chromium() as browser:
        home = f"{root}/project/beds"
        owner = Colleague(browser, f"{root}/join/{People(folder).invite('Owner', 'owner')}", first)
        owner.drop(export())
        editor = Colleague(browser, owner.invite("Editor", "editor"), second)
        viewer = Colleague(browser, owner.invite("Viewer", "viewer"), first)

        # The first week: a slip is corrected with a double click, and a ladder is pasted for one hospital.
        editor.page.goto(f"{home}/add?location=A")
        editor.cell(SLIP).fill("181")
        editor.find("app.save_counts").dblclick()
        editor.sees(editor.say("app.saved"))
        editor.press("step.ladder", "link")
        editor.page.locator("#location").select_option("B")
        editor.page.locator('[name="level:0"]').evaluate(PASTE, "\n".join(f"Level {n}\t{90 + n}" for n in range(5)))
        editor.press("app.save_settings")
        viewer.page.goto(f"{home}/")
        viewer.sees("St Anne")
        expect(viewer.page.locator("#undo")).to_have_count(0)

        # The second: the export has the same slip, and the editor pastes ten days of which it has seven.
        owner.page.goto(f"{home}/add")
        owner.drop(export(35, places="AB"))
        editor.page.goto(f"{home}/add?location=B")
        editor.cell("2021-04-05").evaluate(PASTE, "\n".join(str(170 + day) for day in range(10)))
        editor.press("app.save_counts")
        expect(editor.cell("2021-04-14")).to_have_value("179")
        viewer.page.goto(f"{home}/place/regions/b-st-brice?ward=-40")
        viewer.sees(viewer.say("app.shown_what_if", changes="").split(":")[0])
        with viewer.page.expect_download() as download:
            viewer.find("app.pdf", "link").click()
        assert download.value.path().read_bytes().startswith(b"%PDF")

        # The third: the hospital revises that day, and the viewer leaves the office.
        editor.drop(export(42, 177))
        editor.page.get_by_label(editor.say("app.take_revised", value=177, before=18)).check()
        editor.press("app.go_on")
        viewer.page.goto(f"{home}/history")
        viewer.sees("· Editor")
        owner.press("team.people", "link")
        with owner.page.expect_navigation():
            owner.page.locator('form:has([name=person][value="Viewer"])').get_by_role(
                "button", name=owner.say("team.remove")
            ).click()
        assert viewer.page.reload().status == 403
        assert not owner.errors + editor.errors + viewer.errors

    stored = needs.load(folder / "beds")
    counts = stored.series.set_index(["location", "date"]).ward_occupied
    assert (counts["A", SLIP], counts["B", "2021-04-14"]) == (177, 179)
    assert [level.locations for level in stored.settings.ladder] == [["B"]] * 5
    assert len(list((folder / "beds/versions").iterdir())) == 5
