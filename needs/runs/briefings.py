"""Drawing a run's briefings and overview. One location's failure does not stop the others."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from needs.planning.following import last_years_plan
from needs.plumbing.parallel import Progress, Workers
from needs.plumbing.staging import Staging
from needs.reporting.document import Document, Section
from needs.reporting.drawing.html import Layouts
from needs.reporting.drawing.pdf import try_pdf
from needs.reporting.outlook import Outlook, link_places
from needs.reporting.pages.briefing import briefing
from needs.reporting.pages.following import following_blocks
from needs.reporting.pages.overview import overview
from needs.reporting.run_tables import RunTables
from needs.reporting.season import paper as season
from needs.runs.names import file_stems
from needs.vocabulary.language import Language, load_language
from needs.vocabulary.settings import Settings


def layouts_for(settings: Settings) -> Layouts:
    language = load_language(settings.report.language, settings.report.templates)
    return Layouts(settings.report, language.with_units(settings.unit_names))


@dataclass
class Pages:
    """The documents of one run. `failures` has the reason for each location that has none."""

    tables: RunTables
    layouts: Layouts
    outlooks: dict[int, Outlook] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for row, location in enumerate(self.tables.panel.ids):
            if self.tables.assessor.forecasted[row]:
                try:
                    outlook = Outlook(self.tables, row)
                    self.outlooks[row], _ = outlook, outlook.leading
                except Exception as error:
                    self.fail(location, error)
        link_places(self.outlooks)

    def fail(self, location: str, error: Exception) -> None:
        self.failures[location] = f"{type(error).__name__}: {error}"

    @cached_property
    def _papers(self) -> season.Papers:
        """A month's count says nothing of the coming fortnight, so monthly counts get a season's papers."""
        return season.Papers(self.tables.season, last_years_plan(self.tables.season))

    def briefing(self, row: int, language: Language | None = None, links: dict[str, str] | None = None) -> Document:
        language = language or self.layouts.language
        if not self.tables.panel.is_monthly:
            return briefing(self.outlooks[row], language)
        document = season.paper(replace(self._papers, links=links or {}), self.tables.season.places[row], language)
        if following := following_blocks(self.outlooks[row], language):
            document.sections.insert(-1, Section("following", language.say("question.season"), following))
        return document

    def overview(self, links: dict[str, str], language: Language | None = None) -> Document:
        language = language or self.layouts.language
        if self.tables.panel.is_monthly:
            return season.overview(replace(self._papers, links=links), language)
        return overview(self.tables, list(self.outlooks.values()), self.failures, language, links)

    def for_print(self, document: Document) -> str:
        return self.layouts.html(document, self.tables.forecast.as_of, "")


def write_briefings(
    pages: Pages,
    wanted: list[str],
    *,
    kept: Collection[str],
    pdf: bool,
    workers: Workers,
    staging: Staging,
    progress: Progress,
) -> None:
    """The web pages and, with `pdf`, the PDFs. `kept` are the files of this run that are in the folder already."""
    tables, layouts, say = pages.tables, pages.layouts, pages.layouts.language.say
    as_of, stems, web = tables.forecast.as_of, file_stems(tables.places), {}
    chosen = [outlook for outlook in pages.outlooks.values() if not wanted or outlook.id in wanted]
    links = {o.id: f"web/{stems[o.id]}.html" for o in pages.outlooks.values()}
    links = {place: link for place, link in links.items() if not wanted or place in wanted or link in kept}
    # The overview takes longest, so it starts first. It is drawn again only if a briefing then fails.
    summary, listed = pages.overview(links), len(links)

    def pdf_link(stem: str) -> list[tuple[str, str]]:
        return [(f"{stem}.pdf", "PDF")] if pdf else []

    def tasks() -> Iterator[tuple]:
        yield pages.for_print(summary) if "overview.pdf" not in kept else None, layouts.assets
        for outlook in chosen:
            try:
                document = pages.briefing(outlook.row)
                navigation = [("index.html", say("kind.overview")), *pdf_link(stems[outlook.id])]
                web[outlook.id] = layouts.html(document, as_of, "../../", navigation)
                yield pages.for_print(document) if pdf else web[outlook.id], layouts.assets
            except Exception as error:
                pages.fail(outlook.id, error)
                yield None, {}

    total = len(chosen) + 1
    progress("Briefings", 0, total)
    drawn = workers.map(try_pdf, tasks(), total) if pdf else ((b"" if html else "", []) for html, _ in tasks())
    summary_pdf, troubles = next(drawn)
    for done, (outlook, (content, notes)) in enumerate(zip(chosen, drawn, strict=True), start=1):
        troubles += [note for note in notes if note not in troubles]
        if isinstance(content, bytes):
            staging.write(links[outlook.id], web.pop(outlook.id))
            if pdf:
                staging.write(f"{stems[outlook.id]}.pdf", content)
        else:
            pages.failures.setdefault(outlook.id, content)
            del links[outlook.id]
        progress("Briefings", done, total)

    if len(links) < listed:
        summary = pages.overview(links)
        summary_pdf = try_pdf(pages.for_print(summary), layouts.assets)[0] if pdf else b""
    index = sorted(
        ((address, tables.places["name"][place]) for place, address in links.items()), key=lambda link: link[1]
    )
    navigation = [*pdf_link("overview"), ("tables.xlsx", "Excel")]
    staging.write("index.html", layouts.html(summary, as_of, "", navigation, index))
    if isinstance(summary_pdf, bytes) and pdf:
        staging.write("overview.pdf", summary_pdf)
    elif isinstance(summary_pdf, str) and summary_pdf:
        pages.failures["overview"] = summary_pdf
    for name, content in layouts.assets.items():
        staging.write(name, content)
    tables.notes += {str(note): note for note in troubles}.values()
    progress("Briefings", total, total)
