"""Stand-ins for Socrata, CKAN, ArcGIS and FHIR servers, each written from that service's documentation."""

import json
import time
from types import SimpleNamespace

import pandas as pd
import pytest
import urllib3

import needs
from needs.reading.services.pages import parameters, with_parameters
from needs.reading.services.table import fetch_table
from needs.routine.environment import Secrets
from needs.routine.oauth import access_token
from needs.simulation.stays import extract, simulate_stays
from needs.vocabulary.connections import OAuth
from tests.weekly.conftest import beds

ROWS = beds(names=[f"site {number}" for number in range(6)], days=200).reset_index(drop=True)
RECORDS = ROWS.assign(date=ROWS.date.dt.strftime("%Y-%m-%dT00:00:00.000")).to_dict("records")


def socrata(as_json):
    def page(query):
        if query.get("$order") != ":id":
            return 400, {"message": "Pages are only stable in order"}, {}
        first = int(query.get("$offset", 0))
        rows = RECORDS[first : first + min(int(query.get("$limit", 1000)), 1000)]
        return (
            [{key: str(value) for key, value in row.items()} for row in rows]
            if as_json
            else pd.DataFrame(rows, columns=ROWS.columns)
        )

    return page


def ckan(query):
    first, limit = int(query.get("offset", 0)), min(int(query.get("limit", 100)), 500)
    records = [{"_id": number + 1} | row for number, row in enumerate(RECORDS)][first : first + limit]
    links = {"next": f"/api/3/action/datastore_search?resource_id=r&offset={first + limit}"}
    return {"success": True, "result": {"records": records, "total": len(RECORDS), "_links": links}}


