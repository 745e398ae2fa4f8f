"""Stage 1's output: sheets of cells, and the names of places on them."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import NamedTuple

from metalot.errors import InputError
from metalot.files.notes import column_name

# A blank cell is the empty text, and a date is its ISO text.
Cell = str | float
MOST_CELLS = 6_000_000
MOST_ROWS = 1_100_000
MOST_ITEMS = 100_000
# The headings must come within this many filled rows.
OPENING = 100
NEVER_CALCULATED = "#formula without a saved value"
_BLOCK = re.compile(r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,6})?:\$?([A-Z]{1,3})?\$?([1-9]\d{0,6})?")
_PADDING = " \t\r\n\xa0\u202f\u200b\u3000\ufeff"


class Percent(float):
    """A number that a workbook shows with a per cent sign; 2 % is 0.02."""


class Money(float):
    """A number that a workbook shows with a currency sign."""


class Duration(float):
    """A number that a workbook shows with a unit of time. Each unit has its own subclass."""

    unit = ""


class Block(NamedTuple):
    """Rows count from 1 and columns from 0."""

    rows: range
    columns: range

    @classmethod
    def parse(cls, text: str) -> "Block | None":
        """A range such as B3:H20, B:H or 3:20."""
        found = _BLOCK.fullmatch(text.replace(" ", "").upper())
        if not found or not (found[1] or found[2]) or not (found[3] or found[4]):
            return None
        rows = sorted((int(found[2] or 1), int(found[4] or MOST_ROWS)))
        columns = sorted((_column_index(found[1] or "A"), _column_index(found[3] or "ZZZ")))
        return cls(range(rows[0], rows[1] + 1), range(columns[0], columns[1] + 1))


@dataclass
class Sheet:
    """Each row lacks its trailing blanks, so a blank row is empty."""

    rows: list[list[Cell]]
    name: str = ""
    separator: str | None = None
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    # What follows a cell's name where several sheets or files are read, such as " of costs.csv".
    origin: str = ""
    # Whether the user has chosen these very cells, so that a blank row ends nothing.
    chosen: bool = False
    # Whether it comes from --join.
    joined: bool = False

    def within(self, block: Block) -> "Sheet":
        left = block.columns.start
        rows = [
            trimmed([""] * left + row[left : block.columns.stop]) if number in block.rows else []
            for number, row in enumerate(self.rows[: block.rows.stop - 1], 1)
        ]
        return replace(self, rows=rows, chosen=True)

    def without(self, block: Block) -> "Sheet":
        left, right = block.columns.start, block.columns.stop
        rows = [
            trimmed(row[:left] + [""] * len(row[left:right]) + row[right:]) if number in block.rows else row
            for number, row in enumerate(self.rows, 1)
        ]
        return replace(self, rows=rows)

    def place(self, row: int, column: int) -> str:
        return f"cell {column_name(column)}{row}{self.origin}"


def _column_index(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def ensure_within_limits(rows: int, cells: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"the table is past the limit of {MOST_ROWS:,} rows")
    if cells > MOST_CELLS:
        raise InputError(f"the table is past the limit of {MOST_CELLS:,} cells")


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    return repr(as_text(cell)[:60])


def trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def as_cell(value: object) -> Cell:
    """The cell for what a workbook or a DataFrame holds."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.strip(_PADDING))
    if isinstance(value, float):
        return value if value == value else ""
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta) and not value.seconds:
        return f"{value.days} days"
    if isinstance(value, int) and not isinstance(value, bool) and abs(value) < 2**53:
        return float(value)
    return "" if value is None else str(value)


class Interned(dict[object, Cell]):
    """The cell for each value. A long table repeats few texts many times, so each is made and kept once."""

    def __missing__(self, value: object) -> Cell:
        cell = self[value] = as_cell(value)
        return cell

    def rows(self, rows: Iterable[Iterable[object]]) -> list[list[Cell]]:
        found = list(map(list, map(map, repeat(self.__getitem__), rows)))
        return [row if row and row[-1] != "" else trimmed(row) for row in found]
