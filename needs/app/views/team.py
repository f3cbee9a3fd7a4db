"""Invitations, signing out, and the owners' list of people."""

import secrets
from typing import Any

from flask import Blueprint, abort, g, redirect, render_template, request

from needs.app.context import desk, explained, language, visitor
from needs.app.people import INVITATION_DAYS, ROLES, People, invitation_link
from needs.vocabulary.errors import InputError, NeedsError

pages = Blueprint("team", __name__)


def _people() -> People:
    return desk().people or abort(404)


@pages.route("/join/<token>", methods=["GET", "POST"])
def join(token: str) -> Any:
    """Mail scanners open links, so only the button uses one up."""
    invited = _people().invited(token)
    # A link from another site comes without the cookie, so the sign-in that it would replace may show only now.
    replaces = invited and g.person and g.person.name != invited.name
    if invited and (request.method != "POST" or (replaces and "replace" not in request.form)):
        return render_template("join.html", invited=invited, replaces=replaces)
    if request.method == "POST" and (sign_in := _people().accept(token)):
        g.sign_in = sign_in
        return redirect("/", 303)
    return render_template("refused.html", reason=language().say("team.used", count=INVITATION_DAYS)), 403


@pages.post("/sign-out")
def sign_out() -> Any:
    _people().sign_out(g.token)
    g.sign_in, g.person = "", None
    return render_template("refused.html", reason=language().say("team.signed_out"))


def _change(people: People) -> str:
    """The query that shows the link, if it was an invitation. To load that again makes no new one."""
    name, role = " ".join(request.form.get("person", "").split()), request.form.get("role", "")
    is_self = name.casefold() == g.person.name.casefold()
    # So a workspace always keeps an owner.
    if is_self and ("remove" in request.form or role not in ("", "owner")):
        raise InputError(language().say("team.not_yourself"))
    if "remove" in request.form:
        people.remove(name)
    elif "change" in request.form:
        people.set_role(name, role)
    else:
        key, link = secrets.token_hex(8), invitation_link(people.read().public_url, people.invite(name, role))
        desk().invitations[visitor()] = key, name, link
        return f"?made={key}"
    return ""


@pages.route("/people", methods=["GET", "POST"])
def show() -> Any:
    people, problem = _people(), ""
    if request.method == "POST":
        try:
            return redirect(f"/people{_change(people)}", 303)
        except NeedsError as error:
            problem = explained(error)
    register = people.read()
    key, invited, link = desk().invitations.get(visitor(), ("", "", ""))
    page = render_template(
        "people.html",
        problem=problem,
        link=link if request.args.get("made") == key else "",
        invited=invited,
        days=INVITATION_DAYS,
        roles=ROLES,
        people=sorted(register.roles.items()),
        signed_in={each.name for each in register.sign_ins.values()},
    )
    return page, 400 if problem else 200
