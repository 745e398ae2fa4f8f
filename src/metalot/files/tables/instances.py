"""Stages 4 to 6 in turn: from the items' strips to the fields of instances."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from metalot.errors import InputError, unknown
from metalot.fields import Dimension
from metalot.files.notes import Notes
from metalot.files.request import Fields, Hints
from metalot.files.tables.calendar import Calendar, build_calendar
from metalot.files.tables.cells import Cell, quoted
from metalot.files.tables.headings import UNIT_COST, Kind, Vocabulary
from metalot.files.tables.labels import label_text
from metalot.files.tables.stacking import are_names, locate, stacked_fields
from metalot.files.tables.stated import measure_in
from metalot.files.tables.strips import Items, Labels, Strip, mark_of
from metalot.files.tables.units import Units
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
        name: measure
        for name, value in given.items()
        if words.kinds.get(name, Kind.OTHER) not in (Kind.OTHER, Kind.RECORD) and (measure := measure_in(value))
    }
    own = {name: Strip([number], lambda _: "the given value", unit) for name, (number, unit) in measures.items()}
    items = {name: _needed(_to_read(strips, words) | own, words) for name, strips in items.items()}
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
        fields = stacked_fields(wanted, reader, cost, named)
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
        if are_names(labels) and (records or any(map(words.model.is_on_axis, values))):
            values["labels"] = labels
        found[name] = Fields(values, partial(locate, [strips], calendar, False), reader.absorbed.union(own))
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


def _needed(strips: dict[str, Strip], words: Vocabulary) -> dict[str, Strip]:
    """A price serves only to turn a holding rate into money."""
    if any(words.dimensions.get(name) is Dimension.HOLDING for name in strips):
        return strips
    return {name: strip for name, strip in strips.items() if name in words.own or not strip.labels}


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
        return strip.part(first, end)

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

    def shown(among: Items) -> str:
        return mark_of([strip for own in among.values() for strip in own.values() if not strip.mark], separator, notes)

    try:
        return shown(items)
    except InputError:
        if len(wanted) == len(items):
            raise
        return shown(wanted)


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
