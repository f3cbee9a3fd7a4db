"""Write the simulated example in data/hospital. Its places do not exist."""

import sys
from pathlib import Path

from needs.simulation.hospital import COUNTRY, simulate_hospitals
from needs.simulation.writing import write_example

NAMES = ["Example Hospital Group", "City General", "Lakeside Hospital", "North Infirmary", "Valley Hospital"]
SETTINGS = f"""format = 1

[report]
organisation = "Example Hospital Group"
simulated = true

[model]
country = "{COUNTRY}"

[costs]
currency = "EUR"
bed_day = {{ ward = 400, icu = 1800 }}

[[ladder]]
name = "Amber"
threshold = 0.95
locations = ["H1"]
steps = [{{ name = "Open Ward 7", beds = 24, notice_days = 3 }}]

[[ladder]]
name = "Red"
threshold = 1.0
locations = ["H1"]
steps = [
    {{ name = "Postpone routine surgery", postpone_elective = 0.5, notice_days = 2, cost_per_day = 9000 }},
    {{ name = "Extra discharge rounds", days_off_stay = 0.2, notice_days = 1, cost_per_day = 1500 }},
]

[[scenarios]]
name = "Half of routine surgery waits"
postpone_elective = 0.5

[[scenarios]]
name = "Care-home places"
locations = ["H1"]
fewer_delayed = 20
cost_per_day = 3000

[[scenarios]]
name = "A harder influenza season"
transmission = 0.15
"""


def main(folder: Path) -> None:
    tables = simulate_hospitals(seed=1)
    tables["locations"].insert(1, "name", NAMES)
    write_example(folder, tables, SETTINGS)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("hospital"))
