"""Stages 4 to 6 in turn: from the items' strips to the fields of instances."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from metalot.errors import InputError, unknown
from metalot.fields import Dimension, Shape
from metalot.files.notes import Notes
from metalot.files.request import Fields, Hints
from metalot.files.tables.calendar import Calendar, build_calendar
from metalot.files.tables.cells import Cell, quoted
from metalot.files.tables.headings import UNIT_COST, Kind, Vocabulary
from metalot.files.tables.labels import label_text
from metalot.files.tables.numbers import decimal_mark
from metalot.files.tables.strips import Items, Labels, Strip
from metalot.files.tables.units import Units, measure_in
from metalot.files.tables.values import Values, statements


def to_fields(
    items: Items,
    words: Vocabulary,
    hints: Hints,
    given: Mapping[str, object],
    notes: Notes,
    separator: str | None = None,
    named: bool = False,
    calendar: Calendar | None = None,
) -> dict[str, Fields]:
    """`given` holds the caller's own values, and `named` says whether the items' names are the file's."""
    measures = {
        name: found
        for name, value in given.items()
        if words.kinds.get(name, Kind.OTHER) not in (Kind.OTHER, Kind.RECORD) and (found := measure_in(value))
    }
    own = {name: Strip([number], lambda _: "the given value", unit) for name, (number, unit) in measures.items()}
    items = {name: _to_read(strips, words) | own for name, strips in items.items()}
    history = words.dimensions.get(words.main or "") is Dimension.HISTORY
    if history:
        items = _without_blank_ends(items, words.main or "", notes)
    stacked = words.axis == "item" and bool(words.series)
    wanted = _wanted(items, hints.item_name, stacked)
    calendar = calendar or _calendar(items, wanted, words, hints, notes)
    mark = notes.decimal = hints.decimal or _decimal_mark(items, wanted, separator, notes)
    stated = {
        (key, id(strip)): statements(key, strip)
        for strips in wanted.values()
        for key, strip in strips.items()
        if words.kinds[key] not in (Kind.OTHER, Kind.RECORD)
    }
    units = Units(dict.fromkeys(chain.from_iterable(stated.values())), calendar, words, hints, notes)
    reader = Values(words, calendar, units, mark, notes)
    reader.stated = stated
    cost = None if UNIT_COST in own else given.get(UNIT_COST)
    if stacked:
        fields = _stacked(wanted, reader, cost, named)
        return {"": replace(fields, absorbed=reader.absorbed.union(own))}
    own_spans = calendar is not None and history and _lists_every_period(items, words.main or "", calendar, hints)
    found = {}
    for name, strips in wanted.items():
        values = reader.of(strips, cost)
        if records := reader.records(strips):
            values[words.records or ""] = records
        labels = _labels(strips, calendar, words)
        if calendar and (strip := strips.get(words.main or "")) and strip.labels:
            labels = _fill_or_cut(name, values, strip.labels, calendar, own_spans, reader)
        if _is_named(labels) and (records or any(map(words.model.is_on_axis, values))):
            values["labels"] = labels
        found[name] = Fields(values, partial(_locate, [strips], calendar, False), reader.absorbed.union(own))
    return found


def _to_read(strips: dict[str, Strip], words: Vocabulary) -> dict[str, Strip]:
    """Without the fields that the caller gives, and without labels that are blank or to be ignored."""
    ignored = words.columns.get("labels") == ""
    return {
        name: strip._replace(labels=None)
        if strip.labels and (ignored or not any(map(str, strip.labels.cells)))
        else strip
        for name, strip in strips.items()
        if name not in words.given
    }


def _wanted(items: Items, item: str | None, stacked: bool) -> Items:
    if item is None or (list(items) == [""] and not stacked):
        return items
    if stacked:
        raise InputError("--item picks one of several instances, but this problem plans its items together")
    if item not in items:
        raise InputError(unknown("item", item, list(items)[:50]))
    return {item: items[item]}


