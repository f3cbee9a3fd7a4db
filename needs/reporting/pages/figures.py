"""Which series each chart shows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from needs.curves.wave import Ensemble
from needs.models.forecast import quantiles
from needs.models.members.chain.infections import futures
from needs.planning.plan import NEXT_WEEK
from needs.plumbing.arrays import Floats, evenly_spread, moving_mean, where_known
from needs.reporting.document import Figure
from needs.reporting.drawing import charts
from needs.reporting.drawing.axes import BANNER, Limit, Size
from needs.reporting.drawing.charts import Line
from needs.reporting.drawing.colours import Shades, shades_of
from needs.reporting.drawing.svg import ticks
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import label, subject
from needs.vocabulary.language import Language
from needs.vocabulary.measures import PERCENTILES

# By periods in a week: how many weeks of the past a chart shows.
PAST_WEEKS = {7: 6, 1: 14}
SEASON_WEEKS_BACK = 26
SEASON_WEEKS_AHEAD = 17
MOST_SEASONS = 3
CURVES_DRAWN = 24
MOST_SCENARIOS = 4
MOST_EVENTS = 3
# Below this many people, whole-number percentiles would draw as stairs.
SMALL_COUNT = 60


def shades(outlook: Outlook, disease: str) -> Shades:
    return shades_of(disease, outlook.tables.panel.dataset.diseases)


def _shades_for(outlook: Outlook, measure: str) -> Shades:
    """Those of the disease, if the measure counts only one."""
    named = outlook.diseases_with(measure) or outlook.tables.panel.dataset.diseases
    return shades(outlook, named[0]) if measure in outlook.epidemic and len(named) == 1 else Shades()


def _recent(outlook: Outlook) -> tuple[slice, Floats]:
    """The periods that a chart shows, and their days from the as-of day."""
    recent = slice(-PAST_WEEKS[outlook.week] * outlook.week - 1, None)
    return recent, (outlook.tables.panel.dates[recent] - outlook.forecast.as_of).days.to_numpy(float)


def past_counts(outlook: Outlook, measure: str) -> tuple[Floats, Floats]:
    """By period: the reported counts, and the estimates that stand in for some of them."""
    estimated = outlook.forecast.past[measure][outlook.row]
    if outlook.assumed(measure):
        return estimated * np.nan, estimated
    reported = outlook.tables.panel.values[measure][outlook.row]
    differs = ~(np.abs(estimated - reported) <= 0.05 * reported + 0.5 / outlook.tables.panel.scale(measure))
    return reported, np.where(differs | np.append(differs[1:], False), estimated, np.nan)


def _smooth_bands(paths: Floats, week: int) -> Floats:
    """Percentiles for drawing. Small counts are spread evenly over ±½ and averaged with the days beside them."""
    bands = quantiles(paths, PERCENTILES)
    if bands[2].max() >= SMALL_COUNT:
        return bands
    bands = np.maximum(quantiles(paths + (evenly_spread(np.arange(len(paths))) - 0.5)[:, None], PERCENTILES), 0)
    return (
        np.hstack([bands[:, :1], moving_mean(bands, 1, 1)[:, 1:-1], bands[:, -1:]])
        if week > 1 and paths.shape[1] > 2
        else bands
    )


def _readings(
    outlook: Outlook, measure: str, days: Floats, reported: Floats, language: Language
) -> list[tuple[float, str]]:
    """What pointing at each day shows."""

    def date(day: float) -> str:
        return language.date(outlook.forecast.as_of + pd.Timedelta(days=day), "short_date")

    texts = [
        (day, language.say("chart.reported", date=date(day), count=outlook.figure(measure, n)))
        for day, n in zip(days, reported, strict=True)
        if n >= 0
    ]
    for step, day in enumerate(outlook.days):
        texts.append((day, language.say("chart.expected", date=date(day), **vars(outlook.estimate(measure, step)))))
    return texts


def _limits(outlook: Outlook, measure: str, language: Language, with_plan: bool = True) -> list[Limit]:
    """The beds that there are, and those of the plan where they differ."""
    unit = next((unit for unit in outlook.units if unit.measure == measure and not unit.is_absent), None)
    if unit is None:
        return []
    key = "chart.old_beds" if unit.is_old else "chart.staffed" if unit.all_patients else "chart.available"
    limits, beds = [], unit.available_by_day
    if np.isfinite(unit.available):
        changes = [
            (outlook.days[step] - outlook.tables.panel.step + 0.5, beds[step])
            for step in np.flatnonzero(np.diff(beds, prepend=unit.available_now))
        ]
        limits.append(Limit(unit.available_now, language.say(key, count=unit.available_now), changes=changes))
    if (
        with_plan
        and not outlook.quiet
        and not unit.has_steps
        and (ready := unit.plan.next_week.ready) != unit.available
    ):
        limits.append(
            Limit(ready, language.say("chart.plan", count=ready), until=outlook.days[outlook.step_at(NEXT_WEEK)])
        )
    return limits


def event_spans(outlook: Outlook) -> list[tuple[str, float, float]]:
    today = outlook.forecast.as_of.date()
    return [
        (event.name, (event.start - today).days, (event.end - today).days if event.end else outlook.days[-1])
        for event in outlook.events[:MOST_EVENTS]
    ]


def _middle(outlook: Outlook, measure: str, as_means: bool) -> Floats:
    return np.median(outlook.totals(measure) / outlook.periods(measure) if as_means else outlook.paths(measure), axis=0)


def came(outlook: Outlook, measure: str, as_means: bool = False) -> Floats | None:
    """What was reported on the forecast's days, if it is of a past day."""
    later = outlook.tables.later
    if later is None or measure not in later.reported:
        return None
    counts = later.reported[measure][later.ids.get_loc(outlook.id)]
    counts = where_known(moving_mean(counts, 6), counts) if as_means else counts
    return pd.Series(counts, later.dates).reindex(outlook.forecast.dates).to_numpy()


