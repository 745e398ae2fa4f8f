"""Stage 6: each field's value, from its cells, the calendar and the units."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np

from metalot.errors import InputError
from metalot.fields import Dimension, Shape
from metalot.files.notes import IGNORED, Notes
from metalot.files.tables.calendar import Calendar
from metalot.files.tables.cells import Cell, quoted
from metalot.files.tables.headings import PRICE, UNIT_COST, Kind, Vocabulary
from metalot.files.tables.lexicon import key_of
from metalot.files.tables.measures import split_measure
from metalot.files.tables.numbers import DASHES, currency_in, to_number
from metalot.files.tables.stated import Stated
from metalot.files.tables.strips import Strip
from metalot.files.tables.units import MONEY, Units

_Value = TypeVar("_Value")
_ZERO_AS_DASH = (Dimension.QUANTITY, Dimension.MONEY, Dimension.PRICE)
_UNDATED = key_of("order open transit")
_INFINITY = ("inf", "infinity", "∞")
_PLAIN = re.compile(r"[\d., ]+")
_OPENING = key_of("opening beginning starting initial anfangsbestand")


class _Numbers(dict[Cell, float]):
    """Each distinct cell is parsed once. What is no number gives NaN."""

    def __init__(self, mark: str) -> None:
        self.mark = mark

    def __missing__(self, cell: Cell) -> float:
        number = to_number(cell, self.mark)
        if number is None and (measure := split_measure(str(cell))):
            number = to_number(measure[0], self.mark)
        self[cell] = number = (np.inf if str(cell).casefold() in _INFINITY else np.nan) if number is None else number
        return number


def statements(name: str, strip: Strip) -> dict[Stated, Cell]:
    """The units in which a strip's cells are written, each with its first cell."""
    cells = strip.cells
    kinds = set(map(type, cells))
    if kinds == {float} or (kinds == {str} and _PLAIN.fullmatch("".join(cells))):  # type: ignore[arg-type]
        return {Stated(name, strip.heading): next(cell for cell in cells if cell != "")}
    found: dict[Stated, Cell] = {}
    for cell in cells:
        if cell != "" and cell not in DASHES:
            found.setdefault(Stated.of(name, strip.heading, cell), cell)
    return found


