"""One row of a sheet, and the single values that it may hold."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from metalot.fields import Shape
from metalot.files.tables.cells import OPENING, Cell, Sheet, as_text
from metalot.files.tables.headings import Kind, Vocabulary
from metalot.files.tables.labels import is_period
from metalot.files.tables.measures import is_unit, is_value, unit_within
from metalot.files.tables.numbers import DASHES, is_failed_value, is_text
from metalot.files.tables.table import Column, Table

_MOST_PAIRS = 8


class Line(NamedTuple):
    """A row that is not blank, numbered from 1."""

    number: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    def values(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]

    def is_indented_less_than(self, other: "Line") -> bool:
        return self.filled()[0] < other.filled()[0]

    @property
    def is_pair(self) -> bool:
        """Whether the row is a name and one number, perhaps with its unit."""
        name, *rest = self.values()
        return is_text(name) and not is_period(name) and 0 < len(rest) < 3 and sum(map(is_value, rest)) == 1

    @property
    def text(self) -> str:
        return " ".join(map(as_text, self.values()[:9]))


class Details(NamedTuple):
    """What a row such as `setup, 500` or `Item: Pump, On hand: 25` holds. Each setting is a table of one column."""

    settings: list[Table]
    item: str = ""


def is_named(line: Line, words: Vocabulary) -> bool:
    """Whether the row's name is a field's, as in `demand, 200, 150`."""
    return any(words.field(cell) and not is_unit(cell) for cell in line.values()[:3])


def details_of(line: Line, sheet: Sheet, words: Vocabulary) -> Details | None:
    entries = [(column, part) for column in line.filled() for part in _name_and_value(line.cells[column])]
    cells = [cell for _, cell in entries]

    def setting(name: int, values: Sequence[int], units: Sequence[Cell] = ()) -> Table:
        positions = range(entries[values[0]][0], entries[values[-1]][0] + 1)
        found = [cells[values[0]]] if len(values) == 1 else list(map(line.at, positions))
        column = Column(line.number, (cells[name], *filter(None, map(unit_within, units))), found)
        return Table(sheet, [column], positions, entries[name][0], turned=True)

    if values := _values_of_one_field(cells, words):
        return Details([setting(0, values, [*cells[1 : values[0]], *cells[values[-1] + 1 :]])])
    pairs = range(0, len(cells), 2)
    if (
        len(cells) % 2
        or len(pairs) > _MOST_PAIRS
        or not all(is_text(cell) and not is_period(cell) for cell in cells[::2])
    ):
        return None
    named = [at for at in pairs if _single_field(cells[at], words) and is_value(cells[at + 1])]
    items = [at for at in pairs if words.role(cells[at]) == "item" and not words.is_known(cells[at + 1])]
    # Without a colon, "Item, Pump" might be headings, and "A, x, setup, 5" a row of a table.
    declared = len(entries) > len(line.filled()) or str(cells[0]).endswith(":")
    if (declared and (named or items)) or (named and 0 in (*named, *items)):
        return Details([setting(at, [at + 1]) for at in named], as_text(cells[items[0] + 1]) if items else "")
    return None


def _values_of_one_field(cells: list[Cell], words: Vocabulary) -> list[int]:
    """The indices of the values, if the cells are a field's name, its value or list, and perhaps a unit or a remark."""
    name = _single_field(cells[0], words)
    if not name or any(words.field(cell) and not is_unit(cell) for cell in cells[1:OPENING]):
        return []
    kind, values = words.kinds[name], [index for index, cell in enumerate(cells) if is_value(cell)]
    if kind is Shape.NUMBERS:
        return values
    if kind in (Kind.NUMBER, Shape.COSTS) and len(values) == 1 and len(cells) < 5:
        is_row = any(cell in DASHES or is_failed_value(cell) for cell in cells)
        if not is_row and all(map(is_unit, cells[1 : values[0]])):
            return values
    return [1] if kind in (Kind.OTHER, Kind.NUMBER) and len(cells) == 2 and not words.role(cells[1]) else []


def _name_and_value(cell: Cell) -> tuple[Cell, ...]:
    found = re.fullmatch(r"([^\W\d][^:=]{0,60}?) *[:=] *(\S.*)", cell) if isinstance(cell, str) else None
    return found.groups() if found and ".py:" not in str(cell) else (cell,)


def _single_field(cell: Cell, words: Vocabulary) -> str | None:
    claim = words.claim(cell)
    return claim.field if claim and claim.field not in words.series else None
