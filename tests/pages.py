"""A run's pages, without a folder."""

import html
import re

import needs
from needs.models.forecasting import run_forecast
from needs.planning.assessor import Assessor
from needs.reporting.run_tables import RunTables
from needs.runs.briefings import Pages, layouts_for


def pages_of(data, as_of=None, *, forecast_by="consensus", **settings):
    dataset = needs.load(data, settings={"model": {"paths": 200}} | settings)
    return Pages(RunTables(Assessor(run_forecast(dataset, as_of, model=forecast_by))), layouts_for(dataset.settings))


def outlook_of(pages, location="A"):
    return pages.outlooks[pages.tables.forecast.row(location)]


def printed(pages, document):
    return pages.layouts.html(document, pages.tables.forecast.as_of, "")


def text_of(pages, document):
    body = printed(pages, document).partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", body)).split())


def words(pages, location="A"):
    return text_of(pages, pages.briefing(outlook_of(pages, location).row))


def banner(pages, location="A"):
    return " ".join(pages.briefing(outlook_of(pages, location).row).verdict.split())
