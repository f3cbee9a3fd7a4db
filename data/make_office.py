"""Write the simulated example in data/office. Its places do not exist."""

import sys
from pathlib import Path

from needs.simulation.office import simulate_office
from needs.simulation.writing import write_example

NAMES = ["Example Province", "Coast", "Highlands", "Plains", "River Valley"]
SETTINGS = """format = 1

[report]
organisation = "Example Public Health Office"
simulated = true

[files."cases.csv"]
table = "series"

[[scenarios]]
name = "A catch-up campaign"
disease = "flu"
vaccination = { uptake = 0.1, effectiveness = 0.5 }
"""


def main(folder: Path) -> None:
    tables = simulate_office(seed=1)
    tables["locations"].insert(1, "name", NAMES)
    write_example(folder, tables, SETTINGS)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("office"))
