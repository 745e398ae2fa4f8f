"""Cells, and where they came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

# A blank cell is the empty text.
Cell = str | float
MOST_CELLS = 6_000_000
MOST_ROWS = 1_100_000
MOST_ITEMS = 100_000
# The headings must come within this many filled rows.
OPENING = 100
_MOST_NAMED = 6


class Line(NamedTuple):
    """A row that is not blank, numbered from 1, without its trailing blanks."""

    number: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]


class Strip(NamedTuple):
    """Cells along a row or a column. One of `rows` and `columns` has a single entry, which holds for all."""

    cells: Sequence[Cell]
    rows: Sequence[int]
    columns: Sequence[int]

    @classmethod
    def down(cls, lines: Sequence[Line], column: int) -> "Strip":
        return cls([line.at(column) for line in lines], [line.number for line in lines], [column])

    @classmethod
    def along(cls, line: Line, columns: Sequence[int]) -> "Strip":
        return cls([line.at(column) for column in columns], [line.number], columns)

    def reversed(self) -> "Strip":
        return Strip(self.cells[::-1], self.rows[::-1], self.columns[::-1])

    def place(self, index: int) -> str:
        return cell_name(self.rows[min(index, len(self.rows) - 1)], self.columns[min(index, len(self.columns) - 1)])


@dataclass
class Item:
    """The cells of one instance. A field has one strip, or one for each row of a matrix."""

    fields: dict[str, list[Strip]] = field(default_factory=dict)
    labels: Strip | None = None
    # The labels of a matrix's columns.
    periods: Strip | None = None


@dataclass
class Sheet:
    lines: list[Line]
    name: str = ""
    separator: str | None = None
    _assumed: dict[str, list[str]] = field(default_factory=dict)

    def opening_cells(self) -> Iterator[Cell]:
        return (cell for line in self.lines[:OPENING] for cell in line.cells[:OPENING])

    def assume(self, text: str, *cases: str) -> None:
        """Note an assumption, with the places or names that it applies to."""
        self._assumed.setdefault(text, []).extend(cases)

    def assumptions(self) -> Iterator[str]:
        for text, repeated in self._assumed.items():
            cases = list(dict.fromkeys(repeated))
            more = f" and {len(cases) - _MOST_NAMED:,} more" if len(cases) > _MOST_NAMED else ""
            yield f"{text}: {', '.join(cases[:_MOST_NAMED])}{more}" if cases else text


def cell_name(row: int, column: int) -> str:
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"cell {letters}{row}"


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    return repr(as_text(cell)[:60])


def make_line(number: int, cells: list[Cell]) -> Line:
    while cells and cells[-1] == "":
        cells.pop()
    return Line(number, cells)
