"""Who could really take whose patients. The places are simulated."""

import pandas as pd
import pytest

from needs.runs.sheets import plan_sheet
from tests.helpers import ordinary_hospital
from tests.pages import pages_of


@pytest.mark.parametrize(
    ("about", "size", "settings", "can_take"),
    [
        ({}, 1, {}, True),
        ({"kind": "hospital"}, 20, {}, True),
        ({}, 20, {}, False),
        ({"kind": "region"}, 1, {}, False),
        ({"population": 10**6}, 1, {}, False),
        ({"kind": "hospital", "parent": ["East", "West"]}, 1, {}, False),
        ({"kind": "hospital", "parent": ["East", "West"], "latitude": 0, "longitude": [0, 1]}, 1, {}, True),
        ({"kind": "hospital", "latitude": 0, "longitude": [0, 2]}, 1, {}, False),
        ({"kind": "hospital", "latitude": 0, "longitude": [0, 2]}, 1, {"transfer_km": 250}, True),
    ],
)
def test_patients_go_only_to_a_hospital_within_reach(about, size, settings, can_take):
    rows = pd.concat(ordinary_hospital(60, name, n * size, 200 * size) for name, n in (("A", 210), ("B", 100)))
    regions = pd.DataFrame({"location": about.get("parent", [])}, dtype=str)
    places = pd.concat([pd.DataFrame({"location": ["A", "B"], "name": ["A", "B"], **about}), regions])
    transfers = plan_sheet(pages_of({"series": rows, "locations": places}, capacity=settings), "transfers")
    assert transfers.to.tolist() == ["B"] * can_take


def test_patients_without_a_bed_today_come_before_next_weeks():
    rows = pd.concat(ordinary_hospital(60, name, n) for name, n in (("Full", 212), ("Soon", 150), ("Spare", 178)))
    closure = {"name": "Works", "start": "2021-05-05", "locations": ["Soon"], "beds": {"ward": -150}}
    pages = pages_of(rows, events=[closure])
    assert (
        plan_sheet(pages, "summary").location[0] == "Soon" and plan_sheet(pages, "transfers")["from"].iloc[-1] == "Full"
    )
