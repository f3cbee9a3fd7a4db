"""Age groups. Each is forecast as a place of its own would be, and then scaled so that they add up on every path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from needs.data.dataset import Dataset
from needs.models.forecast import ALL, Forecast
from needs.models.forecasting import run_forecast
from needs.models.registry import REGISTRY, USUAL
from needs.plumbing.arrays import Bools, Floats, ratio
from needs.reading.table import Table
from needs.vocabulary.ages import ALL_AGES, finest, in_order
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import LEVELS
from needs.vocabulary.notes import Note

OTHER_AGES = "other"
# Groups are compared with their total over so many weeks. From this share on, the rest is a group of its own.
COMPARED_WEEKS = 4
NOTABLE_REST = 0.05
# Groups that pass their total by more than this share count some people twice.
MOST_EXCESS = 0.15
_JOINT = "\x1f"


@dataclass(frozen=True)
class Group:
    # By period as reported, and (path, step).
    past: Floats
    paths: Floats

    @classmethod
    def sum_of(cls, groups: list["Group"]) -> "Group":
        return cls(np.sum([each.past for each in groups], axis=0), np.sum([each.paths for each in groups], axis=0))


Groups = dict[str, Group]


def _as_places(table: Table, dataset: Dataset) -> Table:
    """Each group as a place within its location."""
    rows = table.by_age[table.by_age.location.isin(dataset.locations.index)]
    series = [rows[key] for key in ("location", "disease") if key in rows]
    rows = rows[rows.age.groupby(series).transform(lambda ages: ages.isin(finest(ages.unique()))).astype(bool)]
    if table.layout.per_people:
        people = [dataset.people_by_age.get(key, np.nan) for key in zip(rows.location, rows.age, strict=True)]
        rows = rows.assign(population=people)
    places = pd.DataFrame({"location": rows.location + _JOINT + rows.age, "parent": rows.location, "kind": ""})
    rows, layout = (
        rows.assign(location=places.location).drop(columns="age"),
        table.layout.model_copy(update={"total": ""}),
    )
    return replace(table, rows=rows, places=places.drop_duplicates(), layout=layout, by_age=pd.DataFrame(), summed=())


def _forecast_of_groups(whole: Forecast, jobs: int) -> Forecast | None:
    """Events, weather and signals reach the groups through their total."""
    dataset, count = whole.panel.dataset, next(iter(whole.paths.values())).shape[1]
    tables = [_as_places(table, dataset) for table in dataset.of_kind("series") if len(table.by_age)]
    if not tables:
        return None
    unused: dict[str, object] = {"events": [], "confirmed": {}, "closed": {}, "blanks": [], "assume": {}}
    model = dataset.settings.model.model_copy(update={"paths": count})
    grouped = Dataset(tables, dataset.settings.model_copy(update=unused | {"model": model}), cut=dataset.as_of)
    horizon = max(int(whole.horizons[-1]), 1)
    return run_forecast(grouped, horizon=horizon, model=REGISTRY.get(whole.model, USUAL), seed=whole.seed, jobs=jobs)


def _shared_out(total: Floats, parts: Floats) -> Floats:
    """(group, path, step) whole counts that add up to `total`. The highest paths of the parts go with its highest."""
    order = np.empty(len(total), int)
    order[total.sum(axis=1).argsort(kind="stable")] = parts.sum(axis=(0, 2)).argsort(kind="stable")
    # A path on which no group has anyone is shared out as the others are.
    weights = parts[:, order] + 1e-3 * (parts.mean(axis=1, keepdims=True, dtype=float) + 1e-3)
    running = weights.cumsum(axis=0) / weights.sum(axis=0)
    offset = (np.arange(len(total))[:, None] + 0.5) / len(total)
    return np.diff(np.floor(np.round(running * total, 6) + offset), axis=0, prepend=0).astype(total.dtype)


class AgeGroups:
    """`notes` say where groups were given, but could not be used."""

    def __init__(self, forecast: Forecast, jobs: int = 1) -> None:
        self.forecast, self.notes = forecast, list[Note]()
        self._found: dict[tuple[str, str, int], Groups] = {}
        try:
            grouped = _forecast_of_groups(forecast, jobs)
        except InputError:
            self.notes.append(Note("ages_unused"))
            return
        if grouped is None:
            return
        for disease, part in (forecast.diseases or {ALL: forecast}).items():
            is_only = disease == ALL or grouped.panel.dataset.only_disease == disease
            if own := grouped.diseases.get(disease) or (grouped if is_only and not grouped.diseases else None):
                self._add(
                    disease, part, own, [name for name in own.paths if name in part.paths and name in part.panel.values]
                )
        if forecast.diseases:
            self._add(ALL, forecast, grouped, [name for name in grouped.demand if name in forecast.paths])
            self._add_up_diseases()

    def __bool__(self) -> bool:
        return bool(self._found)

    def of(self, disease: str, measure: str, row: int) -> Groups:
        """The youngest first. `disease` is "" or ALL where there are not several."""
        return self._found.get((disease or ALL, measure, row), {})

    def _add(self, disease: str, whole: Forecast, grouped: Forecast, measures: list[str]) -> None:
        panel, children = whole.panel, dict(whole.panel.tree.families)
        rows_at: dict[str, dict[str, int]] = {}
        for row, (location, _, age) in enumerate(each.partition(_JOINT) for each in grouped.panel.ids):
            rows_at.setdefault(location, {}).update({age: row} if age else {})
        for measure in measures:
            active = whole.active[measure]
            for row in (each for each in np.argsort(-panel.tree.depth, kind="stable").tolist() if active[each]):
                below = [self.of(disease, measure, each) for each in children.get(row, []) if active[each]]
                if whole.sums[measure][row] and below and all(below):
                    groups = _summed(below)
                else:
                    groups = self._fitted(
                        whole, measure, row, _own(whole, grouped, measure, rows_at.get(panel.ids[row], {}))
                    )
                if len(groups) > 1:
                    self._found[disease, measure, row] = groups

    def _fitted(self, whole: Forecast, measure: str, row: int, groups: Groups) -> Groups:
        """To their total, unless they are rates."""
        if len(groups) < 2 or whole.panel.is_rate(measure):
            return groups
        past, total = whole.panel.values[measure][row], whole.paths[measure][row]
        rest = past - np.sum([group.past for group in groups.values()], axis=0)
        compared = np.flatnonzero(np.isfinite(rest))[-COMPARED_WEEKS * whole.panel.week :]
        share = float(ratio(rest[compared].sum(), past[compared].sum(), 0.0))
        if share < -MOST_EXCESS and -rest[compared].sum() > len(compared):
            self.notes.append(Note("ages_above_total", whole.panel.ids[row], measure))
            return {}
        if share >= NOTABLE_REST:
            known = np.sum([group.paths for group in groups.values()], axis=0)
            groups = groups | {OTHER_AGES: Group(np.maximum(rest, 0), (known + 1e-3) * share / max(1 - share, 0.01))}
        shared = _shared_out(total, np.array([group.paths for group in groups.values()]))
        return {age: Group(group.past, paths) for (age, group), paths in zip(groups.items(), shared, strict=True)}

    def _add_up_diseases(self) -> None:
        for measure, row in {key[1:] for key in self._found if key[0] != ALL}:
            having = [name for name, part in self.forecast.diseases.items() if measure in part.measures(row)]
            parts = [self.of(name, measure, row) for name in having]
            if all(parts):
                self._found[ALL, measure, row] = _summed(parts)

    def tables(
        self, samples: int = 0, occupancy: bool = False, wanted: Bools | None = None, levels: tuple[float, ...] = LEVELS
    ) -> Iterator[pd.DataFrame]:
        """As the forecast's, with an `age` as the last column."""
        ages = in_order({age for groups in self._found.values() for age in groups})
        for age in (ALL_AGES, *ages):
            forecast = self.forecast if age == ALL_AGES else self._of_age(self.forecast, ALL, age)
            yield from (table.assign(age=age) for table in forecast.tables(samples, occupancy, wanted, levels))

    def _of_age(self, whole: Forecast, disease: str, age: str) -> Forecast:
        forecast = Forecast(whole.model, whole.seed, whole.panel, whole.steps)
        forecast.by_month = {name: self._of_age(part, name, age) for name, part in whole.diseases.items()}
        forecast.parts = {} if whole.diseases else whole.parts
        for (its_disease, measure, row), groups in self._found.items():
            if its_disease == disease and age in groups:
                if measure not in forecast.paths:
                    forecast.paths[measure] = np.zeros_like(whole.paths[measure])
                    forecast.active[measure] = np.zeros_like(whole.active[measure])
                forecast.paths[measure][row], forecast.active[measure][row] = groups[age].paths, True
        return forecast


def _own(whole: Forecast, grouped: Forecast, measure: str, rows: dict[str, int]) -> Groups:
    """One location's groups on the calendar of the whole. They may have been counted up to another day."""
    steps = np.minimum(grouped.dates.searchsorted(whole.dates), grouped.steps - 1)
    return {
        age: Group(
            pd.Series(grouped.panel.values[measure][rows[age]], grouped.panel.dates)
            .reindex(whole.panel.dates)
            .to_numpy(),
            grouped.paths[measure][rows[age]][:, steps],
        )
        for age in in_order(rows)
        if grouped.active[measure][rows[age]]
    }


def _summed(parts: list[Groups]) -> Groups:
    ages = in_order({age for groups in parts for age in groups})
    return {age: Group.sum_of([groups[age] for groups in parts if age in groups]) for age in ages}


def age_groups(forecast: Forecast, jobs: int = 1) -> AgeGroups:
    """For a user who asked for them."""
    if not (ages := AgeGroups(forecast, jobs)):
        raise Fault("no_ages", forecast.panel.dataset.source)
    return ages
