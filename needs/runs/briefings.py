"""Drawing a run's briefings and overview. One location's failure does not stop the others."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import starmap

from needs.planning.following import last_years_plan
from needs.plumbing.parallel import Progress, Workers
from needs.plumbing.staging import Staging
from needs.reporting.document import Document, Section
from needs.reporting.drawing.html import Layouts
from needs.reporting.outlook import Outlook, link_places
from needs.reporting.pages.briefing import briefing
from needs.reporting.pages.following import following_blocks
from needs.reporting.pages.overview import overview
from needs.reporting.run_tables import RunTables
from needs.reporting.season import paper as season
from needs.runs.formats import Drawn, Paper, draw, failure
from needs.runs.names import file_stems
from needs.vocabulary.language import Language, load_language
from needs.vocabulary.settings import Settings


def layouts_for(settings: Settings) -> Layouts:
    language = load_language(settings.report.language, settings.report.templates)
    return Layouts(settings.report, language.with_units(settings.unit_names).with_rates(settings.rates))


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
        self.failures[location] = failure(error)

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


def write_briefings(
    pages: Pages,
    wanted: list[str],
    *,
    kept: Collection[str],
    formats: Collection[str],
    workers: Workers,
    staging: Staging,
    progress: Progress,
) -> None:
    """The web pages, and the papers in those `formats`. `kept` are the files of this run that are there already."""
    tables, layouts, say = pages.tables, pages.layouts, pages.layouts.language.say
    as_of, stems, web = tables.forecast.as_of, file_stems(tables.places), {}
    chosen = [outlook for outlook in pages.outlooks.values() if not wanted or outlook.id in wanted]
    links = {o.id: f"web/{stems[o.id]}.html" for o in pages.outlooks.values()}
    links = {place: link for place, link in links.items() if not wanted or place in wanted or link in kept}
    # The overview takes longest, so it starts first. It is drawn again only if a briefing then fails.
    summary, listed = pages.overview(links), len(links)

    def paper_links(stem: str) -> list[tuple[str, str]]:
        names = {"pdf": "PDF", "docx": "Word"}
        return [(f"{stem}.{kind}", name) for kind, name in names.items() if kind in formats or f"{stem}.{kind}" in kept]

    def tasks() -> Iterator[tuple[Paper | str]]:
        yield (Paper.of("overview", summary, as_of, layouts, [f for f in formats if f"overview.{f}" not in kept]),)
        for outlook in chosen:
            try:
                document, stem = pages.briefing(outlook.row), stems[outlook.id]
                navigation = [("index.html", say("kind.overview")), *paper_links(stem)]
                web[outlook.id] = layouts.html(document, as_of, "../../", navigation)
                yield (Paper.of(stem, document, as_of, layouts, formats),)
            except Exception as error:
                yield (failure(error),)

    def write(drawn: Drawn) -> None:
        tables.notes += {str(note): note for note in drawn.notes if note not in tables.notes}.values()
        for name, content in drawn.files.items():
            staging.write(name, content)

    total = len(chosen) + 1
    progress("Briefings", 0, total)
    results = workers.map(draw, tasks(), total) if formats else starmap(draw, tasks())
    overall = next(results)
    for done, (outlook, drawn) in enumerate(zip(chosen, results, strict=True), start=1):
        write(drawn)
        if drawn.failure:
            pages.failures.setdefault(outlook.id, drawn.failure)
            del links[outlook.id]
        else:
            staging.write(links[outlook.id], web.pop(outlook.id))
        progress("Briefings", done, total)

    if len(links) < listed:
        summary = pages.overview(links)
        overall = draw(Paper.of("overview", summary, as_of, layouts, formats))
    index = sorted(
        ((address, tables.places["name"][place]) for place, address in links.items()), key=lambda link: link[1]
    )
    navigation = [*paper_links("overview"), ("tables.xlsx", "Excel")]
    staging.write("index.html", layouts.html(summary, as_of, "", navigation, index))
    write(overall)
    if overall.failure:
        pages.failures["overview"] = overall.failure
    for name, content in layouts.assets.items():
        staging.write(name, content)
    progress("Briefings", total, total)
