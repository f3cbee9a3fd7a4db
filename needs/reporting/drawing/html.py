"""A document as HTML, through the bundled templates or the user's own."""

from collections.abc import Sequence

import pandas as pd
from jinja2 import ChoiceLoader, Environment, FileSystemLoader, PrefixLoader, StrictUndefined, TemplateError
from jinja2.sandbox import SandboxedEnvironment

from needs.plumbing.bundled import TEMPLATES
from needs.reading.cells.sources import read_file
from needs.reporting.document import Document
from needs.reporting.drawing.columns import with_printed_tables
from needs.vocabulary.faults import Fault
from needs.vocabulary.language import Language
from needs.vocabulary.places import within
from needs.vocabulary.settings import ReportSettings

_IMAGES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpg"}
# (address, name)
Links = Sequence[tuple[str, str]]
LOGO_BYTES = 5 << 20


def logo_ending(name: str, content: bytes) -> str:
    ending = next((ending for start, ending in _IMAGES.items() if content.startswith(start)), None)
    ending = ending or ("svg" if b"<svg" in content[:2000] else None)
    if ending is None or len(content) > LOGO_BYTES:
        raise Fault("logo", name)
    return ending


def _logo(settings: ReportSettings) -> dict[str, bytes]:
    if settings.logo is None:
        return {}
    content = read_file(settings.logo)
    return {f"assets/logo.{logo_ending(settings.logo.name, content)}": content}


class Layouts:
    """`assets` are the only files that a page may load, by their path in the run folder."""

    def __init__(self, settings: ReportSettings, language: Language) -> None:
        if settings.templates and not settings.templates.is_dir():
            raise Fault("no_templates", settings.templates)
        folders = [*([settings.templates] if settings.templates else []), TEMPLATES]
        self.settings, self.language, logo = settings, language, _logo(settings)
        self.assets = {
            f"assets/{path.name}": path.read_bytes() for folder in folders[::-1] for path in folder.glob("fonts/*")
        } | logo
        self._logo = next(iter(logo), "")
        loader = ChoiceLoader([FileSystemLoader(folders), PrefixLoader({"default": FileSystemLoader(TEMPLATES)})])
        # The sandbox is slow, and only the user's own templates call for it.
        environment = SandboxedEnvironment if settings.templates else Environment
        self._environment = environment(
            loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        self.html(Document("", "", "unknown", ""), pd.Timestamp(0), "")

    def html(self, document: Document, as_of: pd.Timestamp, root: str, links: Links = (), index: Links = ()) -> str:
        """`root` leads from the page to the run folder; `links` go above it and `index` below, on screen only."""
        # The user's own templates may have other fonts and sizes.
        if not links and not self.settings.templates:
            document = with_printed_tables(document)
        try:
            return self._environment.get_template("briefing.html").render(
                document=document,
                say=self.language.say,
                language=self.language.code,
                as_of=self.language.date(as_of, "long_date"),
                organisation=self.settings.organisation,
                paper=self.settings.paper,
                simulated=self.settings.simulated,
                logo=self._logo,
                root=root,
                links=links,
                index=index,
            )
        except TemplateError as error:
            place = within(getattr(error, "name", None) or "template", line=getattr(error, "lineno", "?"))
            raise Fault("template", place, cause=error.message) from None
