"""Tables as one Excel workbook, in which text is only ever text."""

import io
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xlsxwriter

_SHEET_ROWS = 1_000_000
_EPOCH = pd.Timestamp("1899-12-30")


def workbook(tables: Mapping[str, pd.DataFrame], scratch: Path | None = None) -> bytes:
    """Sheets are built up in files under `scratch`, to bound memory."""
    try:
        return _write(tables, {"constant_memory": True, "tmpdir": scratch})
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None


def _write(tables: Mapping[str, pd.DataFrame], options: dict) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        bold, day, text = (
            book.add_format(style) for style in ({"bold": True}, {"num_format": "yyyy-mm-dd"}, {"num_format": "@"})
        )
        for name, table in tables.items():
            for first in range(0, max(len(table), 1), _SHEET_ROWS):
                sheet = book.add_worksheet(f"{name} {first // _SHEET_ROWS + 1}" if first else name)
                part, columns = table.iloc[first : first + _SHEET_ROWS], []
                for index, (header, values) in enumerate(part.items()):
                    kind = values.dtype.kind
                    write = {"b": sheet.write_boolean, "O": sheet.write_string}.get(kind, sheet.write_number)
                    style = {"M": day, "O": text}.get(kind)
                    values = (
                        (values - _EPOCH).dt.days
                        if kind == "M"
                        else values.map(str, na_action="ignore")
                        if kind == "O"
                        else values
                    )
                    sheet.set_column(
                        index, index, 26 if header in ("location", "name") else max(len(str(header)) + 3, 11), style
                    )
                    sheet.write_string(0, index, str(header), bold)
                    columns.append((write, style, values.tolist(), values.notna().tolist()))
                for row in range(len(part)):
                    for index, (write, style, values, known) in enumerate(columns):
                        if known[row]:
                            write(row + 1, index, values[row], style)
                sheet.freeze_panes(1, 0)
                sheet.autofilter(0, 0, len(part), len(columns) - 1)
    return content.getvalue()
