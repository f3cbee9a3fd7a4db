"""What the screen shows of a file: its cells as a grid, what each field can point at, and the series as read."""

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from needs.app import cells
from needs.app.columns import Column, read_columns
from needs.app.describing.form import SHEET_NAME, Form, Values
from needs.app.describing.grid import SHOWN_COLUMNS, grid_rows
from needs.app.workspace import State
from needs.data.confirming import description_of
from needs.data.file_kinds import file_layout, table_kind
from needs.data.loading import read_tables
from needs.data.opening import sheets_of
from needs.reading.cells.grid import letters_of
from needs.reading.described import Sheets
from needs.reading.interpreter.sheet import Sheet
from needs.reading.meaning.header_rows import with_header
from needs.reading.meaning.keys import date_columns
from needs.reading.pointing import Series, series_at
from needs.reading.stays.privacy import header_position
from needs.reading.table import Table
from needs.reading.values.numbers import is_number
from needs.vocabulary.description import Entry
from needs.vocabulary.errors import InputError
from needs.vocabulary.language import Language
from needs.vocabulary.layout import Layout
from needs.vocabulary.settings import parse_settings

HEADER_ROWS = 15
MOST_OPTIONS = 400


def tables_by(state: State, file: str, settings: Values) -> tuple[list[Table], list]:
    """That file alone, as those settings read it, and what was remarked."""
    own = state.settings.model_dump(include={"own_measures", "units", "model"}, exclude_unset=True)
    parsed = parse_settings(own | {"files": {file: settings}}, file)
    return read_tables({file: state.files[file]}, parsed, "input", [], cells.parse)


def first_form(state: State, file: str, measures: list[str]) -> Form:
    """The description that it has, or else the guesser's draft, or else what little could be guessed."""
    layout = file_layout(state.settings, file, table_kind(file))
    stated = layout.stated()
    with contextlib.suppress(InputError):
        if tables := tables_by(state, file, stated)[0]:
            return Form.of(description_of(tables), measures)
    form = Form.of(stated, measures)
    if not layout.read:
        form.is_list |= cells.is_private(file, state.files[file], layout)
        with contextlib.suppress(InputError):
            _guess_dates(form, Page(state, file, form).sheet(form.shared), layout)
    return form


def _guess_dates(form: Form, sheet: Sheet, layout: Layout) -> None:
    form.listing.setdefault("header_row", header_position(sheet.grid) + 1)
    body, origins = with_header(sheet.name, sheet.grid, layout)
    form.shared["header_row"] = origins.header_row
    if dated := date_columns(body, list(body.columns)):
        form.shared["date"] = origins[dated[0]].sources


