"""Each recipient gets their own briefings, once."""

import email
import email.policy
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

import needs
from needs.plumbing.locks import held
from needs.routine.mail import compose
from tests.weekly.conftest import MONDAY, WEEK, beds

NORTH, SOUTH, OWNER = "north@example.org", "south@example.org", "plan@example.org"
RECIPIENTS = [{"address": NORTH, "locations": ["north"]}, {"address": SOUTH, "locations": ["south"]}]


@pytest.fixture
def configure(planning, web, inbox):
    def write(**delivery):
        stated = {"server": inbox.server, "sender": OWNER, "recipients": RECIPIENTS} | delivery
        planning.configure(sources={"beds": {"url": f"{web.root}/beds.csv"}}, delivery=stated)

    web.pages["/beds.csv"] = beds()
    write()
    return write


def attached(message):
    return {part.get_filename(): part.get_content() for part in message.iter_attachments()}


@pytest.mark.slow
def test_the_command_mails_page_ones_headline_and_the_pdf_once(planning, web, inbox, configure, cli):
    configure(recipients=[*RECIPIENTS, {"address": "all@example.org"}])
    web.pages["/beds.csv"] = beds(pd.Timestamp.today().normalize(), capacity=90)
    dry = cli("weekly", planning.folder, "--dry-run")
    assert dry.code == 0 and f"Would send to {NORTH}: north.pdf" in dry.out and not inbox.take()
    assert [cli("weekly", planning.folder).code for _ in range(2)] == [0, 0]
    messages = inbox.take()
    files = {address: list(attached(message)) for address, message in messages.items()}
    assert files == {NORTH: ["north.pdf"], SOUTH: ["south.pdf"], "all@example.org": ["overview.pdf"]}
    page = PdfReader(io.BytesIO(attached(messages[NORTH])["north.pdf"])).pages[0].extract_text()
    headline = messages[NORTH].get_body().get_content().splitlines()[1]
    assert "beds" in headline and "".join(headline.split()) in "".join(page.split())
    assert messages[NORTH]["Subject"].startswith("[Critical] north")


def test_a_failure_half_way_resumes_and_only_new_days_are_sent_again(planning, web, inbox, configure):
    inbox.refused = {NORTH}
    assert planning.run().exit_code == 1
    messages = inbox.take()
    assert set(messages) == {SOUTH, OWNER} and "451 Try again later" in messages[OWNER].get_content()
    inbox.refused = set()
    assert planning.run().exit_code == 0 and set(inbox.take()) == {NORTH}
    assert planning.run(MONDAY + pd.Timedelta(days=1)).exit_code == 0 and not inbox.take()
    web.pages["/beds.csv"] = beds(MONDAY + WEEK)
    assert planning.run(MONDAY + WEEK).exit_code == 0 and set(inbox.take()) == {NORTH, SOUTH}


def test_mail_only_when_the_alert_rises(planning, web, inbox, configure):
    configure(only_when_alert_rises=True, recipients=RECIPIENTS[:1])
    sent = []
    for week, capacity in enumerate([200, 70, 70, 200, 70]):
        web.pages["/beds.csv"] = beds(MONDAY + week * WEEK, ["north"], capacity)
        planning.run(MONDAY + week * WEEK)
        sent.append(NORTH in inbox.take())
    assert sent == [False, True, False, False, True]


def test_a_silent_or_unknown_place_is_held_back_and_the_others_go_out(planning, web, inbox, configure):
    configure(recipients=[*RECIPIENTS, {"address": "x@example.org", "locations": ["nort"]}])
    web.pages["/beds.csv"] = beds().query("location == 'north' or date < '2024-02-25'")
    assert planning.run().exit_code == 1
    messages = inbox.take()
    notice = messages[OWNER].get_content()
    assert set(messages) == {NORTH, OWNER} and 'no location "nort"' in notice and "south" in notice


def test_late_counts_are_sent_with_their_age(planning, web, inbox, configure):
    assert planning.run(MONDAY + pd.Timedelta(days=19)).exit_code == 0
    assert "run to 3 March 2024. They are 20 days old." in inbox.take()[NORTH].get_body().get_content()


def test_nothing_is_sent_in_the_clear_unless_asked(planning, plain_inbox, configure):
    configure(server=plain_inbox.server)
    assert "STARTTLS" in planning.run().errors[0] and not plain_inbox.take()
    configure(server=plain_inbox.server, tls=False)
    assert planning.run().exit_code == 0 and len(plain_inbox.take()) == 2


def test_a_server_with_an_unknown_certificate_gets_nothing(planning, inbox, configure, monkeypatch):
    monkeypatch.delenv("SSL_CERT_FILE")
    assert "CERTIFICATE_VERIFY_FAILED" in planning.run().errors[0] and not inbox.take()


def test_two_runs_at_once_are_refused(planning, configure):
    with held(planning.folder / ".weekly.lock"), pytest.raises(needs.NeedsError, match="running here already"):
        planning.run()


@pytest.mark.parametrize("address", ["a@example.org\nBcc: b@example.org", "a@example.org, b@example.org", "a@x\n", "a"])
def test_an_address_is_one_mailbox(planning, configure, address):
    configure(recipients=[{"address": address}])
    with pytest.raises(needs.InputError, match="one plain address"):
        planning.run()


PIECES = ["\r\n", "\n", "\u2028", "\x85", "Bcc: x@example.org", "=?utf-8?q?=0ABcc:_x?=", ".", "é", " ", "x" * 90]


@given(st.lists(st.sampled_from(PIECES), min_size=1).map("".join))
def test_no_text_adds_a_header(text):
    def headers(words):
        content = compose(OWNER, NORTH, f"Ward {words}", words).as_bytes()
        return email.message_from_bytes(content, policy=email.policy.SMTP).keys()

    assert headers(text) == headers("plain")


def test_a_comment_goes_with_its_own_places_mail(planning, web, inbox):
    comment = {"date": MONDAY.date(), "locations": ["north"], "text": "Bay 2 is shut.", "author": "Site office"}
    web.pages["/beds.csv"] = beds()
    delivery = {"server": inbox.server, "sender": OWNER, "recipients": RECIPIENTS}
    planning.configure(sources={"beds": {"url": f"{web.root}/beds.csv"}}, delivery=delivery, comments=[comment])
    planning.run(MONDAY)
    texts = {address: message.get_body().get_content() for address, message in inbox.take().items()}
    assert "Site office: “Bay 2 is shut.”" in texts[NORTH] and "Bay 2" not in texts[SOUTH]
