"""The workspace holds health data: who gets in, and what they can reach."""

import io

import pytest

import needs
from tests.app.conftest import ORIGIN, TOKEN, two_weeks


def test_every_address_needs_the_token(hospital):
    stranger = hospital.app.test_client()
    for rule in hospital.app.url_map.iter_rules():
        path = rule.build(dict.fromkeys(rule.arguments, "st-mary"))[1]
        for query in ("", "?token=", "?token=wrong", "?token=é"):
            response = stranger.open(path + query, method=min(rule.methods - {"HEAD", "OPTIONS"}))
            assert response.status_code == 403 and "Set-Cookie" not in response.headers


@pytest.mark.parametrize(
    "headers",
    [{"Host": "example.org:8123"}, {"Host": "127.0.0.1:9"}, {"Origin": "http://127.0.0.1:9"}, {"Origin": "null"}],
)
def test_another_host_or_origin_is_refused_even_with_the_token(visitor, headers):
    assert visitor.client.post(f"/new?token={TOKEN}", data={"example": "wave"}, headers=headers).status_code == 403
    assert not visitor.stored()


def test_the_cookie_does_not_serve_a_page_on_another_port(visitor):
    assert visitor.client.get("/", headers={"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert visitor.client.get("/", headers={"Sec-Fetch-Site": "same-origin", "Origin": ORIGIN}).status_code == 200


def test_every_page_has_a_strict_policy(hospital):
    for path in ("/", "/project/st-mary/", "/missing", "/project/st-mary/runs/2024-01-21/index.html"):
        policy = hospital.get(path).response.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy and "frame-ancestors 'none'" in policy


@pytest.mark.parametrize(
    "name", ["../../x.csv", "..\\..\\x.csv", "/x.csv", "con.csv", ".hidden.csv", "é" * 300 + ".csv", "<b>.csv"]
)
def test_an_upload_stays_inside_whatever_it_is_called(visitor, tmp_path, name):
    assert "How your data were read" in visitor.drop({name: two_weeks()}).text
    (project,) = visitor.settle().folder.iterdir()
    assert list(tmp_path.iterdir()) == [visitor.folder] and len(needs.load(project).series) == 14


def test_an_uploaded_needs_toml_brings_no_templates_and_names_no_file(visitor, tmp_path):
    (tmp_path / "private.svg").write_text("<svg>private</svg>")
    settings = '[input]\ndate_order = "dmy"\n[report]\norganisation = "Ours"\ntemplates = "."\n'
    settings += f'logo = "{tmp_path.as_posix()}/private.svg"'
    assert "cannot be read" in visitor.drop({"a.csv": two_weeks(), "briefing.html": b"{{ 7 * 7 }}"}).text
    visitor.drop({"a.csv": two_weeks(), "needs.toml": settings.encode()}).settle()
    report = needs.load(visitor.folder / "a").settings.report
    assert (report.organisation, report.templates, report.logo) == ("Ours", None, None)


def test_nothing_outside_is_served_or_followed(hospital, tmp_path):
    (tmp_path / "private.csv").write_text("date,ward\n2024-01-22,777777\n")
    for path in (
        "runs/2024-01-21/../../../../private.csv",
        "runs/../needs.toml",
        "versions/..",
        "../../assets/../../private.csv",
    ):
        assert hospital.get(f"/project/st-mary/{path}").response.status_code == 404
    (hospital.folder / "st-mary/linked.csv").symlink_to(tmp_path / "private.csv")
    assert "outside the workspace" in hospital.get("/project/st-mary/data").text and "777" not in hospital.text


def test_an_upload_keeps_to_the_limit(visitor):
    visitor.app.config["MAX_CONTENT_LENGTH"] = 1000
    assert "more than the limit" in visitor.post("/new", files=(io.BytesIO(b"1" * 2000), "a.csv")).text
