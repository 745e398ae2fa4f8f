"""Stage 6 for a problem that plans its items together: one instance, whose fields have an entry for each item."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from metalot.errors import InputError
from metalot.fields import Dimension, Shape
from metalot.files.notes import Notes
from metalot.files.request import Fields
from metalot.files.tables.calendar import Calendar
from metalot.files.tables.cells import quoted
from metalot.files.tables.headings import Vocabulary
from metalot.files.tables.strips import Items, Strip
from metalot.files.tables.values import Values


def are_names(labels: Sequence[str]) -> bool:
    return bool(labels) and (labels[0] != "1" or any(label != str(number) for number, label in enumerate(labels, 1)))


def stacked_fields(items: Items, reader: Values, cost: Any, named: bool) -> Fields:
    """One instance, whose fields have an entry for each item."""
    words, calendar, notes = reader.words, reader.calendar, reader.notes
    lists = [
        key
        for key in dict.fromkeys(chain.from_iterable(items.values()))
        if words.kinds[key] is Shape.NUMBERS and not words.has_matrix
    ]
    costs = np.ravel(cost).tolist() if np.size(cost) == len(items) else [cost] * len(items)
    rows = [
        reader.of(
            {
                key: strip
                for key, strip in strips.items()
                if key not in lists and (not strip.is_blank or key in words.series)
            },
            own,
        )
        for strips, own in zip(items.values(), costs, strict=True)
    ]
    values: dict[str, object] = {}
    for key in dict.fromkeys(chain.from_iterable(rows)):
        values[key] = _across_items(key, items, [row.get(key) for row in rows], words, notes)
    for key in lists:
        strips = list({id(own[key]): own[key] for own in items.values() if key in own}.values())
        whole = Strip(
            [cell for strip in strips for cell in strip.cells],
            strips[0].place if len(strips) == 1 else partial(_first_place, strips),
            strips[0].heading,
        )
        values |= reader.of({key: whole})
    for key in (
        key for key in words.required & words.series if key not in values and any(key in own for own in items.values())
    ):
        raise InputError(f"{next(own[key] for own in items.values() if key in own).place(0)}: {key} is blank")
    if (named and are_names(list(items)) and "" not in items and words.columns.get("labels") != "") or (
        named and words.dated and "" not in items and are_names(list(items))
    ):
        values["labels"] = list(items)
    if calendar and are_names(calendar.labels) and "period_labels" in words.model.model_fields:
        values["period_labels"] = calendar.labels
    return Fields(values, partial(locate, list(items.values()), calendar, True))


def _first_place(strips: Sequence[Strip], index: int) -> str:
    return strips[min(index, len(strips) - 1)].place(0)


def _across_items(key: str, items: Items, entries: list[Any], words: Vocabulary, notes: Notes) -> object:
    filled = [index for index, entry in enumerate(entries) if entry is not None]
    strips = list(items.values())
    if words.kinds[key] not in (Shape.SERIES, Shape.COSTS, Shape.MATRIX):
        for index in (index for index in filled if not np.array_equal(entries[index], entries[filled[0]])):
            raise InputError(
                f"{strips[index][key].place(0)}: {key} takes one value, "
                f"but this differs from {strips[filled[0]][key].place(0)}"
            )
        return entries[filled[0]]
    if len(filled) == len(entries):
        shared = all(
            own[key] is strips[0][key] and np.array_equal(entry, entries[0])
            for own, entry in zip(strips, entries, strict=True)
        )
        if shared and words.kinds[key] is Shape.COSTS:
            return entries[0]
        return np.concatenate(entries) if len(entries) == 1 and np.ndim(entries[0]) and not words.dated else entries
    field = words.model.model_fields[key]
    if words.kinds[key] is Shape.MATRIX and not field.is_required():
        return [np.zeros_like(entries[filled[0]]) if entry is None else entry for entry in entries]
    if words.dimensions.get(key) is Dimension.QUANTITY and not field.is_required():
        notes.assume(f"took {key} for zero where it is not given")
        return [0.0 if entry is None else entry for entry in entries]
    index = next(index for index, entry in enumerate(entries) if entry is None)
    if filled == [0] and words.kinds[key] is Shape.COSTS and all(key in own for own in strips):
        notes.assume("took a cost that is filled in once for every item", strips[0][key].place(0))
        return entries[0]
    if key in strips[index]:
        raise InputError(f"{strips[index][key].place(0)}: {key} is blank")
    raise InputError(f"{key} is given for some items, but not for {quoted(list(items)[index])}")


def locate(
    rows: Sequence[dict[str, Strip]], calendar: Calendar | None, stacked: bool, field: str, index: tuple[int, ...]
) -> str | None:
    """The cell that an entry of a field came from."""
    by_item = stacked and (len(index) > 1 or len(rows) > 1)
    strip = rows[min(index[0], len(rows) - 1) if by_item else 0].get(field)
    if strip is None:
        return None
    at = index[-1] if len(index) > 1 or not by_item else 0
    if calendar and strip.labels and len(strip.cells) > 1:
        slots = calendar.slots[strip.labels.cells]
        return strip.place(slots.index(at)) if at in slots else None
    return strip.place(min(at, len(strip.cells) - 1))
