"""Part of stage 5: the unit that a heading, a cell or the caller states for a field."""

import re
from typing import NamedTuple

from metalot.errors import InputError
from metalot.fields import Dimension
from metalot.files.tables.cells import Cell, Duration, Percent, quoted
from metalot.files.tables.headings import AMOUNTS, Vocabulary
from metalot.files.tables.lexicon import key_of
from metalot.files.tables.measures import duration_in, split_measure
from metalot.files.tables.numbers import is_money, is_percent, to_number

_SHARES = (Dimension.SHARE, Dimension.INTEREST, Dimension.HOLDING)
_UNTIMED = (Dimension.QUANTITY, Dimension.MONEY, Dimension.PRICE)


class Stated(NamedTuple):
    """A field's unit as the heading states it, with what one of its cells adds."""

    field: str
    heading: str
    suffix: str = ""
    percent: bool = False

    @classmethod
    def of(cls, field: str, heading: str, cell: Cell) -> "Stated":
        number, suffix = (isinstance(cell, str) and split_measure(cell)) or (cell, "")
        return cls(field, heading, cell.unit if isinstance(cell, Duration) else suffix, is_percent(number))

    def __str__(self) -> str:
        return quoted(" ".join(filter(None, (self.heading or self.field, self.suffix))))


def ensure_suits(stated: Stated, words: Vocabulary, size: float) -> None:
    """A heading's unit is judged when it claims a field. This judges the cells' own: "45 min" is no cost."""
    name, dimension = stated.field, words.dimensions[stated.field]
    # A column of units, and a value from the caller, put theirs in brackets after the heading.
    named = name in words.columns or "cost" in key_of(stated.heading)
    added = None if named else re.search(r"\((\w+s|min|h)\)$", stated.heading)
    time = duration_in(stated.suffix or (added[1] if added else ""))
    if size and dimension is Dimension.DEVIATION and time not in (None, "period"):
        raise InputError(
            f"{stated} may be the deviation of a time, such as the lead time (--set {name}=NUMBER gives the "
            f"demand's), or that of a {time}'s demand (--unit {name}=units/{time})"
        )
    timed = time not in (None, "period") and dimension in _UNTIMED and name not in (*words.series, "capacity")
    if size and (timed or (stated.percent and dimension not in _SHARES)):
        unit = "units" if dimension in AMOUNTS else "money" if dimension in _UNTIMED else "periods"
        raise InputError(
            f"{stated} holds {'a time' if timed else 'a percentage'}, but {name} is {dimension.value}. Give it with "
            f"--set {name}=NUMBER, or take the numbers as they stand with --unit {name}={unit}"
        )


def measure_in(value: object) -> tuple[Cell, str] | None:
    """The number and the unit in a value from the caller, such as "95%" or "14 days"."""
    if not isinstance(value, str):
        return None
    text, unit = split_measure(value.strip()) or (value.strip(), "")
    number = to_number(text, ".") or to_number(text, ",")
    if number is None or not (unit or is_percent(text) or is_money(text)):
        return None
    return Percent(number) if is_percent(text) else number, unit and f"({unit})"
