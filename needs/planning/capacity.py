"""Beds: how many are available, the chance of running out, and how many more would be safe."""

import numpy as np
import pandas as pd

from needs.arrays import Floats, carry_forward
from needs.data.panel import Panel
from needs.measures import CENSUS
from needs.models.result import Forecast, quantiles
from needs.settings import CapacitySettings

ALERTS = ("unknown", "normal", "watch", "warning", "critical")


def _last_known(panel: Panel, column: str) -> tuple[Floats, pd.Series]:
    series = panel.dataset.beds
    rows = series.loc[series[column] >= 0, ["location", "date", column]] if column in series else series.iloc[:0]
    last = rows.drop_duplicates("location", keep="last").set_index("location").reindex(panel.ids)
    return last.get(column, pd.Series(np.nan, panel.ids)).to_numpy(float, copy=True), last.date


def staffed_beds(panel: Panel, care: str) -> Floats:
    """By location: the capacity last reported, or else that in the list of locations."""
    dated = _last_known(panel, f"{care}_capacity")[0]
    return np.where(np.isnan(dated), panel.dataset.locations[f"{care}_capacity"], dated)


def beds(forecast: Forecast, care: str) -> pd.DataFrame:
    """By location: all staffed beds, those taken by other patients, those available, and when that was known."""
    panel = forecast.panel
    # Patients in hospital, where ward and ICU are not told apart, share the beds of both.
    levels = ("ward", "icu") if care == "in_hospital" else (care,)
    staffed = [staffed_beds(panel, level) for level in levels]
    capacity = np.nansum(staffed, axis=0) + 0 * staffed[0]
    known_on = _last_known(panel, f"{levels[0]}_capacity")[1].to_numpy(copy=True)
    other = np.nansum([_last_known(panel, f"{level}_other")[0] for level in levels], axis=0)
    for parent, children in panel.tree.families:
        children = children[forecast.active[care][children]]
        if np.isnan(capacity[parent]) and len(children):
            capacity[parent], other[parent] = capacity[children].sum(), np.nansum(other[children])
            known_on[parent] = pd.Series(known_on[children]).min().to_datetime64()
    other = np.where(np.isnan(capacity), np.nan, np.nan_to_num(other))
    return pd.DataFrame(
        {"capacity": capacity, "other": other, "available": np.maximum(capacity - other, 0), "known_on": known_on}
    )


def overflow_probability(census: Floats, available: Floats) -> Floats:
    """(location, step) chance that (location, path, step) demand has passed the available beds by then."""
    exceeded = np.logical_or.accumulate(census > available[:, None, None], axis=2).mean(axis=1)
    return np.where(np.isnan(available)[:, None], np.nan, exceeded)


def alert_levels(share: Floats, patients: Floats, settings: CapacitySettings) -> np.ndarray:
    """By the share of all beds in use. Where the epidemic takes no bed, it raises no alert."""
    level = 1 + (share >= settings.watch) * 1 + (share >= settings.warning) + (share > settings.critical)
    return np.array(ALERTS)[np.where(np.isnan(share), 0, np.where(patients > 0, level, 1))]


def current(forecast: Forecast, measure: str, rows: np.ndarray | slice) -> Floats:
    """The last known value at those locations."""
    modelled = carry_forward(forecast.past[measure][rows])[:, -1]
    if forecast.diseases or measure not in forecast.panel.values:
        return modelled
    reported = carry_forward(forecast.panel.values[measure][rows])[:, -1]
    return np.where(np.isnan(reported), modelled, reported)


def beds_in_use(forecast: Forecast, care: str, rows: np.ndarray, paths: Floats, other: Floats) -> tuple[Floats, Floats]:
    """(location, path, step) beds taken by all patients, and each location's `give_way`.

    `paths` may be a what-if's. Where other patients are not forecast they stay at `other`, and do not give way.
    """
    others, in_use = forecast.others.get(care), paths + np.nan_to_num(other)[:, None].astype(np.float32)
    if others is None:
        return in_use, np.full(len(rows), np.nan)
    known = others.active[rows]
    more = paths[known] - forecast.paths[care][rows[known]]
    in_use[known] = paths[known] + np.round(np.maximum(others.paths[rows[known]] - others.give_way * more, 0))
    return in_use, np.where(known, others.give_way, np.nan)