def arcgis(query):
    first = int(query.get("resultOffset", 0))
    rows = [row | {"date": pd.Timestamp(row["date"]).value // 10**6, "FID": n} for n, row in enumerate(RECORDS)]
    more = {"exceededTransferLimit": True} if first + 1000 < len(rows) else {}
    if query["f"] == "geojson":
        features = [{"type": "Feature", "geometry": None, "properties": row} for row in rows[first : first + 1000]]
        return {"type": "FeatureCollection", "features": features, "properties": more}
    fields = [{"name": "date", "type": "esriFieldTypeDate"}, {"name": "FID", "type": "esriFieldTypeOID"}]
    return {"fields": fields, "features": [{"attributes": row} for row in rows[first : first + 1000]]} | more


def soda3(query):
    size = int(query.get("pageSize", 100))
    first = (int(query.get("pageNumber", 1)) - 1) * size
    return [{":id": f"row-{n}", ":version": "rv-1"} | row for n, row in enumerate(RECORDS)][first : first + size]


def ckan_as_text(query):
    reply = ckan(query)
    rows = pd.DataFrame(reply["result"]["records"])
    text = {"records": rows.to_csv(index=False, header=False), "fields": [{"id": name} for name in rows]}
    return {"result": reply["result"] | text}


def thinned_arcgis(query):
    """A filter removes every third row of the layer, and a long stretch, after the page was cut."""
    rows = [row for n, each in enumerate(RECORDS) for row in (each, *[None] * (700 if n == 300 else n % 2))]
    first, size = int(query.get("resultOffset", 0)), min(int(query.get("resultRecordCount", 250)), 250)
    features = [{"attributes": row} for row in rows[first : first + size] if row]
    return {"features": features, "exceededTransferLimit": first + size < len(rows)}


def cut_arcgis(query):
    first = int(query.get("resultOffset", 0))
    last = first + (60 if first else 100)
    features = [{"attributes": row | {"FID": n}} for n, row in enumerate(RECORDS)][first:last]
    fields = [{"name": "FID", "type": "esriFieldTypeOID"}]
    return {"fields": fields, "features": features, "exceededTransferLimit": last < len(RECORDS)}


def fetch(planning, web, address, page):
    web.pages[address.partition("?")[0]] = page
    planning.configure(sources={"portal": {"url": web.root + address}})
    return planning.run()


@pytest.mark.parametrize(
    ("address", "page"),
    [
        ("/resource/ab12-cd34.csv", socrata(False)),
        ("/resource/ab12-cd34.json?$limit=1000", socrata(True)),
        ("/api/3/action/datastore_search?resource_id=r", ckan),
        ("/rest/services/Beds/FeatureServer/0/query?where=1%3D1&outFields=*&f=json", arcgis),
        ("/rest/services/Beds/FeatureServer/0/query?where=1%3D1&outFields=*&f=geojson", arcgis),
        ("/rest/services/Beds/FeatureServer/0/query?geometry=0,0,1,1&f=json", thinned_arcgis),
        ("/rest/services/Beds/FeatureServer/0/query?f=json", cut_arcgis),
        ("/api/v3/views/ab12-cd34/query.json?pageNumber=1&pageSize=100", soda3),
        ("/api/3/action/datastore_search?resource_id=r&records_format=csv", ckan_as_text),
    ],
)
def test_every_page_is_read(planning, web, address, page):
    assert not fetch(planning, web, address, page).errors
    expected = ROWS.sort_values(["date", "location"])
    stored = needs.load(planning.folder).series
    assert (
        stored.ward_occupied.tolist() == expected.ward_occupied.tolist()
        and stored.date.tolist() == expected.date.tolist()
    )


def bundles(web, elsewhere=""):
    stays = extract(simulate_stays("2023-12-01", "2024-03-10"), "2024-01-15", "2024-03-03")

    def encounter(row):
        period = {"start": f"{row.Admitted:%F}"} | ({} if pd.isna(row.Discharged) else {"end": f"{row.Discharged:%F}"})
        status, subject = "finished" if "end" in period else "in-progress", {"reference": f"Patient/{row.Patient}"}
        return {
            "resourceType": "Encounter",
            "status": status,
            "class": {"code": "IMP"},
            "subject": subject,
            "period": period,
        }

    def page(query):
        first = int(query.get("_getpagesoffset", 0))
        link = [{"relation": "next", "url": f"{elsewhere or web.root}/fhir/Encounter?_getpagesoffset={first + 200}"}]
        entries = [{"resource": encounter(row)} for row in stays.iloc[first : first + 200].itertuples()]
        return {
            "resourceType": "Bundle",
            "type": "searchset",
            "total": len(stays),
            "link": link * (first + 200 < len(stays)),
            "entry": entries,
        }

    return page, int(stays.Discharged.isna().sum())


def test_a_fhir_search_is_followed_but_not_to_another_server(planning, web):
    page, in_bed = bundles(web)
    assert not fetch(planning, web, "/fhir/Encounter?date=ge2024-01-15", page).errors
    assert needs.load(planning.folder).series.ward_occupied.iloc[-1] == in_bed
    assert all(headers["Accept"].startswith("application/fhir+json") for *_, headers in web.asked)
    other_name = web.root.replace("127.0.0.1", "localhost")
    assert "another server" in fetch(planning, web, "/fhir/Encounter", bundles(web, other_name)[0]).errors[0]


@pytest.mark.parametrize(
    ("address", "page", "reason"),
    [
        (
            "/resource/ab12-cd34.json",
            (403, {"error": True, "message": "Invalid app_token specified"}, {}),
            "403 Forbidden: Invalid app_token",
        ),
        (
            "/action/datastore_search",
            (404, {"success": False, "error": {"message": "Not found: Resource"}}, {}),
            "Not found: Resource",
        ),
        ("/query", {"error": {"code": 498, "message": "Invalid token.", "details": []}}, "Invalid token"),
        (
            "/Encounter",
            (400, {"resourceType": "OperationOutcome", "issue": [{"diagnostics": "Unknown parameter"}]}, {}),
            "Unknown parameter",
        ),
        ("/query?f=json", lambda query: arcgis({"f": "json"}), "gives no further pages"),
        ("/resource/ab12-cd34.json", RECORDS[:1000], "the same rows for every page"),
        ("/busy.csv", (429, "Slow down", {"Retry-After": "3600"}), "Slow down: it asks to wait for 3600 seconds"),
    ],
)
def test_a_refusal_or_a_missing_page_is_explained(planning, web, address, page, reason):
    week = fetch(planning, web, address, page)
    assert week.exit_code == 3 and reason in week.errors[0] and not planning.stored()


@pytest.mark.parametrize("status", [429, 503])
def test_a_busy_server_is_asked_again_when_it_says(planning, web, status):
    times = []

    def page(query):
        times.append(time.monotonic())
        return beds() if times[-1] - times[0] >= 1 else (status, "", {"Retry-After": "1"})

    assert not fetch(planning, web, "/beds.csv", page).errors and len(times) == 2


@pytest.mark.parametrize(("status", "is_waited_for"), [(429, True), (202, True), (503, False)])
def test_a_quota_or_a_running_query_is_waited_for_over_a_minute(planning, web, monkeypatch, status, is_waited_for):
    waits = []
    monkeypatch.setattr(urllib3.util.retry, "time", SimpleNamespace(sleep=waits.append))
    week = fetch(planning, web, "/beds.csv", lambda query: beds() if sum(waits) > 60 else (status, "", {}))
    assert (not week.errors) == is_waited_for and (sum(waits) < 5) != is_waited_for


@pytest.mark.parametrize(
    ("query", "paged"),
    [
        ("SELECT * LIMIT 10 OFFSET 5", "SELECT * ORDER BY :id LIMIT 50000 OFFSET 5"),
        ("select * order by date offset 0 limit 9", "select * order by date, :id LIMIT 50000 OFFSET 0"),
        ("SELECT * WHERE a = 'group by'", "SELECT * WHERE a = 'group by' ORDER BY :id LIMIT 50000 OFFSET 0"),
        ("SELECT d GROUP BY d |> SELECT d", "SELECT d GROUP BY d |> SELECT d LIMIT 50000 OFFSET 0"),
        ("SELECT d, sum(n) GROUP BY d", "SELECT d, sum(n) GROUP BY d ORDER BY d LIMIT 50000 OFFSET 0"),
    ],
)
def test_a_users_own_query_gets_a_stable_order_and_one_limit(query, paged):
    asked = []
    fetch_table(
        with_parameters("https://a.test/resource/ab12-cd34.json", {"$query": query}),
        lambda address: asked.append(address) or b"[]",
    )
    assert parameters(asked[0])["$query"] == paged


def test_a_bundles_total_counts_its_matches_and_its_port_may_be_spelt_out():
    def bundle(modes, **more):
        entries = [{"resource": {"resourceType": "Encounter"}, "search": {"mode": mode}} for mode in modes]
        return json.dumps({"resourceType": "Bundle", "total": 2, "entry": entries, **more}).encode()

    link = [{"relation": "next", "url": "https://a.test:443/fhir?page=2"}]
    pages = {"https://a.test/fhir": bundle(["match"], link=link), "https://a.test/fhir?page=2": bundle(["match"])}
    assert len(json.loads(fetch_table("https://a.test/fhir", pages.get)[1])["entry"]) == 2
    with pytest.raises(needs.InputError, match="1 of its 2"):
        fetch_table("https://a.test/fhir", lambda _: bundle(["match", "include"]))


def test_the_newest_refresh_token_is_used_and_only_its_owner_can_read_it(web, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setenv("SECRET", "s3cret")
    monkeypatch.setenv("GRANT", "grant")
    web.pages["/token"] = lambda form: {"access_token": "today", "refresh_token": form["refresh_token"] + "+"}
    stated = OAuth(token_url=f"{web.root}/token", client_id="a", client_secret="${SECRET}", refresh_token="${GRANT}")
    assert [access_token(stated, Secrets()) for _ in range(3)] == ["today"] * 3
    assert [form["refresh_token"] for _, form, _ in web.asked] == ["grant", "grant+", "grant++"]
    assert [path.stat().st_mode & 0o077 for path in (tmp_path / "needs/tokens").iterdir()] == [0]
