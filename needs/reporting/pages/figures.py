"""Which series each chart shows."""

import numpy as np
import pandas as pd

from needs.arrays import Floats, moving_mean
from needs.curves.wave import Ensemble
from needs.language import Language
from needs.measures import CENSUS, FLOWS, PERCENTILES
from needs.models.members.chain.infections import futures
from needs.models.result import quantiles
from needs.planning.capacity import beds_in_use
from needs.planning.plan import NEXT_WEEK, Estimate
from needs.reporting.document import Figure
from needs.reporting.drawing import charts
from needs.reporting.drawing.charts import Size
from needs.reporting.outlook import Outlook
from needs.reporting.pages.wording import label, subject

# By periods in a week: how many weeks of the past a chart shows.
PAST_WEEKS = {7: 6, 1: 14}
SEASON_WEEKS_BACK, SEASON_WEEKS_AHEAD, MOST_SEASONS = 26, 17, 3
CURVES_DRAWN = 24
# Below this many people, whole-number percentiles would draw as stairs.
SMALL_COUNT = 60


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
    differs = ~(np.abs(estimated - reported) <= 0.05 * reported + 0.5)
    return reported, np.where(differs | np.append(differs[1:], False), estimated, np.nan)


def _smooth_bands(paths: Floats, week: int) -> Floats:
    """Percentiles for drawing. Small counts are spread evenly over ±½ and averaged with the days beside them."""
    bands = quantiles(paths, PERCENTILES)
    if bands[2].max() >= SMALL_COUNT:
        return bands
    bands = np.maximum(quantiles(paths + ((np.arange(len(paths)) * 0.618034) % 1 - 0.5)[:, None], PERCENTILES), 0)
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
        (day, language.say("chart.reported", date=date(day), count=n))
        for day, n in zip(days, reported, strict=True)
        if n >= 0
    ]
    for step, day in enumerate(outlook.days):
        texts.append((day, language.say("chart.expected", date=date(day), **vars(outlook.estimate(measure, step)))))
    return texts


def fan(outlook: Outlook, measure: str, language: Language, size: Size, readings: bool = False) -> Figure:
    """Daily events are drawn as seven-day means, with each day's count as a dot."""
    (recent, days), title = _recent(outlook), label(outlook, measure, language)
    (reported, estimated), paths, daily = past_counts(outlook, measure), outlook.paths(measure), None
    texts = _readings(outlook, measure, days, reported[recent], language) if readings else []
    if measure in FLOWS and outlook.week > 1:
        daily, mean, title = (
            reported[recent],
            outlook.past_totals(measure) / 7,
            language.say("label.seven_day", name=title),
        )
        late = np.isfinite(estimated)
        reported, estimated = np.where(late & np.roll(late, 1), np.nan, mean), np.where(late, mean, np.nan)
        bands = (
            _smooth_bands(outlook.totals(measure) / 7, 1)
            if mean[-1] > 3
            else quantiles(outlook.totals(measure) / 7, PERCENTILES)
        )
    else:
        bands = _smooth_bands(paths, outlook.week)
    available = outlook.capacity[measure]["available"][-1] if measure in CENSUS else np.nan
    last = outlook.estimate(measure, -1)
    values = {"median": last.middle, "low": last.low, "high": last.high, "date": outlook.forecast.dates[-1]}
    history = charts.Past(days, reported[recent], estimated[recent], daily)
    limit = (available, language.say("chart.available", count=available))
    description = language.say("chart.fan", title=title, **values)
    svg = charts.fan_chart(
        language, size, description, outlook.forecast.as_of, history, (outlook.days, bands), limit, texts
    )
    return Figure(title, svg)


def in_use(outlook: Outlook, care: str, language: Language, size: Size) -> Figure:
    """All patients, against all beds."""
    (recent, days), rows, beds = _recent(outlook), np.array([outlook.row]), outlook.beds[care]
    paths = beds_in_use(outlook.forecast, care, rows, outlook.paths(care)[None], np.array([[beds.other]]))[0][0]
    patients = outlook.tables.panel.values.get(care, outlook.forecast.past[care])[outlook.row]
    past = (
        np.where(np.isnan(patients), outlook.forecast.past[care][outlook.row], patients)
        + outlook.forecast.others[care].past[outlook.row]
    )[recent]
    title, last = language.say("chart.in_use", name=language.say(f"care.{care}")), Estimate.of_paths(paths[:, -1])
    description = language.say(
        "chart.fan", title=title, median=last.middle, low=last.low, high=last.high, date=outlook.forecast.dates[-1]
    )
    future, limit = (
        (outlook.days, _smooth_bands(paths, outlook.week)),
        (beds.capacity, language.say("chart.all_beds", count=beds.capacity)),
    )
    return Figure(
        title,
        charts.fan_chart(
            language, size, description, outlook.forecast.as_of, charts.Past(days, past, past * np.nan), future, limit
        ),
    )