@dataclass
class Page:
    state: State
    file: str
    form: Form
    # The sheet that was chosen to look at.
    chosen: str = ""

    @cached_property
    def sheets(self) -> Sheets:
        encoding = (self.form.listing if self.form.is_list else self.form.file).get("encoding")
        return sheets_of(self.file, cells.parse(self.file, self.state.files[self.file], encoding))

    def sheet(self, values: Values) -> Sheet:
        """The first that those keys read."""
        keys = values if self.form.is_list else self.form.shared | values
        named = keys.get("sheet") or []
        titles = [named] if isinstance(named, str) else named
        title = next((each for each in titles if each in self.sheets.titles), None)
        row = str(keys.get("header_row", ""))
        if row.isdigit() or not self.form.is_list:
            return self.sheets.open(title or next(iter(self.sheets.grids)), int(row) if row.isdigit() else 1)
        grid = self.sheets.grids[title := title or next(iter(self.sheets.grids))]
        return self.sheets.open(title, header_position(grid) + 1)

    @property
    def shown(self) -> Sheet:
        """Before any is read, the largest, since the first is often a cover."""
        values = self.form.listing if self.form.is_list else self.form.entries[0]
        read, grids = self.sheet(values), self.sheets.grids
        title = self.chosen if self.chosen in self.sheets.titles else read.title
        if not self.chosen and not (self.form.shared | values).get("sheet") and not self.form.is_complete:
            title = max(grids, key=lambda each: grids[each].size)
        return read if title == read.title else self.sheets.open(title, 0)

    def _entries_of(self, title: str) -> list[tuple[Sheet, Entry]]:
        found = []
        for values in [] if self.form.is_list else filter(None, self.form.entries):
            with contextlib.suppress(InputError, ValidationError):
                entry = Entry.model_validate(self.form.whole(values))
                found += [(sheet, entry) for sheet in self.sheets.read_by(entry) if sheet.title == title]
        return found

    def series_at(self, cell: str) -> Series | None:
        """`cell` is "row,column", each from 0."""
        sheet = self.shown
        row, column = (int(each) if each.isdigit() else -1 for each in cell.partition(",")[::2])
        is_inside = 0 <= row < len(sheet.grid) and 0 <= column < sheet.grid.shape[1]
        found = series_at(sheet.grid, row, column) if is_inside and is_number(sheet.grid.iat[row, column]) else None
        if found and len(self.sheets.titles) > 1:
            here = {"sheet": [sheet.title]}
            return replace(
                found, own=found.own | here, with_neighbours=found.with_neighbours and found.with_neighbours | here
            )
        return found

    def column_names(self, sheet: Sheet) -> list[str]:
        """By its header, where that tells it from the others."""
        unnamed = (lambda n: f"#{n + 1}") if self.form.is_list else (lambda n: f"column {letters_of(n)}")
        headers = sheet.headers[:MOST_OPTIONS]
        # The grid has room for rows that are longer than the first.
        while len(headers) > 1 and (sheet.grid[len(headers) - 1] == "").all():
            headers = headers[:-1]
        return [h if h and sheet.headers.count(h) == 1 else unnamed(n) for n, h in enumerate(headers)]

    def grid(self) -> dict[str, Any]:
        sheet = self.shown
        names = self.column_names(sheet)
        return {
            "title": sheet.title,
            "letters": [letters_of(position) for position in range(min(len(names), SHOWN_COLUMNS))],
            "rows": grid_rows(sheet, len(names), self._entries_of(sheet.title)),
            "header_row": sheet.header_row if self.form.is_list or self.form.is_complete else 0,
            "size": (len(sheet.grid), len(names)),
        }

    def sources(self, values: Values, key: str, language: Language) -> dict[str, str]:
        """What a field can point at: columns, and for most keys the rows across the top."""
        sheet = self.sheet(values)
        names = self.column_names(sheet)
        found = {name: f"{letters_of(n)}: {sheet.headers[n]}".rstrip(": ") for n, name in enumerate(names)}
        if key == "values":
            letters = map(letters_of, range(min(len(names), SHOWN_COLUMNS)))
            return found | {f"columns {each}:": language.say("describe.onwards", name=each) for each in letters}
        if self.form.is_list or key in ("fill_down", "percent_of"):
            return found
        rows = range(max(sheet.header_row - HEADER_ROWS, 0) + 1, sheet.header_row + 1)
        found |= {f"row {row}": language.say("describe.across", row=str(row)) for row in rows}
        has_sheets = len(self.sheets.titles) > 1 and key not in ("keep", "drop", "sum_over", "totals")
        return found | ({SHEET_NAME: language.say("describe.sheet_name")} if has_sheets else {})

    def labels(self, values: Values, source: str) -> list[str]:
        sheet = self.sheet(values)
        with contextlib.suppress(InputError):
            row = sheet.row_of(source)
            found = sheet.across(row) if row else sheet.down(sheet.column(source)).unique()
            return [label for label in dict.fromkeys(found) if label][:MOST_OPTIONS]
        return []

    def settings(self) -> Values:
        """The form's, with the header that each lettered column must keep standing under."""
        settings = self.form.settings()
        for entry in settings.get("read", []):
            sheet = self.sheet(entry)
            named = [each for value in entry.values() if isinstance(value, list | dict) for each in value]
            lettered = {f"column {letters_of(n)}": n for n, header in enumerate(sheet.headers) if header}
            positions = [lettered[each] for each in named if isinstance(each, str) and each in lettered]
            if expects := {f"{letters_of(n)}{sheet.header_row}": sheet.headers[n] for n in positions}:
                entry["expects"] = expects
        return settings

    def as_read(self, language: Language) -> tuple[list[Column], list[str]]:
        """Each series as it is drawn, and the warnings. Raises what stands in the way."""
        tables, notes = tables_by(self.state, self.file, self.settings())
        notes = [*notes, *(note for table in tables for note in table.notes)]
        texts = [note.text(language) for note in notes if note.warning or note.code.startswith(("stays_", "rows_"))]
        return [column for table in tables for column in read_columns(table, language)], texts
