"""A place's briefing with its what-ifs: live, saved, and two side by side."""

from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for

from needs.app import edits, forms
from needs.app.context import explained, language, project_named, save
from needs.app.views.forecast import monthly_page, outlook_of
from needs.app.views.waiting import run_of
from needs.planning.options import is_an_option, what_if_choice
from needs.planning.scenarios import apply_scenario
from needs.reporting.outlook import Outlook, link_places
from needs.reporting.pages import options
from needs.reporting.pages.briefing import briefing, page_one
from needs.reporting.pages.planning import changes, no_effect
from needs.reporting.pages.verdict import verdict
from needs.vocabulary.actions import Scenario
from needs.vocabulary.errors import InputError
from needs.vocabulary.faults import Fault
from needs.vocabulary.measures import units_of

pages = Blueprint("what_if", __name__, url_prefix="/project/<name>")
# The sections of a briefing that a what-if redraws.
PAGE_ONE = ("comments", "situation", "calls", "plan", "summary")


def _entered(entries: forms.Entries, outlook: Outlook) -> Scenario:
    what_if = forms.entered_what_if(entries, outlook.tables.settings, outlook.id, outlook.levels.confidence, language())
    for unit in (unit for unit in outlook.units if unit.is_limited):
        if -what_if.beds.get(care := units_of(unit.care)[0], 0) > unit.capacity_now:
            values = {"event": what_if.name, "care": care, "count": unit.capacity_now, "name": outlook.name}
            raise Fault("closes_too_many", "", **values)
    return what_if


def _changes_anything(scenario: Scenario) -> bool:
    return bool(scenario.model_fields_set - {"name", "locations"})


def _what_if(own: Outlook, scenario: Scenario) -> Outlook:
    """The place with its hospitals."""
    moves = scenario.changes_epidemic or scenario.pulls_levers or scenario.beds
    what_if = apply_scenario(own.forecast, scenario, own.row, own.on_page_one) if moves else None
    assessor = own.assessor.under(what_if, scenario.confidence)
    outlooks = {place.row: Outlook(own.tables, place.row, assessor) for place in (own, *own.within)}
    link_places(outlooks)
    return outlooks[own.row]


def _answer(own: Outlook, scenario: Scenario, outlook: Outlook | None = None) -> dict[str, Any]:
    """The banner and page one under that what-if, whose `outlook` may be at hand."""
    outlook = outlook or _what_if(own, scenario)
    what_if = outlook.what_if
    alert, text = verdict(outlook, language())
    described = changes(scenario, language()) if _changes_anything(scenario) else ""
    if what_if and not what_if.moves(own.forecast, own.row, has_beds=own.tightest is not None):
        described += f"; {no_effect(own, scenario, language())}"
    elif not own.within:
        for unit in (unit for unit in own.summary.units if is_an_option(scenario, unit)):
            described += f"; {options.in_words(unit, what_if_choice(unit, scenario, outlook.assessor), language())}"
    return {
        "alert": alert,
        "verdict": text,
        "first": page_one(outlook, text, language(), readings=True),
        "what_if": described,
    }


def _saved(outlook: Outlook) -> dict[str, Scenario]:
    return {s.name: s for s in outlook.tables.settings.scenarios if s.is_at(outlook.id)}


@pages.get("/place/<path:stem>")
def place(name: str, stem: str, problem: str = "") -> str:
    run = run_of(project_named(name), may_lag=True)
    if run.pages.tables.panel.is_monthly:
        return monthly_page(run, stem)
    outlook = outlook_of(run, stem)
    if (key := ("briefing", stem, language().code)) not in run.screens:
        run.screens[key] = briefing(outlook, language(), readings=True)
    document, scenario = run.screens[key], _entered(request.values, outlook)
    first = [section for section in document.sections if section.id in PAGE_ONE]
    plain = {"alert": document.alert, "verdict": document.verdict, "first": first}
    limited = [unit.care for unit in outlook.units if unit.is_limited]
    return render_template(
        "place.html",
        **(_answer(outlook, scenario) if _changes_anything(scenario) else plain),
        problem=problem,
        run=run,
        stem=stem,
        location=outlook.id,
        settings=run.dataset.settings,
        document=document,
        controls=forms.controls_for(outlook),
        counted=forms.counted_controls(outlook),
        resting=forms.RESTING,
        cares=list(dict.fromkeys(units_of(care)[0] for care in limited)),
        can_be_events=[
            key
            for key, each in _saved(outlook).items()
            if each.beds and not (each.changes_epidemic or each.pulls_levers)
        ],
        has_plan=bool(outlook.units),
        saved=[(key, changes(each, language()), forms.what_if_entries(each)) for key, each in _saved(outlook).items()],
    )


def _weekly_outlook(name: str, stem: str) -> Outlook:
    run = run_of(project_named(name), may_lag=True)
    return abort(404) if run.pages.tables.panel.is_monthly else outlook_of(run, stem)


@pages.get("/what-if/<path:stem>")
def live(name: str, stem: str) -> Any:
    outlook = _weekly_outlook(name, stem)
    try:
        return render_template("answer.html", **_answer(outlook, _entered(request.args, outlook)))
    except InputError as problem:
        return {"problem": explained(problem)}, 400


@pages.post("/what-if/<path:stem>")
def keep(name: str, stem: str) -> Any:
    project = project_named(name)
    outlook, state = outlook_of(run_of(project), stem), project.state
    scenarios = list(state.settings.scenarios)
    if "delete" in request.form:
        scenarios = [each for each in scenarios if each.name != request.form["delete"] or not each.is_at(outlook.id)]
    else:
        new = _entered(request.form, outlook)
        if any(map(new.is_named_like, scenarios)):
            return place(name, stem, language().say("app.name_taken", name=new.name)), 400
        scenarios.append(new)
    listed = [each.model_dump(exclude_unset=True, exclude_none=True) for each in scenarios]
    save(project, state, edits.with_settings(state, {"scenarios": listed or None}))
    return redirect(url_for(".place", name=name, stem=stem), 303)


@pages.get("/compare/<path:stem>")
def compare(name: str, stem: str) -> str:
    outlook = _weekly_outlook(name, stem)
    saved = _saved(outlook)
    names = request.args.getlist("with")[:2] or list(saved)[-2:]
    if set(names) - saved.keys():
        abort(404)
    outlooks = [_what_if(outlook, saved[each]) for each in names]
    for each in outlooks:
        each.drawn_beside = outlooks
    sides = [(each, _answer(outlook, saved[each], under)) for each, under in zip(names, outlooks, strict=True)]
    choices = options.choices_at(outlook)
    weighed = [options.option_section(outlook, choices, language())] if choices else []
    return render_template("compare.html", outlook=outlook, stem=stem, saved=list(saved), sides=sides, weighed=weighed)