def _occupancy(in_use: Floats, capacity: Floats, settings: CapacitySettings) -> dict[str, Floats]:
    """Percentiles of the beds in use, and the chance that they have reached each level by each date."""
    bands = dict(
        zip(
            ("occupied_p10", "occupied_p50", "occupied_p90"),
            np.moveaxis(quantiles(in_use, (0.1, 0.5, 0.9)), 1, 0),
            strict=True,
        )
    )
    share = np.maximum.accumulate(in_use / np.maximum(capacity, 0.5)[:, None].astype(np.float32), axis=2)
    reached = {
        "watch": share >= settings.watch,
        "warning": share >= settings.warning,
        "critical": share > settings.critical,
        "full": share >= 1,
    }
    return bands | {f"probability_{name}": paths.mean(axis=1) + 0 * capacity for name, paths in reached.items()}


def capacity_rows(
    forecast: Forecast,
    care: str,
    rows: np.ndarray,
    paths: Floats,
    supply: pd.DataFrame,
    added: Floats,
    settings: CapacitySettings | None = None,
) -> pd.DataFrame:
    """One row per location and date. `added` is (location, step) beds on top of those in `supply`."""
    settings, dates = settings or forecast.panel.dataset.settings.capacity, forecast.dates
    capacity, other = (supply[name].to_numpy()[rows, None] for name in ("capacity", "other"))
    capacity = np.maximum(capacity + added, 0)
    available = np.maximum(capacity - other, 0)
    over = paths - available[:, None].astype(np.float32)
    probability = overflow_probability(over, 0 * available[:, 0])
    low, median, high = np.moveaxis(quantiles(paths, (0.1, 0.5, 0.9)), 1, 0)

    def enough(patients: Floats) -> Floats:
        return quantiles(np.maximum.accumulate(patients, axis=2), (settings.confidence,))[:, 0]

    needed = enough(paths)
    extra = enough(over) if added.any() else needed - available
    peaks = quantiles(paths.max(axis=2, keepdims=True), (0.1, 0.5, 0.9))[..., 0]
    share = (median + other) / np.maximum(capacity, 0.5)
    # Among the paths that overflow, the day by which half of them have.
    first = dates[(probability >= probability[:, -1:] / 2).argmax(axis=1)].where(probability[:, -1] > 0)
    by_date = {
        "available": available,
        "probability_exceeded": probability,
        "capacity": capacity,
        "other": other,
        "p10": low,
        "p50": median,
        "p90": high,
        "beds_needed": needed,
        "extra_beds": np.maximum(extra, 0),
        "share_of_capacity": share,
        "alert": alert_levels(share, median, settings),
    }
    by_location = {
        "current": np.round(current(forecast, care, rows)),
        "likely_first_day": first,
        "peak": peaks[:, 1],
        "peak_p10": peaks[:, 0],
        "peak_p90": peaks[:, 2],
        "peak_date": dates[peak_step(paths)],
        "capacity_known_on": supply.known_on.to_numpy()[rows],
        "assumed": forecast.assumed.get(care, np.zeros(len(supply), bool))[rows],
    }
    in_use, give_way = beds_in_use(forecast, care, rows, paths, other)
    displaced = np.round(
        give_way[:, None, None]
        * np.maximum(np.stack([median, high], axis=1) - by_location["current"][:, None, None], 0)
    )
    with_others = _occupancy(in_use, capacity, settings) | {
        "displaced_p50": displaced[:, 0],
        "displaced_p90": displaced[:, 1],
    }
    with_others = {
        name: np.where(np.isnan(capacity) & np.isnan(give_way)[:, None], np.nan, values)
        for name, values in with_others.items()
    }
    return pd.DataFrame(
        {
            "location": forecast.panel.ids[rows].repeat(len(dates)),
            "target": care,
            "date": np.tile(dates, len(rows)),
            **{name: np.broadcast_to(values, median.shape).ravel() for name, values in by_date.items()},
            **{name: np.repeat(values, len(dates)) for name, values in by_location.items()},
            "confidence": settings.confidence,
            **{name: values.ravel() for name, values in with_others.items()},
            "give_way": np.repeat(give_way, len(dates)),
        }
    )


def peak_step(paths: Floats) -> np.ndarray:
    """The median, over paths, of the step at which each is highest."""
    return quantiles(paths.argmax(axis=-1)[..., None], (0.5,))[..., 0, 0]


def capacity_table(forecast: Forecast) -> pd.DataFrame:
    tables = []
    for care in (name for name in CENSUS if name in forecast.paths and forecast.active[name].any()):
        supply, active = beds(forecast, care), np.flatnonzero(forecast.active[care])
        for rows in np.array_split(active, len(active) // 200 + 1):
            nothing = np.zeros((len(rows), len(forecast.dates)))
            tables.append(capacity_rows(forecast, care, rows, forecast.paths[care][rows], supply, nothing))
    empty = pd.DataFrame(columns=["location", "target", "date", "available", "probability_exceeded"])
    return pd.concat(tables, ignore_index=True) if tables else empty