def _is_drawn_as_means(outlook: Outlook, measure: str) -> bool:
    return outlook.is_flow(measure) and outlook.week > 1 and measure in outlook.epidemic


def _fan_parts(outlook: Outlook, measure: str) -> tuple[charts.Past, charts.Future]:
    (recent, days), (reported, estimated), daily = _recent(outlook), past_counts(outlook, measure), None
    scale = outlook.tables.panel.scale(measure)
    if as_means := _is_drawn_as_means(outlook, measure):
        daily = reported[recent]
        mean, means = (each(measure) / outlook.periods(measure) for each in (outlook.past_totals, outlook.totals))
        late = np.isfinite(estimated)
        reported, estimated = np.where(late & np.roll(late, 1), np.nan, mean), np.where(late, mean, np.nan)
        bands = _smooth_bands(means * scale, 1) / scale if mean[-1] > 3 else quantiles(means, PERCENTILES)
    else:
        # The weekdays of everyday demand are its point, and are not smoothed away.
        bands = (
            _smooth_bands(outlook.paths(measure) * scale, 1 if measure in outlook.everyday else outlook.week) / scale
        )
    baseline = _middle(Outlook(outlook.tables, outlook.row), measure, as_means) if outlook.what_if else None
    future = charts.Future(
        outlook.days,
        bands,
        baseline,
        came(outlook, measure, as_means),
        event_spans(outlook),
        _shades_for(outlook, measure),
    )
    return charts.Past(days, reported[recent], estimated[recent], daily), future


def fan(outlook: Outlook, measure: str, language: Language, size: Size, readings: bool = False) -> Figure:
    """An epidemic's daily events are drawn as seven-day means, with each day's count as a dot."""
    title, from_zero = label(outlook, measure, language), measure in outlook.epidemic
    title = language.say("label.seven_day", name=title) if _is_drawn_as_means(outlook, measure) else title
    (past, future), limits = _fan_parts(outlook, measure), _limits(outlook, measure, language)
    smallest = 1 / outlook.tables.panel.scale(measure)
    y = charts.fan_scale(past, future, limits, from_zero, smallest)
    if beside := [each for each in outlook.drawn_beside if measure in each.measures]:
        scales = [
            charts.fan_scale(*_fan_parts(each, measure), _limits(each, measure, language), from_zero, smallest)
            for each in beside
        ]
        y = ticks(min(scale[0] for scale in scales), max(scale[-1] for scale in scales), smallest)
    reported = past_counts(outlook, measure)[0][_recent(outlook)[0]]
    texts = _readings(outlook, measure, past.days, reported, language) if readings else []
    last = outlook.estimate(measure, -1)
    values = {"median": last.middle, "low": last.low, "high": last.high, "date": outlook.forecast.dates[-1]}
    description, today = language.say("chart.fan", title=title, **values), outlook.forecast.as_of
    return Figure(
        title, charts.fan_chart(language, size, description, today, past, future, limits, y=y, readings=texts)
    )


def scenarios(outlook: Outlook, table: pd.DataFrame, language: Language) -> Figure | None:
    """The middle of each scenario that moves the leading measure, beside the forecast's. `table` has their rows."""
    measure = outlook.leading[0].measure
    baseline, rows = outlook.bands(measure)[2], table[table.target == measure]
    lines = [Line(str(name), own.p50.to_numpy(float)) for name, own in rows.groupby("scenario", sort=False)]
    lines = [line for line in lines if (line.values != baseline).any()][-MOST_SCENARIOS:]
    if not lines or len(baseline) < 2:
        return None
    title, limits = label(outlook, measure, language), _limits(outlook, measure, language, with_plan=False)
    lines = [Line(language.say("word.forecast"), baseline), *lines]
    size = replace(BANNER, height=105)
    return Figure(
        title,
        charts.lines_chart(
            language,
            size,
            title,
            outlook.forecast.as_of,
            outlook.days,
            lines,
            limits,
            colour=_shades_for(outlook, measure).line,
            smallest=1 / outlook.tables.panel.scale(measure),
        ),
    )


