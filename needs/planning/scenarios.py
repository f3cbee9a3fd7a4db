"""What-ifs. Each scales the forecast's own paths by the change it makes at the end of the lag regressions."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from needs.models.assumed import staying
from needs.models.consensus.coherence import make_coherent
from needs.models.flows import follow_what_if
from needs.models.forecast import DiseaseForecast, Forecast
from needs.models.members.chain import lags
from needs.models.weather import LAG_DAYS
from needs.planning.levers import Levers
from needs.planning.plan import NEXT_WEEK
from needs.plumbing.arrays import Bools, Floats, ratio, rounded_by_path
from needs.reading.words import disease_name
from needs.vocabulary.actions import Scenario, Step
from needs.vocabulary.errors import did_you_mean, require_choice
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import CENSUS, EPIDEMIC_PARTS, FLOWS, GENERAL_PATIENTS, MEASURES
from needs.vocabulary.notes import Note
from needs.vocabulary.settings import Event

# Days from a change in transmission until it starts to show in the driving measure. It shows fully six days later.
_ONSET_DAYS = {"cases": LAG_DAYS - 3}
_LATER_ONSET_DAYS = LAG_DAYS + 2
# Antibodies take about two weeks to build up.
_PROTECTED_AFTER_DAYS = 14
# Locations are scaled a few at a time, so that their paths stay in the processor's cache.
_BATCH = 4
# A sum of more places than this is scaled as one, by their mean factor, when it alone is asked for.
MANY_PLACES = 60


@dataclass(frozen=True)
class WhatIf:
    scenario: Scenario
    paths: dict[str, Floats]
    # Its beds, which enter the schedule as those of any event do.
    event: Event
    affected: Bools
    # Where its own paths were worked out.
    worked_out: Bools

    def moves(self, forecast: Forecast, row: int, has_beds: bool) -> bool:
        """Whether it changes any patients or known beds at that location."""
        patients = (name for name in forecast.measures(row) if name in self.paths)
        if any((self.paths[name][row] != forecast.paths[name][row]).any() for name in patients):
            return True
        is_in_time = self.event.start <= forecast.dates[-1].date()
        return bool(has_beds and self.affected[row] and is_in_time and any(self.event.beds.values()))


def days_judged(forecast: Forecast, scenario: Scenario) -> int:
    """A what-if is judged up to the end of its own first fortnight."""
    later = (pd.Timestamp(scenario.start) - forecast.as_of).days - 1 if scenario.start else 0
    return NEXT_WEEK + max(later, 0)


def why_no_effect(forecast: Forecast, scenario: Scenario, row: int, has_beds: bool) -> str:
    """For a what-if that moves no figure at that location: a key under [no_effect] in the catalogue."""
    measures = forecast.measures(row)
    if scenario.start and pd.Timestamp(scenario.start) > forecast.dates[-1]:
        return "later"
    if scenario.changes_epidemic and not set(measures) & set(MEASURES):
        return "no_epidemic"
    if scenario.vaccination and set(measures) & set(MEASURES) == {"cases"}:
        return "only_cases"
    if scenario.pulls_levers and GENERAL_PATIENTS not in measures:
        return "no_census"
    return "no_beds" if scenario.beds and not has_beds else "small"


def idle_settings(forecast: Forecast) -> list[Note]:
    """The what-ifs and steps that these data give nothing to work on."""
    settings, notes = forecast.panel.dataset.settings, []
    felt = (part.fits.conditioning.applied("temperature") for part in forecast.parts.values())
    if any(each.temperature for each in settings.scenarios) and not any(felt):
        notes += [Note("scenario_no_weather", values={"name": s.name}) for s in settings.scenarios if s.temperature]
    if GENERAL_PATIENTS not in forecast.paths:
        actions: list[Scenario | Step] = [*settings.scenarios, *(s for level in settings.ladder for s in level.steps)]
        levers = (each for each in actions if each.pulls_levers)
        notes += [Note("levers_need_beds", values={"name": each.name}, warning=True) for each in levers]
    return notes


def _chosen(forecast: Forecast, scenario: Scenario) -> Bools:
    ids = forecast.panel.ids
    for location in set(scenario.locations) - set(ids):
        raise Fault(
            "scenario_place", "needs.toml", name=scenario.name, location=location, hint=did_you_mean(location, ids)
        )
    return ids.isin(scenario.locations) if scenario.locations else np.ones(len(ids), bool)


def _driver_change(forecast: DiseaseForecast, scenario: Scenario, since: Floats) -> Floats:
    """(location, period) factor on the driving counts, `since` days after the start."""
    infections = forecast.fits.infections
    rate = np.log1p(scenario.transmission) / forecast.panel.dataset.generation_days
    if scenario.temperature:
        rate += forecast.fits.conditioning.applied("temperature") * scenario.temperature / 7
    onset_by_series = np.array([_ONSET_DAYS.get(name, _LATER_ONSET_DAYS) for name in infections.measures])
    onset = onset_by_series[infections.of_location, None]
    elapsed = np.maximum(since - onset, 0)
    return np.exp(np.minimum(rate * np.where(elapsed < 6, elapsed**2 / 12, elapsed - 3), 5))


def _unprotected(forecast: Forecast, scenario: Scenario, since: Floats) -> Floats | float:
    """(location, period) factor on admissions. Those not yet vaccinated have more than their share of them."""
    if (vaccination := scenario.vaccination) is None:
        return 1.0
    panel, effectiveness = forecast.panel, vaccination.effectiveness
    known = panel.dataset.vaccinated(panel.dataset.only_disease).vaccinated_percent.reindex(panel.ids).to_numpy()
    source = panel.tree.nearest(np.isfinite(known))
    so_far = np.where(source >= 0, known[source] / 100, 0)
    averted = ratio(np.minimum(vaccination.uptake, 1 - so_far) * effectiveness, 1 - so_far * effectiveness, 0.0)
    return 1 - averted[:, None] * np.clip((since + 1) / _PROTECTED_AFTER_DAYS, 0, 1)


def _stay_factor(
    forecast: Forecast, measure: str, arrivals: Floats, days: float, scenario: Scenario, started: Floats
) -> Floats:
    """The factor on an assumed census, when `arrivals` scales those who come and the scenario their stay."""
    step, census = forecast.panel.step, forecast.paths[measure].mean(axis=1)
    (kept, entered), changed = staying(days, step), staying(max(days * (1 + scenario.length_of_stay), 1), step)
    earlier = np.nan_to_num(forecast.past[measure][:, -1])
    come = np.maximum(census - kept * np.column_stack([earlier, census[:, :-1]]), 0) / entered
    old, new, result = earlier, np.zeros(len(census)), np.empty(census.shape)
    for ahead, share in enumerate(started):
        old = kept * old + entered * come[:, ahead] * arrivals[:, ahead] * (1 - share)
        new = changed[0] * new + changed[1] * come[:, ahead] * arrivals[:, ahead] * share
        result[:, ahead] = ratio(old + new, census[:, ahead], 1.0)
    return result


def _factors(
    forecast: DiseaseForecast, scenario: Scenario, start: pd.Timestamp, measures: Collection[str]
) -> dict[str, Floats]:
    """(location, step) factor on each measure."""
    infections, step, steps = forecast.fits.infections, forecast.panel.step, len(forecast.dates)
    owner, length = infections.of_location, infections.window.shape[-1]
    ahead = infections.centre[-1][:, :steps]
    ahead = np.pad(ahead, [(0, 0), (0, steps - ahead.shape[1])], "edge")
    driver = np.concatenate([infections.window[-1], ahead], axis=-1)[owner] + 1e-6
    since = (forecast.dates[0] - start).days + step * np.arange(-length, steps, dtype=float)
    # What has been observed cannot change, so an earlier start takes effect from the first forecast day.
    since = np.minimum(since, step * np.arange(1 - length, steps + 1) - 1)
    change, started = _driver_change(forecast, scenario, since), np.clip((since + 1) / step, 0, 1)
    factors = {}
    assumed = forecast.panel.dataset.settings.assume
    for measure, coefficients in forecast.fits.chain.coefficients.items():
        if measure not in measures and not assumed:
            continue
        shape = coefficients + 1e-9
        severity = (
            1 if measure == "cases" else (1 + scenario.severity * started) * _unprotected(forecast, scenario, since)
        )

        def through(series: Floats, stretch: float = 1.0, measure: str = measure, shape: Floats = shape) -> Floats:
            matrices = lags.convolution(lags.kernels(measure in CENSUS, step, length + steps, stretch))
            return np.einsum("lk,lkp->lp", shape, lags.lagged(series, matrices[..., length:]))

        changed = driver * change * severity
        after = through(changed * started, 1 + scenario.length_of_stay) + through(changed * (1 - started))
        before = through(driver * started) + through(driver * (1 - started))
        drives = (np.array(infections.measures)[owner] == measure)[:, None] & (measure in FLOWS)
        factors[measure] = np.where(drives, (change * severity)[:, length:], ratio(after, before, 1.0))
    for measure, rule in assumed.items():
        if measure in forecast.assumed and rule.source in factors:
            lag = round(rule.lag_days / step)
            later = np.pad(factors[rule.source], [(0, 0), (lag, 0)], constant_values=1)[:, :steps]
            if rule.stay_days:
                later = _stay_factor(forecast, measure, later, rule.stay_days, scenario, started[length:])
            factors[measure] = np.where(forecast.assumed[measure][:, None], later, factors.get(measure, 1.0))
    return factors


def _disease_factors(
    name: str, part: DiseaseForecast, scenario: Scenario, start: pd.Timestamp, measures: Collection[str]
) -> dict[str, Floats]:
    is_meant = not name or disease_name(scenario.disease or "") in ("", name)
    return _factors(part, scenario, start, measures) if is_meant else {}


def _scaled(paths: Floats, factor: Floats) -> Floats:
    return rounded_by_path(paths * factor[:, None].astype(np.float32))


def _epidemic_changed(
    forecast: Forecast, scenario: Scenario, start: pd.Timestamp, inside: Bools, rows: Bools, measures: Collection[str]
) -> dict[str, Floats]:
    """The epidemic's paths at `rows`. Other rows are zero."""
    disease, known = disease_name(scenario.disease or ""), forecast.panel.dataset.diseases
    if disease and known:
        require_choice(f'disease in the scenario "{scenario.name}":', disease, known)
    total = {measure: np.zeros(forecast.paths[measure].shape, np.float32) for measure in measures}
    for name, part in forecast.parts.items():
        factors = _disease_factors(name, part, scenario, start, measures)
        for measure in part.paths.keys() & total.keys():
            factor = np.where(inside[:, None], factors.get(measure, 1.0), 1)
            own = np.flatnonzero(rows & part.active[measure])
            for row in own[part.sums[measure][own]] if rows.sum() == 1 else ():
                within = (forecast.panel.tree.nearest(rows) >= 0) & part.active[measure] & ~part.sums[measure]
                factor = factor * np.ones((1, forecast.steps))
                factor[row] = np.average(factor[within], axis=0, weights=part.means[measure][within] + 1e-9)
            scale = forecast.panel.scale(measure)
            for some in np.array_split(own, len(own) // _BATCH + 1):
                total[measure][some] += _scaled(part.paths[measure][some], scale * factor[some]) / scale
    return total


def diseases_under(forecast: Forecast, what_if: WhatIf) -> Forecast:
    """With each disease's paths as they would be, at the places that were worked out."""
    scenario, parts = what_if.scenario, {}
    inside = forecast.panel.tree.nearest(_chosen(forecast, scenario)) >= 0
    for name, part in forecast.parts.items():
        factors = _disease_factors(name, part, scenario, pd.Timestamp(what_if.event.start), list(part.paths))
        active = {measure: rows & what_if.worked_out for measure, rows in part.active.items()}
        changed = parts[name] = replace(part, active=active, paths=dict(part.paths), near=dict(part.near))
        for measure, factor in factors.items():
            scale = forecast.panel.scale(measure)
            for arrays in (each for each in (changed.paths, changed.near) if measure in each):
                steps, rows = np.minimum(np.arange(arrays[measure].shape[-1]), part.steps - 1), inside & active[measure]
                # Other rows are zero, which unlike a copy takes no time.
                paths = np.zeros(arrays[measure].shape, arrays[measure].dtype)
                paths[what_if.worked_out] = arrays[measure][what_if.worked_out]
                arrays[measure] = paths
                paths[rows] = _scaled(paths[rows], scale * factor[rows][:, steps]) / scale
    return replace(forecast, parts=parts)


def _pull_levers(forecast: Forecast, scenario: Scenario, starts: int, row: int, paths: dict[str, Floats]) -> None:
    own = {measure: values[row] for measure, values in paths.items() if forecast.active[measure][row]}
    known = forecast.measures(row)
    if GENERAL_PATIENTS not in known and "elective_admissions" not in known:
        return
    levers, taken = Levers(forecast, row), [(scenario, starts)]
    if GENERAL_PATIENTS in own:
        own[GENERAL_PATIENTS][:] = rounded_by_path(levers.ward_patients(own[GENERAL_PATIENTS], taken))
    usual, held_back = levers.elective_arrivals, levers.electives_held_back(taken)
    for measure in own.keys() & {"elective_admissions", "all_admissions"}:
        fewer = np.broadcast_to(held_back, own[measure].shape)
        if "elective_admissions" in known:
            # Those who wait are a share of each path's own patients.
            fewer = np.where(fewer > 0, forecast.paths["elective_admissions"][row] * ratio(held_back, usual), fewer)
        own[measure] -= np.minimum(rounded_by_path(fewer), own[measure])


def _changed_paths(
    forecast: Forecast, scenario: Scenario, start: pd.Timestamp, inside: Bools, rows: Bools, measures: Collection[str]
) -> dict[str, Floats]:
    """The paths at `rows`: one place, or places with the children of each sum among them. Other rows are zero."""
    everyday = [measure for measure in measures if measure in forecast.demand]
    needed = {*measures, *(part for measure in everyday for part in EPIDEMIC_PARTS.get(measure, ()))}
    epidemic = [measure for measure in forecast.paths if measure in needed and measure not in everyday]
    paths = _epidemic_changed(forecast, scenario, start, inside, rows, epidemic)
    for measure in everyday:
        own, kept = np.flatnonzero(rows & forecast.active[measure]), 1 - forecast.demand[measure].give_way
        more = forecast.epidemic_paths(measure, own, paths) - forecast.epidemic_paths(measure, own)
        paths[measure] = np.zeros(forecast.paths[measure].shape, np.float32)
        paths[measure][own] = np.maximum(forecast.paths[measure][own] + np.round(np.float32(kept) * more), 0)
    for row in np.flatnonzero(rows & inside).tolist() if scenario.pulls_levers else ():
        _pull_levers(forecast, scenario, (start - forecast.as_of).days, row, paths)
    for row in np.flatnonzero(rows & inside).tolist() if {"discharges", "all_discharges"} & paths.keys() else ():
        follow_what_if(forecast, row, paths)
    active = {name: on & rows for name, on in forecast.active.items()}
    sums = {name: on & rows & (rows.sum() > 1) for name, on in forecast.sums.items()}
    make_coherent(forecast.panel, paths, active, sums, list(paths))
    return paths


def apply_scenario(
    forecast: Forecast, scenario: Scenario, only: int | None = None, measures: Collection[str] = ()
) -> WhatIf:
    """With `only`, the paths are worked out just for that location and those under it; with `measures`, just those."""
    chosen, tree = _chosen(forecast, scenario), forecast.panel.tree
    start = pd.Timestamp(scenario.start) if scenario.start else forecast.as_of + pd.Timedelta(days=1)
    inside, paths = tree.nearest(chosen) >= 0, forecast.paths
    affected, rows = np.zeros(len(chosen), bool), np.ones(len(chosen), bool)
    if scenario.changes_epidemic or scenario.pulls_levers:
        rows = rows if only is None else tree.nearest(np.arange(len(chosen)) == only) >= 0
        if only is not None and rows.sum() > MANY_PLACES and inside[only]:
            rows = np.arange(len(chosen)) == only
        paths = _changed_paths(forecast, scenario, start, inside, rows, measures or list(paths))
        affected |= inside & rows
    event = Event(name=scenario.name, start=start.date(), locations=scenario.locations, beds=scenario.beds)
    for care in (care for care, count in scenario.beds.items() if count):
        affected |= forecast.panel.staffed[care].sites(event, chosen)
    affected |= chosen & (not scenario.beds)
    return WhatIf(scenario, paths, event, tree.with_parents(affected), rows)