def stacked(outlook: Outlook, measure: str, language: Language, size: Size) -> Figure:
    days, layers = _recent(outlook)[1], {}
    for name, (past, future) in outlook.disease_shares(measure).items():
        series = np.nan_to_num(np.r_[past, future])
        span = (6, 0) if measure in FLOWS else (1, 1)
        layers[name] = (moving_mean(series, *span) if outlook.week > 1 else series)[-len(days) - len(future) :]
    title = language.say("chart.by_disease", title=label(outlook, measure, language))
    available = outlook.capacity[measure]["available"][-1] if measure in CENSUS else np.nan
    step = len(days) + outlook.step_at(NEXT_WEEK)
    largest = max(layers, key=lambda name: layers[name][step])
    description = language.say(
        "chart.stacked", title=title, name=language.disease(largest), date=outlook.date_at(NEXT_WEEK)
    )
    colours = list(outlook.forecast.diseases)
    drawn = [(language.disease(name), colours.index(name), values) for name, values in layers.items()]
    limit = (available, language.say("chart.available", count=available))
    return Figure(
        title,
        charts.stacked_chart(
            language, size, description, outlook.forecast.as_of, np.r_[days, outlook.days], drawn, limit
        ),
    )


def seasons(outlook: Outlook, language: Language, size: Size) -> Figure | None:
    """This year's weeks beside the same weeks of earlier years, if there are any."""
    measure, panel, today = outlook.leading[0].measure, outlook.tables.panel, outlook.forecast.as_of
    totals, days = outlook.past_totals(measure), (panel.dates - today).days.to_numpy(float)
    totals = moving_mean(totals, outlook.week // 2, outlook.week // 2) + 0 * totals
    years = []
    for back in range(MOST_SEASONS + 1):
        shifted = days + 364 * back
        shown = (shifted >= -7 * SEASON_WEEKS_BACK) & (shifted <= 7 * SEASON_WEEKS_AHEAD) & np.isfinite(totals)
        if shown.any() and (not back or (shifted[shown].min() < 28 and shown.sum() >= 8 * outlook.week)):
            name = language.say("chart.years_ago", count=back) if back else language.say("chart.this_year")
            years.append((name, shifted[shown], totals[shown]))
    if len(years) < 2:
        return None
    title = language.say("chart.seasons", title=subject(measure, language))
    ahead = (outlook.days, np.median(outlook.totals(measure), axis=0))
    return Figure(title, charts.seasons_chart(language, size, title, today, years, ahead))


def so_far(outlook: Outlook, language: Language, size: Size) -> Figure | None:
    """Up to two years by week, to set the present beside earlier waves."""
    panel, measure = outlook.tables.panel, outlook.leading[0].measure
    weekly = outlook.past_totals(measure)
    ends = np.arange(len(weekly) - 1, -1, -panel.week)[:105][::-1]
    ends = ends[np.isfinite(weekly[ends]).cumsum() > 0]
    if len(ends) < 10:
        return None
    title, top = language.say("chart.history", title=subject(measure, language)), ends[np.nanargmax(weekly[ends])]
    description = language.say(
        "chart.ranked", title=title, name=language.date(panel.dates[top], "full_date"), value=weekly[top]
    )
    return Figure(title, charts.history_chart(language, size, description, panel.dates[ends], weekly[ends]))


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
    name = label(outlook, measure, language)
    title = language.say(
        "chart.curves", title=f"{language.disease(outlook.main_disease)}: {name}" if outlook.main_disease else name
    )
    counts = part.past[measure][infections.rows[series], recent]
    return Figure(
        title,
        charts.curves_chart(
            language, size, title, outlook.forecast.as_of, np.r_[days, outlook.days], counts, np.vstack(lines)
        ),
    )
