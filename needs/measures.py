"""The names of what is counted."""

FLOWS = ("cases", "admissions", "icu_admissions", "discharges", "deaths")
CENSUS = ("ward", "icu", "ventilated")
MEASURES = FLOWS + CENSUS
BEDS = tuple(f"{care}_{part}" for part in ("capacity", "other") for care in CENSUS)
SERIES_COLUMNS = MEASURES + BEDS
# Read only in order to work out `*_other`.
OCCUPIED = tuple(f"{care}_occupied" for care in CENSUS)
WEATHER = ("temperature", "pressure", "humidity", "sunshine")

# The earliest of these that a location has drives its curves.
DRIVERS = ("cases", "admissions", "ward", "icu_admissions", "icu", "ventilated", "deaths", "discharges")

LEVELS = (0.01, 0.025, *(round(0.05 * i, 2) for i in range(1, 20)), 0.975, 0.99)
PERCENTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