def _without_blank_ends(items: Items, main: str, notes: Notes) -> Items:
    """Periods at either end that are blank for every item lie outside the history."""
    strips = [own[main] for own in items.values() if main in own]
    if not any(strip.cells[0] == "" or strip.cells[-1] == "" for strip in strips):
        return items

    def keys(strip: Strip) -> Sequence[Cell]:
        return (
            strip.labels.cells
            if strip.labels and len(set(strip.labels.cells)) == len(strip.cells)
            else range(len(strip.cells))
        )

    used = {key for strip in strips for key, cell in zip(keys(strip), strip.cells, strict=True) if cell != ""}

    def cut(strip: Strip) -> Strip:
        inside = [index for index, key in enumerate(keys(strip)) if key in used] or [0, len(strip.cells) - 1]
        first, end = inside[0], inside[-1] + 1
        outside = [*range(first), *range(end, len(strip.cells))]
        if not outside:
            return strip
        notes.assume(
            "left out the periods that are blank for all items",
            *(label_text(strip.labels.cells[at]) if strip.labels else strip.place(at) for at in outside),
        )
        labels = strip.labels and Labels(
            strip.labels.cells[first:end], lambda at, place=strip.labels.place: place(at + first), strip.labels.grain
        )
        return Strip(strip.cells[first:end], lambda at: strip.place(at + first), strip.heading, labels)

    return {
        name: {key: cut(strip) if key == main else strip._replace(labels=None) for key, strip in own.items()}
        for name, own in items.items()
    }


def _calendar(items: Items, wanted: Items, words: Vocabulary, hints: Hints, notes: Notes) -> Calendar | None:
    if not words.dated:
        return None

    def sequences(among: Items) -> list[Labels]:
        shared = {id(strip.labels): strip.labels for own in among.values() for strip in own.values() if strip.labels}
        return list({labels.cells: labels for labels in reversed(shared.values())}.values())[::-1]

    if not (found := sequences(items)):
        return None
    try:
        calendar = build_calendar(found, hints, notes)
    except InputError:
        if len(wanted) == len(items) or not (own := sequences(wanted)):
            raise
        # Another item's repeat does not matter, but its periods still belong to the calendar.
        distinct = [
            labels._replace(cells=tuple(dict.fromkeys(cell for cell in labels.cells if cell != "")))
            for labels in found
            if labels not in own
        ]
        calendar = build_calendar([*own, *(labels for labels in distinct if labels.cells)], hints, notes)
    notes.calendar = str(calendar)
    return calendar


def _decimal_mark(items: Items, wanted: Items, separator: str | None, notes: Notes) -> str:
    """The wanted items' own numbers come first, and the others' only help where those leave it open."""

    def mark_of(among: Items) -> str:
        strips = [strip for own in among.values() for strip in own.values()]

        def place(cell: Cell) -> str:
            return next(strip.place(strip.cells.index(cell)) for strip in strips if cell in strip.cells)

        return decimal_mark(
            dict.fromkeys(chain.from_iterable(strip.cells for strip in strips)), place, separator, notes
        )

    try:
        return mark_of(items)
    except InputError:
        if len(wanted) == len(items):
            raise
        return mark_of(wanted)


def _lists_every_period(items: Items, main: str, calendar: Calendar, hints: Hints) -> bool:
    """Whether a history that begins late or ends early does so because the item did, not for lack of demand."""
    runs = {
        name: (strip, calendar.slots[strip.labels.cells])
        for name, own in items.items()
        if (strip := own.get(main)) and strip.labels and strip.labels.cells in calendar.slots
    }
    short = [name for name, (_, slots) in runs.items() if len(slots) < len(calendar.labels)]
    if hints.period or not short or any(max(slots) - min(slots) >= len(slots) for _, slots in runs.values()):
        return False
    if any(cell in (0, "0") for strip, _ in runs.values() for cell in strip.cells):
        return True
    if hints.item is not None and hints.item_name not in short:
        return False
    period = {"working day": "day", None: "week (or day, month or quarter)"}.get(calendar.unit, calendar.unit)
    raise InputError(
        f"{runs[short[0]][0].place(0)}: the history of {quoted(short[0])} is shorter than the others'. Count its "
        f"missing periods as zero with --period {period}, or take each history as listed with --column labels="
    )


