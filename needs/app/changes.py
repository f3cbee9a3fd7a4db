"""What new data changed: the days added, and past values that differ."""

from typing import Any

from needs.data.dataset import Dataset
from needs.reading.table import KEYS

MOST_LISTED = 50


def changes_between(old: Dataset, new: Dataset) -> dict[str, Any]:
    def values(dataset: Dataset) -> Any:
        rows = dataset.series.assign(**({} if "disease" in dataset.series else {"disease": ""}))
        return rows.melt([key for key in KEYS if key in rows], var_name="measure").dropna(subset="value")

    both = values(old).merge(values(new), on=["date", "location", "disease", "measure"], suffixes=("_old", "_new"))
    revised = both[(both.value_old - both.value_new).abs() > 1e-6].sort_values("date", ascending=False, kind="stable")
    return {
        "as_of": old.as_of,
        "new_dates": len(set(new.series.date.unique()) - set(old.series.date.unique())),
        "revised": len(revised),
        "examples": revised.iloc[:MOST_LISTED],
    }
