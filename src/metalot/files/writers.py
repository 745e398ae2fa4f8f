"""Tables as CSV and xlsx. Text that a spreadsheet would run as a formula stays text."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from metalot.errors import InputError
from metalot.files.atomic import replacing, write_text
from metalot.problem import Table
from metalot.result import plain

_FORMULA_STARTS = ("=", "+", "-", "@")
_MOST_SHEET_ROWS = 1_048_575


def rows_of(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*(plain(column) for column in table.columns.values()), strict=True)


def write_json(path: Path, document: Any) -> None:
    write_text(path, json.dumps(document, allow_nan=False) + "\n")


def stream_csv(stream: TextIO, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(stream)
    writer.writerow(map(_csv_cell, headings))
    writer.writerows(map(_csv_cell, row) for row in rows)


def write_csv(path: Path, table: Table) -> None:
    text = io.StringIO()
    stream_csv(text, list(table.columns), rows_of(table))
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
    write_text(path, ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue())


def write_xlsx(path: Path, tables: Sequence[Table]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str | list | dict):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", _as_text(value)))
        text.data_type = "s"
        return text

    if any(len(column) > _MOST_SHEET_ROWS for table in tables for column in table.columns.values()):
        raise InputError(f"{path}: a worksheet holds at most {_MOST_SHEET_ROWS:,} rows; write CSV instead")
    workbook = Workbook(write_only=True)
    for table in tables:
        sheet = workbook.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", table.title)[:31])
        sheet.freeze_panes = "A2"
        for index, heading in enumerate(table.columns, 1):
            sheet.column_dimensions[get_column_letter(index)].width = max(12, min(len(heading) + 3, 40))
        for row in (list(table.columns), *rows_of(table)):
            sheet.append([cell(sheet, value) for value in row])
    with replacing(path) as file:
        workbook.save(file)


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if not isinstance(value, str | list | dict):
        return value
    text = _as_text(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text
