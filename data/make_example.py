"""Write the simulated example in data/example. Its places do not exist."""

import json
import sys
from pathlib import Path

import numpy as np

from needs.plumbing.files import csv_pieces
from needs.simulation.example import simulate

REGIONS = ["Northern Hills", "River Plain", "West Coast", "Southern Lakes", "Eastern Valleys", "Outer Isles"]
# Other patients fill the beds to this share on the busiest day, as in a real hospital.
BUSIEST_SHARE = 0.82
SETTINGS = """format = 1

[report]
organisation = "Example Health Office"
simulated = true

[[scenarios]]
name = "Fewer contacts"
transmission = -0.2

[[scenarios]]
name = "Cold spell"
temperature = -5

[[scenarios]]
name = "Surge unit opens"
locations = ["R2-H1"]
beds = { ward = 40, icu = 8 }
"""


def outlines() -> list[list[list[float]]]:
    """Five wedges of one island, and a distant sixth."""
    turn = np.linspace(0, 2 * np.pi, 61)
    coast = (
        np.column_stack([1.5 * np.cos(turn), np.sin(turn)])
        * (1 + 0.12 * np.sin(3 * turn) + 0.06 * np.cos(7 * turn))[:, None]
    )
    wedges = [np.vstack([[0, 0], coast[first : first + 13], [0, 0]]) for first in (12, 0, 24, 36, 48)]
    return [ring.round(3).tolist() for ring in [*wedges, coast[::3] * 0.2 - [7, 3]]]


def main(folder: Path) -> None:
    tables = simulate(regions=6, hospitals=2, days=238, seed=4)
    places = tables["locations"].set_index("location")
    names = {"all": "Example Country"}
    for number, region in enumerate(REGIONS, start=1):
        names |= {f"R{number}": region, f"R{number}-H1": f"{region} General", f"R{number}-H2": f"{region} Infirmary"}
    places.insert(0, "name", places.index.map(names))
    # Generous beds everywhere but one hospital, which is a little short of the coming peak.
    beds = ["ward_capacity", "icu_capacity", "ventilated_capacity"]
    places[beds] = np.ceil(places[beds] * 2.5)
    today = tables["series"].query("location == 'R2-H1'").iloc[-1]
    places.loc["R2-H1", "ward_capacity"] = np.ceil(today.ward_other + 1.35 * today.ward)
    tables["locations"] = places.reset_index()
    series = tables["series"]
    for care in ("ward", "icu"):
        busiest = (series[care] + series[f"{care}_other"]).groupby(series.location).max()
        more = np.floor(BUSIEST_SHARE * places[f"{care}_capacity"] - busiest).clip(lower=0)
        series[f"{care}_other"] += series.location.map(more.mask((more.index == "R2-H1") & (care == "ward"), 0))
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        (folder / f"{name}.csv").write_bytes(b"".join(csv_pieces(table)))
    features = [
        {
            "type": "Feature",
            "properties": {"location": f"R{number}"},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for number, ring in enumerate(outlines(), start=1)
    ]
    (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")
    (folder / "needs.toml").write_text(SETTINGS)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("example"))