def _fill_or_cut(
    name: str, values: dict[str, object], labels: Labels, calendar: Calendar, own_span: bool, reader: Values
) -> list[str]:
    slots = calendar.slots[labels.cells]
    if own_span:
        span = slice(min(slots), max(slots) + 1)
        values |= {
            key: value[span]
            for key, value in values.items()
            if isinstance(value, np.ndarray) and key in reader.words.series
        }
        return calendar.labels[span]
    if len(slots) < len(calendar.labels) and name and not reader.words.sums:
        reader.notes.assume("filled with zeros the periods that only other items have", quoted(name))
    return calendar.labels


def _labels(strips: dict[str, Strip], calendar: Calendar | None, words: Vocabulary) -> list[str]:
    own = next((strip.labels for strip in strips.values() if strip.labels), None)
    return [] if own is None else calendar.labels if calendar else list(map(label_text, own.cells))


def _is_named(labels: Sequence[str]) -> bool:
    return bool(labels) and (labels[0] != "1" or any(label != str(number) for number, label in enumerate(labels, 1)))


def _stacked(items: Items, reader: Values, cost: object, named: bool) -> Fields:
    """One instance, whose fields have an entry for each item."""
    words, calendar, notes = reader.words, reader.calendar, reader.notes
    lists = [
        key
        for key in dict.fromkeys(chain.from_iterable(items.values()))
        if words.kinds[key] is Shape.NUMBERS and not words.has_matrix
    ]
    costs = np.ravel(cost).tolist() if np.size(cost) == len(items) else [cost] * len(items)  # type: ignore[call-overload]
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
            strips[0].place if len(strips) == 1 else lambda at, strips=strips: strips[at].place(0),
            strips[0].heading,
        )
        values |= reader.of({key: whole})
    for key in (
        key for key in words.required & words.series if key not in values and any(key in own for own in items.values())
    ):
        raise InputError(f"{next(own[key] for own in items.values() if key in own).place(0)}: {key} is blank")
    if (named and _is_named(list(items)) and "" not in items and words.columns.get("labels") != "") or (
        named and words.dated and "" not in items and _is_named(list(items))
    ):
        values["labels"] = list(items)
    if calendar and _is_named(calendar.labels) and "period_labels" in words.model.model_fields:
        values["period_labels"] = calendar.labels
    return Fields(values, partial(_locate, list(items.values()), calendar, True))


def _across_items(key: str, items: Items, entries: list[object], words: Vocabulary, notes: Notes) -> object:
    filled = [index for index, entry in enumerate(entries) if entry is not None]
    strips = list(items.values())
    if words.kinds[key] not in (Shape.SERIES, Shape.COSTS, Shape.MATRIX):
        for index in (index for index in filled if not np.array_equal(entries[index], entries[filled[0]])):  # type: ignore[arg-type]
            raise InputError(
                f"{strips[index][key].place(0)}: {key} takes one value, but this differs from {strips[filled[0]][key].place(0)}"
            )
        return entries[filled[0]]
    if len(filled) == len(entries):
        shared = all(
            own[key] is strips[0][key] and np.array_equal(entry, entries[0])
            for own, entry in zip(strips, entries, strict=True)
        )  # type: ignore[arg-type]
        if shared and words.kinds[key] is Shape.COSTS:
            return entries[0]
        return np.concatenate(entries) if len(entries) == 1 and np.ndim(entries[0]) and not words.dated else entries  # type: ignore[arg-type, call-overload]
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


def _locate(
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
