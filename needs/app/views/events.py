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
from needs.vocabulary.actions import Scenario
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


def _is_twin(one: Event, other: Event) -> bool:
    """On the same days at the same place, with the same name or the same size. Both would count."""
    overlaps = one.covers(other.start) or other.covers(one.start)
    is_near = not one.locations or not other.locations or bool(set(one.locations) & set(other.locations))
    is_same_size = bool(one.beds or one.demand) and (one.beds, one.demand) == (other.beds, other.demand)
    return overlaps and is_near and (one.name.casefold() == other.name.casefold() or is_same_size)


def _cautions(event: Event, state: State) -> list[str]:
    twins = [other.name for other in state.settings.events if other is not event and _is_twin(event, other)]
    texts = [language().say("event.twin", name=name) for name in twins[:1]]
    is_past = event.end is not None and event.end < state.dataset.as_of.date()
    return [*texts, *([language().say("event.past")] if is_past else [])]


def _save(project: Project) -> None:
    state = unchanged(project)
    events = {str(index): event.model_dump(exclude_defaults=True) for index, event in enumerate(state.settings.events)}
    changes: dict[str, Any] = {}
    if "delete" in request.form:
        events.pop(request.form["delete"], None)
    else:
        events[request.form.get("edit") or "new"] = _entered(state, request.form)
    if source := request.form.get("what_if"):
        used = _what_if(state, source, request.form.get("what_if_at", ""))
        kept = [each.model_dump(exclude_defaults=True) for each in state.settings.scenarios if each is not used]
        changes["scenarios"] = kept or None
    changed = edits.with_settings(state, changes | {"events": list(events.values()) or None})
    check_closures(changed.panel)
    save(project, state, changed)


def _what_if(state: State, name: str, location: str) -> Scenario | None:
    return next((s for s in state.settings.scenarios if s.name == name and (not location or s.is_at(location))), None)


def _filled_by(event: Event) -> dict[str, str]:
    days = {"start": str(event.start), "end": str(event.end or "")}
    beds = {f"beds:{care}": str(count) for care, count in event.beds.items()}
    return {"name": event.name, "demand": f"{100 * event.demand:g}" if event.demand else ""} | days | beds


def _from_what_if(state: State, name: str, location: str) -> dict[str, str]:
    """The form as a kept what-if fills it."""
    scenario = _what_if(state, name, location) or abort(404)
    start = scenario.start or state.dataset.as_of.date() + dt.timedelta(days=1)
    beds = {f"beds:{care}": str(count) for care, count in scenario.beds.items()}
    place = next(iter(scenario.locations), "")
    return {"name": name, "start": str(start), "what_if": name, "what_if_at": place, "location": place} | beds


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
    entries: Entries = request.form or request.args
    chosen = request.form.getlist("location")
    if source and not request.form:
        entries = _from_what_if(state, source, request.args.get("at", ""))
    elif not request.form and (index := request.args.get("edit", -1, type=int)) in range(len(state.settings.events)):
        entries = _filled_by(event := state.settings.events[index]) | {"edit": str(index)}
        chosen = event.locations
    months = _months(day_in(request.args, "month", language()) or state.dataset.as_of.date(), state.settings.events)
    page = render_template(
        "events.html",
        problem=problem,
        state=state,
        entries=entries,
        chosen=chosen or [entries.get("location")],
        events=[
            (as_entered(event, state.panel, language()), event.locations, _cautions(event, state))
            for event in state.settings.events
        ],
        names=state.dataset.locations["name"],
        cares=cares_of(state.dataset),
        months=months,
        earlier=months[0][0] - dt.timedelta(days=1),
    )
    return page, 400 if problem else 200
