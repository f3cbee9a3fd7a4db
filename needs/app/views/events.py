"""A calendar of what the planner knows: closures, strikes and other events."""

import calendar
import datetime as dt
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for

from needs.app import edits
from needs.app.context import explained, language, project_named, save, unchanged
from needs.app.forms import MOST_BEDS, Entries, cares_of, day_in, number
from needs.app.workspace import Project, State
from needs.planning.supply import check_closures
from needs.reporting.pages.events import as_entered
from needs.vocabulary.errors import InputError, NeedsError
from needs.vocabulary.settings import Event

pages = Blueprint("events", __name__, url_prefix="/project/<name>")
MONTHS_SHOWN = 2


def _entered(state: State, entries: Entries) -> dict[str, Any]:
    name, start, end = (
        " ".join(entries.get("name", "").split()),
        day_in(entries, "start", language()),
        day_in(entries, "end", language()),
    )
    if not name or not start:
        raise InputError(language().say("event.incomplete"))
    if end and end < start:
        raise InputError(language().say("event.backwards"))
    beds = {
        care: round(count)
        for care in state.settings.cares
        if (count := number(entries, f"beds:{care}", language().say(f"care.{care}"), language(), -MOST_BEDS, MOST_BEDS))
    }
    demand = number(entries, "demand", language().say("event.demand_label"), language(), -95, 500) or 0
    stated = {"end": end, "locations": request.form.getlist("location"), "beds": beds, "demand": demand / 100}
    return {"name": name, "start": start} | {key: value for key, value in stated.items() if value}


def _save(project: Project) -> None:
    state = unchanged(project)
    events = [event.model_dump(exclude_defaults=True) for event in state.settings.events]
    changes: dict[str, Any] = {}
    if "delete" in request.form:
        events = [event for index, event in enumerate(events) if str(index) != request.form["delete"]]
    else:
        events.append(_entered(state, request.form))
    if source := request.form.get("what_if"):
        kept = [each.model_dump(exclude_defaults=True) for each in state.settings.scenarios if each.name != source]
        changes["scenarios"] = kept or None
    changed = edits.with_settings(state, changes | {"events": events or None})
    check_closures(changed.panel)
    save(project, state, changed)


def _from_what_if(state: State, name: str) -> dict[str, str]:
    """The form as a kept what-if fills it."""
    scenario = next((each for each in state.settings.scenarios if each.name == name), None) or abort(404)
    start = scenario.start or state.dataset.as_of.date() + dt.timedelta(days=1)
    beds = {f"beds:{care}": str(count) for care, count in scenario.beds.items()}
    return {"name": name, "start": str(start), "what_if": name, "location": next(iter(scenario.locations), "")} | beds


def _months(first: dt.date, events: list[Event]) -> list[tuple[dt.date, list[list[tuple[dt.date, list[str]]]]]]:
    """Each month's weeks, as days with the names of their events."""
    found = []
    for ahead in range(MONTHS_SHOWN):
        year, month = divmod(first.year * 12 + first.month - 1 + ahead, 12)
        weeks = calendar.Calendar().monthdatescalendar(year, month + 1)
        named = [[(day, [event.name for event in events if event.covers(day)]) for day in week] for week in weeks]
        found.append((dt.date(year, month + 1, 1), named))
    return found


@pages.route("/events", methods=["GET", "POST"])
def show(name: str) -> Any:
    project, problem = project_named(name), ""
    if request.method == "POST":
        try:
            _save(project)
            return redirect(url_for(".show", name=name), 303)
        except NeedsError as error:
            problem = explained(error)
    state, source = project.state, request.args.get("what_if")
    entries = request.form or (_from_what_if(state, source) if source else request.args)
    months = _months(day_in(request.args, "month", language()) or state.dataset.as_of.date(), state.settings.events)
    page = render_template(
        "events.html",
        problem=problem,
        state=state,
        entries=entries,
        chosen=request.form.getlist("location") or [entries.get("location")],
        events=[(as_entered(event, state.panel, language()), event.locations) for event in state.settings.events],
        names=state.dataset.locations["name"],
        cares=cares_of(state.dataset),
        months=months,
        earlier=months[0][0] - dt.timedelta(days=1),
    )
    return page, 400 if problem else 200
