"""Stage 3's output: for each item and field, the cells that hold it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

from metalot.files.notes import Notes
from metalot.files.tables.cells import Cell
from metalot.files.tables.numbers import decimal_mark
from metalot.files.tables.table import Table

Place = Callable[[int], str]


class Labels(NamedTuple):
    """The periods that a strip's cells belong to. `grain` is what their heading calls them, such as "week"."""

    cells: tuple[Cell, ...]
    place: Place
    grain: str | None = None


class Strip(NamedTuple):
    """Cells along a row or a column. `place` names the cell at an index, and `heading` may state their unit."""

    cells: Sequence[Cell]
    place: Place
    heading: str
    labels: Labels | None = None
    # What was due before the first period.
    arrears: "Strip | None" = None
    # The decimal mark, where the cells come from a file that has its own.
    mark: str | None = None

    @property
    def is_blank(self) -> bool:
        return self.cells.count("") == len(self.cells)

    def part(self, first: int, end: int) -> "Strip":
        def shifted(place: Place) -> Place:
            return lambda index: place(index + first)

        labels = self.labels and Labels(self.labels.cells[first:end], shifted(self.labels.place), self.labels.grain)
        return self._replace(cells=self.cells[first:end], place=shifted(self.place), labels=labels)

    def followed_by(self, other: "Strip") -> "Strip":
        size = len(self.cells)

        def chained(first: Place, second: Place) -> Place:
            return lambda index: first(index) if index < size else second(index - size)

        labels = None
        if self.labels and other.labels:
            place = chained(self.labels.place, other.labels.place)
            labels = Labels(self.labels.cells + other.labels.cells, place, self.labels.grain)
        return self._replace(cells=[*self.cells, *other.cells], place=chained(self.place, other.place), labels=labels)


# The strips by item and field. A lone instance has the empty name.
Items = dict[str, dict[str, Strip]]


class Evidence(IntEnum):
    """How surely a table holds the problem's main field."""

    NONE = 0
    GUESSED = 1
    IMPLIED = 2
    NAMED = 3


@dataclass
class Part:
    """What one table holds."""

    table: Table
    items: Items = field(default_factory=dict)
    # Strips that hold for all its items, such as a row of capacities.
    shared: dict[str, Strip] = field(default_factory=dict)
    # Where the periods run across: their labels, by the positions of their columns.
    across: dict[tuple[int, ...], Labels] = field(default_factory=dict)
    evidence: Evidence = Evidence.NONE
    notes: Notes = field(default_factory=Notes)
    # The text that would name its item, if it is one of several such tables.
    caption: str = ""
    # Its other columns of text, each as a dictionary from the items to their cells.
    aliases: list[dict[str, str]] = field(default_factory=list)
    # Why it cannot be read, and why it does not give the main field.
    fault: str = ""
    lacking: str = ""
    # Whether it has headings, whether any of them names a field, and whether its items lack names.
    titled: bool = True
    has_fields: bool = False
    numbered: bool = False
    # The numbers of the rows that hold no data.
    skipped: set[int] = field(default_factory=set)


def place_in(table: Table, lines: Sequence[int], positions: Sequence[int]) -> Place:
    """One of `lines` and `positions` has a single entry, which holds for all cells."""
    return lambda index: table.place(lines[min(index, len(lines) - 1)], positions[min(index, len(positions) - 1)])


def mark_of(strips: Sequence[Strip], separator: str | None, notes: Notes) -> str:
    """The decimal mark that the strips' numbers show."""

    def place(cell: Cell) -> str:
        return next(strip.place(strip.cells.index(cell)) for strip in strips if cell in strip.cells)

    return decimal_mark(dict.fromkeys(chain.from_iterable(strip.cells for strip in strips)), place, separator, notes)