class Values:
    """Turns one item's strips into values."""

    def __init__(self, words: Vocabulary, calendar: Calendar | None, units: Units, mark: str, notes: Notes) -> None:
        self.words, self.calendar, self.units, self.mark, self.notes = words, calendar, units, mark, notes
        self._parsed = {own: _Numbers(own) for own in ".,"}
        # The caller's unit cost, once a rate has used it in a problem that has no such field.
        self.absorbed: frozenset[str] = frozenset()
        # The statements that several items' strips make alike are looked up by the strip's identity.
        self.stated: dict[tuple[str, int], dict[Stated, Cell]] = {}
        # The first cell in each currency, of those that go into one objective.
        self._currencies: dict[str, str] = {}

    def of(self, strips: dict[str, Strip], unit_cost: object = None) -> dict[str, object]:
        """`unit_cost` is the caller's own, where the caller gives one."""
        self._strips, self._unit_cost = strips, unit_cost
        self._used: set[str] = set()
        if not (self.words.has_matrix or self.words.axis == "item"):
            self._currencies.clear()
        values = {}
        for name, strip in strips.items():
            if name not in self.words.own or self.words.kinds[name] is Kind.RECORD:
                continue
            if strip.is_blank and not (name in self.words.series and name in self.words.required and strip.labels):
                if name in self.words.required and strip.cells:
                    raise _not_a_number(name, strip, 0)
                self.notes.assume("ignored what has no values", name)
            else:
                values[name] = self._value(name, strip)
        for name in strips.keys() - self.words.own - self._used:
            self.notes.assume(IGNORED, quoted(strips[name].heading or name))
        return values

    def records(self, strips: dict[str, Strip]) -> list[dict[str, object]]:
        records: dict[int, dict[str, object]] = {}
        for name, strip in strips.items():
            for index, cell in enumerate(strip.cells if self.words.kinds[name] is Kind.RECORD else ()):
                records.setdefault(index, {}).update({name: self._loose(name, strip, index)} if cell != "" else {})
        return list(records.values())

    def _value(self, name: str, strip: Strip) -> object:
        words, kind = self.words, self.words.kinds[name]
        if kind is Kind.OTHER or (kind is Shape.NUMBERS and str(strip.cells[0]).startswith("[")):
            return self._same(name, strip, [self._loose(name, strip, index) for index in _filled(strip)])
        if kind is Kind.NUMBER and name.startswith("initial") and not key_of(strip.heading).isdisjoint(_OPENING):
            strip = self._earliest(strip)
        numbers, is_rate = self._numbers(name, strip)
        by_period = strip.labels is not None and self.calendar is not None
        if name in words.series:
            value: float | np.ndarray = self._series(name, strip, numbers)
        elif (
            kind is Kind.NUMBER
            or (kind is Shape.COSTS and words.axis == "item")
            or (name not in words.own and not by_period)
        ):
            value = self._same(name, strip, numbers[_filled(strip)].tolist())
        elif kind is Shape.NUMBERS and not (by_period and words.has_matrix):
            numbers = self._complete(name, strip, numbers[: _filled(strip)[-1] + 1])
            value = numbers if len(numbers) > 1 else float(numbers[0])
        else:
            value = self._costs(name, strip, numbers)
        return self._times_unit_cost(name, strip, value) if is_rate else value

    def _earliest(self, strip: Strip) -> Strip:
        """Of an opening stock by period, only the first is given; the others follow from the old plan."""
        slots = self.calendar.slots[strip.labels.cells] if self.calendar and strip.labels else range(len(strip.cells))
        index = min(_filled(strip), key=slots.__getitem__)
        return (
            Strip([strip.cells[index]], lambda _: strip.place(index), strip.heading, mark=strip.mark)
            if strip.labels
            else strip
        )

    def _numbers(self, name: str, strip: Strip) -> tuple[np.ndarray, bool]:
        """The cells in the instance's units, with NaN for blanks, and whether they are shares of the unit cost."""
        parsed = self._parsed[strip.mark or self.mark]
        numbers = np.fromiter(map(parsed.__getitem__, strip.cells), float, len(strip.cells))
        for index in np.flatnonzero(np.isnan(numbers)).tolist():
            cell = strip.cells[index]
            if (
                cell in DASHES
                and (self.words.dimensions.get(name) in _ZERO_AS_DASH or name.startswith("holding"))
                and name not in self.words.series
                and not self._is_limit(name)
            ):
                self.notes.assume("read a dash as zero", strip.place(index))
                numbers[index] = 0
            elif cell != "" and not (cell in DASHES and name in self.words.series and self.words.dated):
                raise _not_a_number(name, strip, index)
        if self.words.dimensions.get(name) in MONEY and name not in self.units.own:
            self._ensure_one_currency(name, strip)
        has_cost = self._unit_cost is not None or any(
            key in self._strips and not self._strips[key].is_blank for key in (UNIT_COST, PRICE)
        )
        found = {
            stated: self.units.conversion(stated, parsed[cell], has_cost)
            for stated, cell in (self.stated.get((name, id(strip))) or statements(name, strip)).items()
        }
        conversions = set(found.values())
        if len(conversions) > 1:
            if len({conversion.is_rate for conversion in conversions}) > 1 and all(
                parsed[cell] for cell in statements(name, strip).values()
            ):
                raise InputError(f"{strip.place(0)}: {name} is partly money and partly a share; write all in one way")
            factors = [
                found[stated].factor if (stated := Stated.of(name, strip.heading, cell)) in found else 1
                for cell in strip.cells
            ]
            return numbers * factors, any(conversion.is_rate for conversion in conversions)
        factor, is_rate = conversions.pop() if conversions else (1, False)
        return numbers * factor if factor != 1 else numbers, is_rate

    def _ensure_one_currency(self, name: str, strip: Strip) -> None:
        for cell in dict.fromkeys(strip.cells):
            if isinstance(cell, str) and (sign := currency_in(cell)) and sign not in self._currencies:
                self._currencies[sign] = f"{strip.place(strip.cells.index(cell))} ({quoted(cell)})"
                if len(self._currencies) > 1:
                    raise InputError(
                        f"{' and '.join(self._currencies.values())} are in different currencies; "
                        + self.units.way_past_currency(Stated.of(name, strip.heading, cell), "money")
                    )

    def _is_limit(self, name: str) -> bool:
        """A dash for a limit may mean none as well as zero."""
        return name.startswith("max") or name == "capacity"

    def _times_unit_cost(self, name: str, strip: Strip, rate: float | np.ndarray) -> float | np.ndarray:
        cost = self._unit_cost
        self.absorbed = frozenset({UNIT_COST}) - self.words.own
        if cost is None:
            key = next(key for key in (UNIT_COST, PRICE) if key in self._strips and not self._strips[key].is_blank)
            cost = self._value(key, self._strips[key])
            self._used.add(key)
            if key == PRICE:
                self.notes.assume(
                    f"took {quoted(self._strips[key].heading)} for the unit cost in {name}; "
                    f"--column {UNIT_COST}=HEADING names another"
                )
        try:
            product = np.asarray(cost, float) * rate
        except (TypeError, ValueError):
            raise InputError(
                f"{strip.place(0)}: {name} is a share of the unit cost, which must be one number or one a period"
            ) from None
        return product if product.ndim else float(product)

    def _series(self, name: str, strip: Strip, numbers: np.ndarray) -> np.ndarray | float:
        """Only a quantity by period may be left blank."""
        if not self.words.dated:
            numbers = self._complete(name, strip, numbers)
            return float(numbers[0]) if self.words.axis == "item" and len(numbers) == 1 else numbers
        undated = (
            name == "receipts" and name not in self.words.columns and not key_of(strip.heading).isdisjoint(_UNDATED)
        )
        if undated and len(numbers) > 1 and numbers.min() == numbers.max() > 0:
            raise InputError(
                f"{strip.place(0)}: {quoted(strip.heading)} is the same in every row. It may arrive in each period "
                f"(--column {name}={quoted(strip.heading)}), or only once; then give it in that period alone, or "
                f"leave it out with --column {name}="
            )
        blanks = np.flatnonzero(np.isnan(numbers)).tolist()
        if blanks:
            self.notes.assume("read a blank as zero", *map(strip.place, blanks[:7]), more=max(len(blanks) - 7, 0))
            numbers[blanks] = 0
        if self.calendar and strip.labels:
            slots = self.calendar.slots[strip.labels.cells]
            if slots != range(len(self.calendar.labels)):
                numbers = np.bincount(slots, numbers, len(self.calendar.labels))
        if strip.arrears and not strip.arrears.is_blank:
            due = self._numbers(name, strip.arrears._replace(heading=strip.heading))[0]
            numbers[0] += np.nan_to_num(due[0])
            self.notes.assume("added what is past due to the first period", strip.arrears.place(0))
        return numbers

    def _costs(self, name: str, strip: Strip, numbers: np.ndarray) -> np.ndarray | float:
        filled = _filled(strip)
        if filled == [0]:
            if len(numbers) > 1:
                self.notes.assume(f"took a cost that is filled in once for every {self.words.axis}", strip.place(0))
            return float(numbers[0])
        self._complete(name, strip, numbers)
        if not self.calendar:
            return numbers
        count = len(self.calendar.labels)
        slots = self.calendar.slots[strip.labels.cells] if strip.labels else None
        if slots == range(count):
            return numbers
        if numbers.min() == numbers.max() and (name != self.words.main or slots is None or len(set(slots)) == count):
            return float(numbers[0]) if name != self.words.main else np.full(count, numbers[0])
        if slots is None:
            return numbers
        placed = np.full(count, np.nan)
        placed[slots] = numbers
        for index in np.flatnonzero(placed[slots] != numbers)[:1].tolist():
            raise InputError(
                f"{strip.place(index)}: {name} differs within the period "
                f"{quoted(self.calendar.labels[slots[index]])}; {_instead(name, self.words)}"
            )
        for slot in np.flatnonzero(np.isnan(placed))[:1].tolist():
            raise InputError(
                f"{strip.place(0)}: {name} varies, but has no value for the period "
                f"{quoted(self.calendar.labels[slot])}; {_instead(name, self.words)}"
            )
        return placed

    def _complete(self, name: str, strip: Strip, numbers: np.ndarray) -> np.ndarray:
        for index in np.flatnonzero(np.isnan(numbers))[:1].tolist():
            raise _not_a_number(name, strip, index)
        return numbers

    def _same(self, name: str, strip: Strip, values: Sequence[_Value]) -> _Value:
        """One value, which a column may hold once or in every row."""
        for index, value in zip(_filled(strip), values, strict=True):
            if value != values[0]:
                first = strip.place(_filled(strip)[0])
                raise InputError(
                    f"{strip.place(index)}: {name} takes one value, but this differs from {first}; "
                    f"{_instead(name, self.words)}"
                )
        return values[0]

    def _loose(self, name: str, strip: Strip, index: int) -> object:
        """A number, a JSON list or object, or else the text, for the field's own validation to judge."""
        cell = strip.cells[index]
        if str(cell).startswith("#"):
            raise _not_a_number(name, strip, index)
        if (number := to_number(cell, strip.mark or self.mark)) is not None:
            return float(number)
        with suppress(ValueError, RecursionError):
            return json.loads(str(cell))
        return cell


def _filled(strip: Strip) -> list[int]:
    return [index for index, cell in enumerate(strip.cells) if cell != ""]


def _instead(name: str, words: Vocabulary) -> str:
    return f"give it with --set {name}=VALUE" + (
        "" if name in words.required else f", or leave it out with --column {name}="
    )


def _not_a_number(name: str, strip: Strip, index: int) -> InputError:
    cell = strip.cells[index]
    if cell == "":
        cause = "is blank"
    elif str(cell).startswith("#"):
        cause = f"holds the spreadsheet error {quoted(cell)}"
    else:
        cause = f"must be a number, not {quoted(cell)}"
    return InputError(f"{strip.place(index)}: {name} {cause}")
