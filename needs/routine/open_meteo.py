"""Past and coming weather by coordinates, from Open-Meteo. What is stored is not asked for again."""

import json
import urllib.parse
from typing import Any

import pandas as pd

from needs.data.dataset import Dataset
from needs.data.fetched import FetchedFile, Point
from needs.routine.environment import Secrets
from needs.routine.store import Store
from needs.routine.vintages import with_vintage
from needs.vocabulary.connections import OpenMeteo
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.layout import Layout

SOURCE = "[open_meteo]"
CREDIT = "Open-Meteo.com (weather, CC BY 4.0)"
VARIABLES = {
    "temperature_2m_mean": "temperature",
    "pressure_msl_mean": "pressure",
    "relative_humidity_2m_mean": "humidity",
    "precipitation_sum": "rain",
}
# The archive is about five days behind, so the forecast service supplies the newest days. It reaches 16 ahead.
RECENT_DAYS = 14
FORECAST_DAYS = 16
# The free service counts each fortnight of history as a call, and allows 10,000 a day.
LONGEST_YEARS = 4
# About 11 km, which is the archive's finest grid. Hospitals that are closer share one request.
DECIMALS = 1


class NoArchive(InputError):
    """Only the past weather is missing."""


def _coordinates(dataset: Dataset, settings: OpenMeteo) -> pd.DataFrame:
    """Places without any take their region's weather later, so only the topmost are given the section's."""
    places = dataset.locations[["latitude", "longitude"]].copy()
    if settings.latitude is not None and settings.longitude is not None:
        lacking = (dataset.locations.parent == "") & places.isna().any(axis=1)
        places.loc[lacking] = settings.latitude, settings.longitude
    if places.dropna().empty:
        raise Fault("no_coordinates", "")
    return places.dropna().round(DECIMALS)


def _address(settings: OpenMeteo, service: str) -> str:
    """Paying customers have hosts of their own."""
    stated = settings.archive_url if service == "archive" else settings.forecast_url
    host = ("customer-" if settings.key else "") + ("archive-api" if service == "archive" else "api")
    return stated or f"https://{host}.open-meteo.com/v1/{service}"


def _ask(settings: OpenMeteo, service: str, secrets: Secrets, **parameters: Any) -> pd.DataFrame:
    address = _address(settings, service)
    query = urllib.parse.urlencode(parameters | {"daily": ",".join(VARIABLES), "timezone": "auto"})
    key = f"&apikey={settings.key}" if settings.key else ""
    filled, get = secrets.connection(f"{address}{'&' if '?' in address else '?'}{query}{key}", {})
    content = get(filled)
    try:
        daily = pd.DataFrame(json.loads(content)["daily"])
        rows = daily[list(VARIABLES)].astype(float).rename(columns=VARIABLES)
        return rows.assign(date=pd.to_datetime(daily.time, format="%Y-%m-%d")).dropna(thresh=2)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Fault("no_daily_weather", "", service=service) from None


def _forecast_at(point: Point, settings: OpenMeteo, secrets: Secrets) -> pd.DataFrame:
    where = {"latitude": point.latitude, "longitude": point.longitude}
    return _ask(settings, "forecast", secrets, past_days=RECENT_DAYS, forecast_days=FORECAST_DAYS, **where)


def _archive_at(point: Point, since: pd.Timestamp, settings: OpenMeteo, secrets: Secrets) -> list[pd.DataFrame]:
    """Nothing if the forecast service reaches back that far."""
    if since > (until := pd.Timestamp(point.fetched) - pd.Timedelta(days=RECENT_DAYS + 1)):
        return []
    days = {"start_date": f"{since:%Y-%m-%d}", "end_date": f"{until:%Y-%m-%d}"}
    return [_ask(settings, "archive", secrets, **days, latitude=point.latitude, longitude=point.longitude)]


def _last_fetched(point: Point, before: list[Point | None]) -> pd.Timestamp | None:
    """If each of the places at that point has all its past: the day up to which they all do."""
    covered = [
        old.fetched
        for old in before
        if old and (old.latitude, old.longitude) == (point.latitude, point.longitude) and old.first <= point.first
    ]
    return pd.Timestamp(min(covered)) if len(covered) == len(before) else None


def update_weather(store: Store, dataset: Dataset, settings: OpenMeteo, today: pd.Timestamp, secrets: Secrets) -> None:
    """What arrived before a failure is kept. Where the archive is refused the forecasts are kept too."""
    file = store.file_for(SOURCE, "weather")
    points = dict(store.entries[file].points) if file in store.entries else {}
    first = max(dataset.series.date.min(), today - pd.DateOffset(years=LONGEST_YEARS))
    fetched, refusal = [], ""
    try:
        for (latitude, longitude), places in _coordinates(dataset, settings).groupby(["latitude", "longitude"]):
            point = Point(latitude=latitude, longitude=longitude, first=first.date(), fetched=today.date())
            if (since := _last_fetched(point, [points.get(place) for place in places.index])) and since >= today:
                continue
            parts = [_forecast_at(point, settings, secrets)]
            try:
                if not refusal:
                    parts += _archive_at(point, since or first, settings, secrets)
                    points |= dict.fromkeys(places.index, point)
            except InputError as error:
                refusal = str(error)
            rows = pd.concat(parts, ignore_index=True).drop_duplicates("date")
            # Past weather could be known on its own day.
            rows = (
                rows[rows.date >= since].assign(as_of=today)
                if since
                else rows.assign(as_of=rows.date.clip(upper=today))
            )
            fetched += [rows.assign(location=place) for place in places.index]
    finally:
        if fetched:
            rows = with_vintage(store.rows(file), pd.concat(fetched, ignore_index=True), today)
            # The user's own weather outranks this.
            layout = Layout(table="weather", priority=-1, credit=CREDIT)
            store.save(store.changed({file: (rows, FetchedFile(source=SOURCE, layout=layout, points=points))}))
    if refusal:
        plans = " The Standard subscription has no archive; Professional and Enterprise do." if settings.key else ""
        raise NoArchive(f"{refusal}{plans} The weather forecast was kept, but past weather is missing.")
