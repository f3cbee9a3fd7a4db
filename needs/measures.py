"""The names of what is counted."""

FLOWS = ("cases", "admissions", "icu_admissions", "discharges", "deaths")
# The levels of care that have beds of their own.
CARES = ("ward", "icu", "ventilated")
# `in_hospital` is ward and ICU together, where they are not told apart.
CENSUS = (*CARES, "in_hospital")
MEASURES = FLOWS + CENSUS
BEDS = tuple(f"{care}_{part}" for part in ("capacity", "other") for care in CARES)
SERIES_COLUMNS = MEASURES + BEDS
DISEASES = ("covid", "flu", "rsv")
WEATHER = ("temperature", "pressure", "humidity", "sunshine")

# The earliest of these that a location has drives its curves.
DRIVERS = ("cases", "admissions", "ward", "in_hospital", "icu_admissions", "icu", "ventilated", "deaths", "discharges")

LEVELS = (0.01, 0.025, *(round(0.05 * i, 2) for i in range(1, 20)), 0.975, 0.99)
PERCENTILES = (0.1, 0.25, 0.5, 0.75, 0.9)