def stacked(outlook: Outlook, measure: str, language: Language, size: Size) -> Figure:
    days, layers = _recent(outlook)[1], {}
    for name, (past, future) in outlook.disease_shares(measure).items():
        series = np.nan_to_num(np.r_[past, future])
        span = (6, 0) if outlook.is_flow(measure) else (1, 1)
        layers[name] = (moving_mean(series, *span) if outlook.week > 1 else series)[-len(days) - len(future) :]
    title = language.say("chart.by_disease", title=label(outlook, measure, language))
    step = len(days) + outlook.step_at(NEXT_WEEK)
    largest = max(layers, key=lambda name: layers[name][step])
    description = language.say(
        "chart.stacked", title=title, name=language.disease(largest), date=outlook.date_at(NEXT_WEEK)
    )
    drawn = [(language.disease(name), shades(outlook, name).line, values) for name, values in layers.items()]
    limits, days = _limits(outlook, measure, language, with_plan=False), np.r_[days, outlook.days]
    return Figure(
        title,
        charts.stacked_chart(
            language,
            size,
            description,
            outlook.forecast.as_of,
            days,
            drawn,
            limits,
            1 / outlook.tables.panel.scale(measure),
        ),
    )


def seasons(outlook: Outlook, language: Language, size: Size) -> Figure | None:
    """This year's weeks beside the same weeks of earlier years, if there are any."""
    measure, panel, today = outlook.leading[0].measure, outlook.tables.panel, outlook.forecast.as_of
    totals, days = outlook.past_totals(measure), (panel.dates - today).days.to_numpy(float)
    totals = where_known(moving_mean(totals, outlook.week // 2, outlook.week // 2), totals)
    years = []
    for back in range(MOST_SEASONS + 1):
        shifted = days + 364 * back
        shown = (shifted >= -7 * SEASON_WEEKS_BACK) & (shifted <= 7 * SEASON_WEEKS_AHEAD) & np.isfinite(totals)
        if shown.any() and (not back or (shifted[shown].min() < 28 and shown.sum() >= 8 * outlook.week)):
            name = language.say("chart.years_ago", count=back) if back else language.say("chart.this_year")
            years.append((name, shifted[shown], totals[shown]))
    if len(years) < 2:
        return None
    title = language.say("chart.seasons", title=subject(outlook, measure, language))
    ahead = (outlook.days, np.median(outlook.totals(measure), axis=0))
    return Figure(
        title,
        charts.seasons_chart(
            language, size, title, today, years, ahead, measure in outlook.epidemic, _shades_for(outlook, measure).line
        ),
    )


def so_far(outlook: Outlook, language: Language, size: Size) -> Figure | None:
    """Up to two years by week, to set the present beside earlier waves."""
    panel, measure = outlook.tables.panel, outlook.leading[0].measure
    weekly = outlook.past_totals(measure)
    ends = np.arange(len(weekly) - 1, -1, -panel.week)[:105][::-1]
    ends = ends[np.isfinite(weekly[ends]).cumsum() > 0]
    if len(ends) < 10:
        return None
    key = "chart.history" if measure in outlook.epidemic else "chart.history_everyday"
    title, top = language.say(key, title=subject(outlook, measure, language)), ends[np.nanargmax(weekly[ends])]
    description = language.say(
        "chart.ranked", title=title, name=language.date(panel.dates[top], "full_date"), value=weekly[top]
    )
    return Figure(
        title,
        charts.history_chart(
            language,
            size,
            description,
            panel.dates[ends],
            weekly[ends],
            _shades_for(outlook, measure),
            1 / panel.scale(measure),
        ),
    )


def curves(outlook: Outlook, language: Language, size: Size) -> Figure:
    """The ensemble of infection curves over the counts that it was fitted to."""
    part, (recent, days) = outlook.main_part, _recent(outlook)
    infections, panel = part.fits.infections, part.panel
    series = infections.of_location[outlook.row]
    measure, back, lines = infections.measures[series], days - days[-1], []
    for name, whole in infections.ensembles.items():
        chosen = slice(max(round(infections.weights[name] * CURVES_DRAWN), 1))
        ensemble = Ensemble(whole.curve, whole.models[[series], chosen], whole.background[[series], chosen])
        fitted = ensemble.counts(np.r_[back[0] - panel.step, back])[0]
        ahead = futures(ensemble, part.fits.history)[0, :, : len(outlook.days)]
        lines.append(np.hstack([np.where(back >= infections.start[series], fitted, np.nan), ahead]))
    name = language.measure(measure) if outlook.main_disease else label(outlook, measure, language)
    title = language.say(
        "chart.curves", title=f"{language.disease(outlook.main_disease)}: {name}" if outlook.main_disease else name
    )
    counts = part.past[measure][infections.rows[series], recent]
    return Figure(
        title,
        charts.curves_chart(
            language,
            size,
            title,
            outlook.forecast.as_of,
            np.r_[days, outlook.days],
            counts,
            np.vstack(lines),
            shades(outlook, panel.dataset.only_disease).line,
        ),
    )
