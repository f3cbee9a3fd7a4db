"""The commands that open a workspace, and those that say who may use a shared one."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

DEFAULT_PORT = 8000
Folder = Annotated[Path, Argument(help="Where data and briefings are kept.")]
people = typer.Typer(no_args_is_help=True)


def open_alone(
    folder: Folder = Path("needs-workspace"),
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 0,
    browser: Annotated[bool, Option(help="--no-browser only prints the address.")] = True,
) -> None:
    """Work in the browser, from a spreadsheet to a briefing. Ctrl+C stops it."""
    from needs.app import server

    server.serve(folder, port, browser)


def serve(
    folder: Folder,
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = DEFAULT_PORT,
    public_url: Annotated[str | None, Option(metavar="URL", help="The https address that people open.")] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
) -> None:
    """Share a workspace with those whom `needs people` invites."""
    from needs.app import server

    server.serve_shared(folder, host=host, port=port, public_url=public_url)


@people.callback()
def _workspace(context: typer.Context, folder: Folder) -> None:
    """Invite, list and remove the people of a shared workspace."""
    context.obj = folder


@people.command()
def invite(
    context: typer.Context,
    name: str,
    role: Annotated[str | None, Option(help="viewer, editor or owner. Default: theirs, or viewer.")] = None,
    public_url: Annotated[str | None, Option(metavar="URL", help="Default: where it was last served.")] = None,
) -> None:
    """Print a link that signs one browser in. Inviting someone again gives a new link."""
    from needs.app.address import public_origin
    from needs.app.people import INVITATION_DAYS, People, invitation_link

    register = People(context.obj)
    origin = public_origin(public_url) if public_url else register.read().public_url
    token = register.invite(name, role)
    if not origin:
        print("warning: this workspace was never served, so the link is for this machine.", file=sys.stderr)
    link = invitation_link(origin or f"http://127.0.0.1:{DEFAULT_PORT}", token)
    print(f"This link works once, within {INVITATION_DAYS} days: {link}")


@people.command()
def remove(context: typer.Context, name: str) -> None:
    """End all their sign-ins and invitations at once."""
    from needs.app.people import People

    People(context.obj).remove(name)


@people.command(name="list")
def show(context: typer.Context) -> None:
    """Print each person's role and name."""
    from needs.app.people import People

    for name, role in sorted(People(context.obj).read().roles.items()):
        print(f"{role:7} {name}")
