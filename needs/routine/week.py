"""The week's steps in order, and what happens when one fails."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
from filelock import Timeout

from needs.data.dataset import Dataset, counted_rows
from needs.plumbing.locks import held
from needs.plumbing.parallel import Progress, Workers
from needs.reading.cells.encodings import decode
from needs.reading.cells.sources import read_file
from needs.reading.settings_file import save_settings
from needs.routine import mail, webhook
from needs.routine.delivery import FRESH_DAYS, OVERVIEW, Briefing, briefings, letter, wishes
from needs.routine.environment import Secrets
from needs.routine.ledger import Ledger
from needs.routine.notice import Ways, tell_owner, ways_in
from needs.routine.open_meteo import SOURCE, NoArchive, update_weather
from needs.routine.outcome import HeldBack, Outcome, SourceState
from needs.routine.sources.reading import in_settings
from needs.routine.store import Store
from needs.routine.updating import is_only_weather, refuse_stale, update_source
from needs.runs.briefings import Pages
from needs.runs.report import write_report
from needs.vocabulary.errors import InputError, NeedsError, did_you_mean
from needs.vocabulary.faults import Fault
from needs.vocabulary.language import Language
from needs.vocabulary.notes import Note
from needs.vocabulary.questions import Question
from needs.vocabulary.settings import Settings, dotted, read_settings

FAILED = 1
SOURCE_FAILED = 3


# The webhook's name in the ledger, which is no address.
WEBHOOK = "webhook"


@dataclass(frozen=True, kw_only=True)
class Options:
    dry_run: bool = False
    accept_columns: bool = False
    accept_changes: bool = False
    jobs: int | None = None


@dataclass(frozen=True)
class WeeklyRun:
    """`folder` is None if no briefing was written. `mailed` says what was sent, and why nothing else was."""

    folder: Path | None
    mailed: list[str]
    warnings: list[str]
    errors: list[str]
    exit_code: int


@dataclass
class Week:
    """One run of the routine. The owner is told of `errors`, `lapses` and `questions`. Errors set the exit code."""

    folder: Path
    today: pd.Timestamp
    options: Options
    settings: Settings = field(default_factory=Settings, repr=False)
    secrets: Secrets = field(default_factory=Secrets, repr=False)
    errors: list[str] = field(default_factory=list)
    lapses: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # A line for each message that was sent, or would have been, and for each that was not due.
    mailed: list[str] = field(default_factory=list)
    sent: int = 0
    sources: dict[str, SourceState] = field(default_factory=dict)
    # The places whose counts are in doubt. Their briefings are not sent.
    held: set[str] = field(default_factory=set)
    run: Path | None = None
    exit_code: int = 0

    def fail(self, text: str, exit_code: int = FAILED) -> None:
        self.errors.append(self.secrets.hide(text))
        self.exit_code = self.exit_code or exit_code

    @contextlib.contextmanager
    def step(self, name: str, exit_code: int = FAILED, source: str = "") -> Iterator[None]:
        """Whatever goes wrong inside is noted for the owner. With an `exit_code` of 0, the week goes on regardless."""
        try:
            yield
        except Exception as error:
            # Only our own messages are known to quote no cell.
            cause = str(error) if isinstance(error, NeedsError) else f"unexpected {type(error).__name__}."
            if isinstance(error, OSError) and error.strerror:
                cause = f"{error.filename or 'a file'}: {error.strerror}."
            if source:
                state = error.state if isinstance(error, HeldBack) else "failed"
                self.sources[source] = SourceState(state=state, cause=self.secrets.hide(cause))
            if exit_code:
                self.fail(f"{name}: {cause}", exit_code)
            else:
                without = "" if isinstance(error, NoArchive) else " The forecast goes on without new weather."
                self.lapses.append(self.secrets.hide(f"{name}: {cause}{without}"))

    def _take(self, name: str, store: Store) -> list[Note]:
        """Bring one source up to date. Returns the warnings of its open questions, which the pages repeat."""
        accepted = {"accept_columns": self.options.accept_columns, "accept_changes": self.options.accept_changes}
        update = update_source(name, store, self.today, self.secrets, **accepted)
        self.warnings += [self.secrets.hide(str(note)) for note in update.warnings if not note.is_open_question]
        self._ask(update.questions)
        newest = update.newest and update.newest.date()
        self.sources[name] = SourceState(state="current", taken=self.today.date(), newest=newest)
        if update.held:
            self.held |= update.held
            self.sources[name].state, self.sources[name].cause = "partial", self.secrets.hide(update.cause)
            self.fail(f"[{dotted('sources', name)}]: {update.cause} The other places were updated.")
        if update.settings:
            written = "; ".join(f"{key} = {value}" for key, value in update.settings.items())
            self.warnings.append(f"needs.toml now says: {written}")
            save_settings(file := self.folder / "needs.toml", update.settings)
            self.settings = read_settings(decode(file.name, read_file(file)), file.absolute())
        return [note for note in update.warnings if note.is_open_question]

    def update(self) -> Dataset | None:
        """The data as of today, unless a source has failed on which all briefings rest."""
        store, open_notes, failed = Store(self.folder, self.settings), list[Note](), []
        for name in self.settings.sources:
            section, is_needed = f"[{dotted('sources', name)}]", not is_only_weather(name, store)
            with self.step(section, SOURCE_FAILED * is_needed, source=name):
                open_notes += self._take(name, store)
            if is_needed and not self.sources[name].taken:
                failed.append(name)
            store = store if store.settings is self.settings else Store(self.folder, self.settings)
        self.held |= {place for name in failed for place in store.places_of(name)}
        fed = {place for name in self.settings.sources for place in store.places_of(name)}
        if failed and (fed <= self.held or not all(map(store.places_of, failed))):
            self.exit_code = SOURCE_FAILED
            return None
        if store.dataset is None or not store.dataset.of_kind("series"):
            raise Fault("no_counts_at_all", "")
        longest = max((source.stale_days or 0 for source in self.settings.sources.values()), default=0)
        known = len(self.errors)
        with self.step(store.dataset.source, SOURCE_FAILED):
            refuse_stale(counted_rows(store.dataset.series), self.today, longest)
        if len(self.errors) > known:
            return None
        if self.settings.open_meteo:
            with self.step(SOURCE, 0, source=SOURCE):
                update_weather(store, store.dataset, self.settings.open_meteo, self.today, self.secrets)
                self.sources[SOURCE] = SourceState(state="current", taken=self.today.date())
        self._ask([question for question in store.dataset.questions if question.is_pressing])
        return replace(store.dataset, load_notes=(*store.dataset.load_notes, *open_notes)).at(self.today)

    def _ask(self, questions: list[Question]) -> None:
        """The owner is told of those without whose answer counts may be wrong or missing."""
        for question in questions:
            text = self.secrets.hide(in_settings(question))
            (self.questions if question.affects_counts else self.warnings).append(text)

    def report(self, dataset: Dataset, progress: Progress) -> Pages:
        folder = self.folder / "reports" / f"{self.today:%Y-%m-%d}"
        with Workers(self.options.jobs) as workers:
            pages, _ = write_report(dataset, folder, workers=workers, progress=progress, today=self.today)
        self.run = folder
        self.warnings += [str(note) for note in pages.tables.notes if note.warning]
        for location, reason in pages.failures.items():
            self.fail(f"{location}: {reason}")
        return pages

    def _sendable(self, pages: Pages, wanted: set[str]) -> dict[str, Briefing]:
        """A place that has fallen silent is held back, though the others report."""
        assert self.run
        found, places = briefings(pages, self.run), pages.tables.places.index
        newest = max((briefing.newest for briefing in found.values()), default=self.today)
        closed = set(pages.tables.panel.dataset.closed)
        self.warnings += [f"{place}: it is under [closed], so it is not mailed." for place in sorted(closed & wanted)]
        for location in sorted(wanted):
            if location in self.held | closed:
                found.pop(location, None)
            elif location != OVERVIEW and location not in places:
                self.fail(f'[delivery]: the data have no location "{location}".{did_you_mean(location, places)}')
            elif location not in found:
                self.fail(f"{location or 'The overview'}: there is no PDF, so none was sent. See the run's warnings.")
            elif (newest - found[location].newest).days > FRESH_DAYS:
                day = found.pop(location).newest
                self.fail(f"{location}: its newest count is of {day:%Y-%m-%d}, so its briefing was not sent.")
        return found

    def _send(self, address: str, due: list[Briefing], language: Language, ledger: Ledger) -> None:
        subject, paragraphs = letter(due, self.today, language)
        if address == WEBHOOK and self.settings.webhook:
            webhook.post(self.settings.webhook, subject, paragraphs, self.secrets)
        elif delivery := self.settings.delivery:
            pdfs = dict.fromkeys(briefing.pdf for briefing in sorted(due, key=lambda each: -each.alert.rank))
            message = mail.compose(delivery.sender, address, subject, "\n\n".join(paragraphs), pdfs)
            # If it has to be sent again, it must be the same message.
            message.replace_header("Date", ledger.unconfirmed.setdefault(message["Message-ID"], message["Date"]))
            ledger.write(self.folder)
            mail.send(message, address, delivery, self.secrets)
            del ledger.unconfirmed[message["Message-ID"]]
        self.sent += 1

    def _wishes(self) -> dict[str, dict[str, bool]]:
        """The webhook comes first, since a mail server that is down ends the round."""
        hook, delivery = self.settings.webhook, self.settings.delivery
        posted = {WEBHOOK: dict.fromkeys(hook.locations or [OVERVIEW], False)} if hook and hook.headlines else {}
        return posted | (wishes(delivery) if delivery else {})

    def deliver(self, pages: Pages) -> None:
        if not (wanted := self._wishes()):
            self.mailed.append("Nothing was sent: needs.toml names no recipient under [delivery].")
            return
        ledger, dry_run = Ledger.read(self.folder), self.options.dry_run
        found = self._sendable(pages, {location for own in wanted.values() for location in own})
        for address, own in wanted.items():
            told, ready = ledger.recipients.setdefault(address, {}), [place for place in own if place in found]
            told |= {new: told[old] for old in list(told) if (new := self.settings.now_called(old)) not in told}
            due = {place: each for place in ready if (each := found[place].due(told.get(place), own[place]))}
            try:
                if due and not dry_run:
                    self._send(address, list(due.values()), pages.layouts.language, ledger)
            except mail.Unreachable:
                raise
            except NeedsError as error:
                self.fail(str(error))
                continue
            self.mailed.append(_line(address, list(due.values()), [own[place] for place in ready], dry_run))
            if not dry_run:
                told |= {place: found[place].told(told.get(place), is_sent=place in due) for place in ready}
                ledger.write(self.folder)

    def result(self) -> WeeklyRun:
        unsent = ["Nothing was sent: no briefing was written."] if self.run is None else []
        warnings = [*self.lapses, *self.questions, *self.warnings]
        return WeeklyRun(self.run, [*unsent, *self.mailed], warnings, self.errors, self.exit_code)

    def write_outcome(self) -> None:
        """A source that failed keeps the days of its last success."""
        before = Outcome.read(self.folder)
        for name, old in before.sources.items() if before else ():
            if not (state := self.sources.setdefault(name, old)).taken:
                state.taken, state.newest = old.taken, old.newest
        outcome = Outcome(
            day=self.today.date(),
            dry_run=self.options.dry_run,
            is_written=self.run is not None,
            sent=self.sent,
            errors=[*self.errors],
            mailed=[*self.lapses, *self.mailed],
            sources=self.sources,
        )
        outcome.write(self.folder)

    def finish(self, ways: Ways) -> None:
        """Tell the owner of any trouble, and note how the run ended."""
        if (self.errors or self.lapses or self.questions) and not self.options.dry_run:
            outcome = "Run `needs weekly` again once it is mended. Nothing will be sent twice."
            if self.run is None:
                outcome = f"No briefing was written or sent, and the stored data are whole. {outcome}"
            paragraphs = [*self.errors, *self.lapses, *self.questions, *([outcome] if self.errors else [])]
            trouble = "failed" if self.errors else "has a question" if self.questions else "lacked weather"
            told, failed = tell_owner(self.folder, ways, self.today, trouble, paragraphs, self.secrets)
            self.mailed += [f"Told {name}" for name in told]
            for text in failed:
                self.fail(text)
        # Whatever keeps this from being written has been reported already.
        with contextlib.suppress(NeedsError, OSError):
            self.write_outcome()


def _line(address: str, due: list[Briefing], only_rises: list[bool], dry_run: bool) -> str:
    """What went to one recipient, or why nothing did."""
    if due:
        names = ", ".join(briefing.pdf.name + (" (a correction)" if briefing.corrects else "") for briefing in due)
        what = f"the headlines of {names}" if address == WEBHOOK else names
        return f"{'Would send' if dry_run else 'Sent'} to {address}: {what}"
    if not only_rises:
        return f"Nothing was sent to {address}: its briefings were held back."
    cause = "no alert has risen" if all(only_rises) else "there is no newer count, and no alert has risen"
    return f"Nothing was sent to {address}: {cause} since the last run."


def run_week(folder: Path, today: pd.Timestamp, options: Options, progress: Progress) -> Week:
    file = folder / "needs.toml"
    if not file.is_file():
        raise Fault("no_settings", file)
    week, text = Week(folder, today, options), decode(file.name, read_file(file))
    try:
        week.settings = read_settings(text, file.absolute())
    except InputError as error:
        week.fail(str(error))
        week.finish(ways_in(text))
        raise
    with contextlib.ExitStack() as stack:
        is_running = False
        with week.step(folder.resolve().name):
            try:
                stack.enter_context(held(folder / ".weekly.lock"))
            except Timeout:
                is_running = True
            if not is_running and (dataset := week.update()):
                week.deliver(week.report(dataset, progress))
        if is_running:
            raise NeedsError(f"{folder}: `needs weekly` is running here already.")
        week.finish(Ways(week.settings.delivery, week.settings.webhook))
    return week
