"""Write the simulated example in data/season. Its places do not exist."""

import sys
from pathlib import Path

from needs.simulation.hospital import COUNTRY, simulate_hospitals
from needs.simulation.writing import write_example

NAMES = ["Example Health Board", "Harbour General", "Moorland Infirmary", "Riverside Hospital"]
COLUMNS = [
    "date",
    "location",
    "ward_occupied",
    "ward_capacity",
    "icu_occupied",
    "icu_capacity",
    "admissions",
    "disease",
]
SETTINGS = f"""format = 1

[report]
organisation = "Example Health Board"
simulated = true

[model]
country = "{COUNTRY}"

[costs]
currency = "EUR"
bed_day = {{ ward = 350, icu = 1900 }}

[[ladder]]
name = "Amber"
threshold = 0.95
steps = [
    {{ name = "Open the winter ward", beds = 12 }},
    {{ name = "Care-home places", fewer_delayed = 8, cost_per_day = 1200 }},
]

[[events]]
name = "Ward 4 is refitted"
start = 2026-02-02
end = 2026-02-22
locations = ["H2"]
beds = {{ ward = -24 }}
"""


def main(folder: Path) -> None:
    simulated = simulate_hospitals(3, days=4 * 365, seed=2, last_day="2025-09-14", winters_differ=True)
    tables = {"series": simulated["series"][COLUMNS], "locations": simulated["locations"]}
    tables["locations"].insert(1, "name", NAMES)
    write_example(folder, tables, SETTINGS)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("season"))
