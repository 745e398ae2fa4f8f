"""The sheets of an xlsx file."""

import datetime
import io
import re
import warnings
import zipfile
from contextlib import closing
from itertools import repeat
from typing import Any

from openpyxl import load_workbook

from metalot.errors import InputError, unknown
from metalot.files.tables.sheet import MOST_CELLS, MOST_ROWS, Cell, Sheet, make_line

MOST_UNPACKED = 100 * 2**20
# Parts other than the sheets are parsed whole, at many times their size.
_MOST_OTHER_PART = 16 * 2**20
NEVER_CALCULATED = "#formula without a saved value"


def read_sheets(data: bytes, wanted: str | int | None) -> list[Sheet]:
    """The sheet asked for, by name or number, or else all visible ones."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read(data, wanted)
    except InputError:
        raise
    except Exception as error:
        # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each in its own way.
        raise InputError(f"not an xlsx workbook, or a damaged one ({type(error).__name__})") from None


def _read(data: bytes, wanted: str | int | None) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
        others = [part.file_size for part in parts if "worksheets/" not in part.filename]
        if sum(part.file_size for part in parts) > MOST_UNPACKED or max(others, default=0) > _MOST_OTHER_PART:
            raise InputError(f"the workbook unpacks past the limit of {MOST_UNPACKED // 2**20} MB; save it as CSV")
        uncalculated = rb"(?:</f>|<f\b[^<>]*/>)(?!<v[^<>/]*>[^<])"
        doubtful = any(re.search(uncalculated, archive.read(part)) for part in parts)
    with closing(_open(data, values=True)) as book:
        titles = [sheet.title for sheet in book.worksheets if wanted is not None or sheet.sheet_state == "visible"]
        formulas = _open(data, values=False) if doubtful else None
        chosen = titles if wanted is None else [_title(titles, wanted)]
        sheets, room = [], MOST_CELLS
        for title in chosen:
            sheets.append(_sheet(book[title], formulas[title] if formulas else None, room))
            room -= sum(len(line.cells) for line in sheets[-1].lines)
        return sheets


def _open(data: bytes, values: bool) -> Any:
    return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _title(titles: list[str], wanted: str | int) -> str:
    for title in titles:
        if title.strip().casefold() == str(wanted).strip().casefold():
            return title
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(unknown("sheet", wanted, titles))


def _sheet(values: Any, formulas: Any, room: int) -> Sheet:
    for source in filter(None, (values, formulas)):
        source.reset_dimensions()  # some programs store a wrong size
    lines = []
    for number, (row, written) in enumerate(
        zip(values.rows, formulas.rows if formulas else repeat(()), strict=False), 1
    ):
        room -= len(row)
        if room < 0 or number > MOST_ROWS:
            raise InputError(f"the workbook is past the limit of {MOST_CELLS:,} cells")
        cells = [_cell(cell.value) for cell in row]
        for column, cell in enumerate(written):
            # A formula whose saved value is the empty text has the type "str".
            if cell.data_type == "f" and cells[column] == "" and row[column].data_type == "n":
                cells[column] = NEVER_CALCULATED
        if (line := make_line(number, cells)).cells:
            lines.append(line)
    return Sheet(lines, values.title)


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
