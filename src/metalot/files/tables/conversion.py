"""From the cells of each field to its value."""

import json
from contextlib import suppress
from functools import cache, partial
from typing import Any

from metalot.errors import InputError
from metalot.fields import Shape
from metalot.files.request import Fields
from metalot.files.tables.headings import Kind, Vocabulary
from metalot.files.tables.numbers import DASHES, decimal_mark, is_failed_value, to_number
from metalot.files.tables.periods import check_sequence, label_text, runs_backwards
from metalot.files.tables.sheet import Cell, Item, Sheet, Strip, quoted

_INFINITY = ("inf", "infinity", "∞")


def to_fields(items: dict[str, Item], sheet: Sheet, words: Vocabulary, decimal: str | None) -> dict[str, Fields]:
    for item in items.values():
        item.fields = {name: strips for name, strips in item.fields.items() if name not in words.given}
    every_strip = (strip for item in items.values() for strips in item.fields.values() for strip in strips)
    converter = _Converter(sheet, words, decimal or decimal_mark(every_strip, sheet))
    return {name: Fields(converter.values(item), partial(_locate, item)) for name, item in items.items()}


def _locate(item: Item, field: str, index: tuple[int, ...]) -> str | None:
    strips = item.fields.get(field)
    if not strips:
        return None
    if len(strips) > 1 or len(index) > 1:
        return strips[min(index[0], len(strips) - 1)].place(index[1] if len(index) > 1 else 0)
    return strips[0].place(index[0])


class _Converter:
    def __init__(self, sheet: Sheet, words: Vocabulary, mark: str) -> None:
        self.sheet, self.words, self.mark = sheet, words, mark
        # Many items share one row of labels, which is checked once.
        self._latest_first = cache(lambda cells: words.columns.get("labels") != "" and runs_backwards(cells))
        self._labels: dict[tuple[Cell, ...], list[str] | None] = {}

    def values(self, item: Item) -> dict[str, Any]:
        if item.labels and self.words.axis == "period" and self._latest_first(tuple(item.labels.cells)):
            self._turn_round(item)
        values: dict[str, Any] = {}
        records: dict[int, dict[str, Any]] = {}
        for name, strips in item.fields.items():
            kind, strip = self.words.kinds[name], strips[0]
            if not any(cell != "" for each in strips for cell in each.cells) and not (
                name == self.words.main and item.labels
            ):
                self.sheet.assume("ignored what has no values", name)
            elif kind is Kind.RECORD:
                for index, cell in enumerate(strip.cells):
                    records.setdefault(index, {}).update({name: self._loose(name, strip, index)} if cell != "" else {})
            elif kind is Shape.MATRIX:
                values[name] = [self._series(name, each) for each in strips]
            elif kind is Shape.SERIES:
                values[name] = self._series(name, strip)
            elif kind is Shape.NUMBERS:
                values[name] = self._list(name, strip)
            elif kind is Shape.COSTS:
                values[name] = (
                    [self._single(name, each) for each in strips] if len(strips) > 1 else self._costs(name, strip)
                )
            else:
                values[name] = self._single(name, *strips)
        if records:
            values[self.words.records or ""] = list(records.values())
        periods = self._checked_labels(item.periods, are_periods=True) if item.periods else None
        if periods and "period_labels" in self.words.model.model_fields:
            values["period_labels"] = periods
        labels = self._checked_labels(item.labels, self.words.axis == "period") if item.labels else None
        has_axis = records or any(map(self.words.model.is_on_axis, values))
        return values | ({"labels": labels} if labels and has_axis else {})

    def _turn_round(self, item: Item) -> None:
        self.sheet.assume("the latest period comes first, so the table was read backwards")
        item.labels = item.labels and item.labels.reversed()
        for name, strips in item.fields.items():
            if self.words.kinds[name] is Shape.SERIES or any(cell != "" for cell in strips[0].cells[1:]):
                item.fields[name] = [strip.reversed() for strip in strips]

    def _checked_labels(self, strip: Strip, are_periods: bool) -> list[str] | None:
        if self.words.columns.get("labels") == "":
            return None
        key = tuple(strip.cells)
        if key not in self._labels:
            labels = [label_text(cell) for cell in key]
            numbered = labels == [str(number) for number in range(1, len(labels) + 1)]
            if "" in labels and any(labels) and (are_periods or self.words.axis == "item"):
                raise InputError(f"{strip.place(labels.index(''))}: the {self.words.axis} has no label")
            for index in (index for index, label in enumerate(labels) if label[:1] == "#" and is_failed_value(label)):
                raise InputError(f"{strip.place(index)}: the label holds the spreadsheet error {quoted(labels[index])}")
            if are_periods and not numbered and any(labels) and self.words.by_period:
                check_sequence(labels, strip, self.sheet)
            self._labels[key] = None if numbered or not any(labels) else labels
        return self._labels[key]

    def _number(self, name: str, strip: Strip, index: int) -> float:
        cell = strip.cells[index]
        number = to_number(cell, self.mark)
        if number is not None:
            return number
        if str(cell).casefold() in _INFINITY:
            return float("inf")
        if cell == "":
            cause = "is blank"
        elif str(cell).startswith("#"):
            cause = f"holds the spreadsheet error {quoted(cell)}"
        else:
            cause = f"must be a number, not {quoted(cell)}"
        raise InputError(f"{strip.place(index)}: {name} {cause}")

    def _series(self, name: str, strip: Strip) -> list[float]:
        """Only a quantity by period may be left blank."""
        numbers = []
        for index, cell in enumerate(strip.cells):
            if (cell == "" or cell in DASHES) and self.words.by_period:
                self.sheet.assume("read a blank as zero", strip.place(index))
                numbers.append(0.0)
            else:
                numbers.append(self._number(name, strip, index))
        return numbers

    def _list(self, name: str, strip: Strip) -> Any:
        if str(strip.cells[0]).startswith("["):
            return self._single(name, strip)
        length = max((index + 1 for index, cell in enumerate(strip.cells) if cell != ""), default=1)
        numbers = [self._number(name, strip, index) for index in range(length)]
        return numbers if len(numbers) > 1 else numbers[0]

    def _costs(self, name: str, strip: Strip) -> Any:
        if any(cell != "" for cell in strip.cells[1:]):
            return [self._number(name, strip, index) for index in range(len(strip.cells))]
        if len(strip.cells) > 1:
            self.sheet.assume(f"took a cost that is filled in once for every {self.words.axis}", strip.place(0))
        return self._number(name, strip, 0)

    def _single(self, name: str, *strips: Strip) -> Any:
        """One value, which a column may hold once or in every row."""
        read = self._number if self.words.kinds[name] in (Kind.NUMBER, Shape.COSTS) else self._loose
        filled = [(strip, index) for strip in strips for index, cell in enumerate(strip.cells) if cell != ""]
        value = read(name, *(filled[0] if filled else (strips[0], 0)))
        for strip, index in filled[1:]:
            if read(name, strip, index) != value:
                first = filled[0][0].place(filled[0][1])
                raise InputError(f"{strip.place(index)}: {name} takes one value, but this differs from {first}")
        return value

    def _loose(self, name: str, strip: Strip, index: int) -> Any:
        """A number, a JSON list or object, or else the text, for the field's own validation to judge."""
        cell = strip.cells[index]
        if str(cell).startswith("#") or to_number(cell, self.mark) is not None:
            return self._number(name, strip, index)
        with suppress(ValueError, RecursionError):
            return json.loads(str(cell))
        return cell
