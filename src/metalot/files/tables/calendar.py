"""Stage 4: one calendar for the whole file, and each label's place in it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NoReturn

from metalot.errors import InputError
from metalot.files.notes import Notes
from metalot.files.request import Hints
from metalot.files.tables.cells import Cell, quoted
from metalot.files.tables.labels import label_text, parse_label
from metalot.files.tables.numbers import is_failed_value
from metalot.files.tables.scales import Scale, regrouped, scales, start_of_cycle
from metalot.files.tables.strips import Labels

_MOST_PERIODS = 2_000_000
# Fewer labels than this may be evenly spaced by chance, where periods without demand are left out.
_LEAST_EVEN = 5
_MOST_YEARS_APART = 5


@dataclass
class Calendar:
    """The periods in order. One lasts `length` times the `unit`, where the labels or the user say so."""

    labels: list[str]
    unit: str | None = None
    length: float = 1
    # The unit of the file's own labels, before they were gathered into longer periods.
    source_unit: str | None = None
    # For each sequence of labels in the file, the period of each.
    slots: dict[tuple[Cell, ...], Sequence[int]] = field(default_factory=dict)

    def __str__(self) -> str:
        period = f"{self.unit or 'period'}s" if self.length == 1 else f"periods of {self.length:g} {self.unit}s"
        return f"{len(self.labels):,} {period}, from {self.labels[0]} to {self.labels[-1]}"


def build_calendar(sequences: Collection[Labels], hints: Hints, notes: Notes) -> Calendar:
    """`sequences` are the distinct runs of labels that the items and fields have."""
    texts = {cell: label_text(cell) for labels in sequences for cell in labels.cells}
    for labels in sequences if any(text == "" or text[0] == "#" for text in texts.values()) else ():
        _refuse_unlabelled(labels)
    distinct = list(dict.fromkeys(texts.values()))
    grain = next((labels.grain for labels in sequences if labels.grain), None)
    readings = list(scales(distinct, grain, hints.dates))
    if not hints.period:
        readings = [scale for scale in readings if _is_credible(scale, grain, len(sequences) > 1)]
    named = [scale for scale in readings if scale.moments and (scale.unit, scale.length) == (grain, 1)]
    if (
        named
        and grain in ("week", "month")
        and not any(scale.unit == "week" and scale.length == 4 for scale in readings)
    ):
        readings = named
    if not readings:
        return _by_names(sequences, texts, hints.period or grain, hints.period is not None, notes)
    builder = _Builder(sequences, texts, distinct, notes)
    return builder.gathered(readings, hints.period) if hints.period else builder.as_labelled(readings)


def _is_credible(scale: Scale, grain: str | None, sparse: bool) -> bool:
    """A few dates that lie two weeks or a quarter apart may only leave out the periods without demand."""
    if not scale.moments or scale.unit in ("day", "working day", "hour", None):
        return True
    if grain in ("week", "month") and (scale.unit, scale.length) != (grain, 1):
        return len(scale.numbers) >= _LEAST_EVEN or (grain, scale.unit, scale.length) == ("month", "week", 4)
    return scale.length in (1, 12) or len(scale.numbers) >= (_LEAST_EVEN if sparse else 3)


def _is_anchored(scale: Scale) -> bool:
    """Whether the dates name their periods, as Mondays or the ends of months do, and do not just fall into them."""
    if scale.unit == "week":
        return len({moment.weekday() for moment in scale.moments}) < 2
    days = {moment.day for moment in scale.moments}
    return scale.unit in ("day", "working day", "hour") or len(days) < 2 or min(days) > 25 or max(days) < 5


def _refuse_unlabelled(labels: Labels) -> None:
    for index, cell in enumerate(labels.cells):
        if cell == "":
            raise InputError(f"{labels.place(index)}: the period has no label; --column labels= ignores the labels")
        if str(cell).startswith("#") and is_failed_value(cell):
            raise InputError(f"{labels.place(index)}: the label holds the spreadsheet error {quoted(cell)}")


def _refuse(labels: Labels, index: int, fault: str, unit: str | None = "") -> NoReturn:
    advice = "List each period once and in order, or"
    if unit != "":
        period = {"working day": "day", "hour": "day", "half": "year", None: "day, week, month or quarter"}.get(
            unit, unit
        )
        longer = " (or a longer period)" * (period == "day")
        advice = f"Sort, add up and fill with zeros by --period {period}{longer}, or"
    label = quoted(labels.cells[index])
    cause = (
        f"the period {label} {fault} after {quoted(labels.cells[index - 1])}"
        if fault
        else f"{label} is no period like the others"
    )
    raise InputError(f"{labels.place(index)}: {cause}. {advice} ignore the labels with --column labels=")


def _by_names(
    sequences: Collection[Labels], texts: dict[Cell, str], unit: str | None, sums: bool, notes: Notes
) -> Calendar:
    """Labels such as "Spring" have no order but the file's."""
    longest = max(sequences, key=lambda labels: len(set(labels.cells)))
    parsed = [parse_label(cell) for cell in longest.cells]
    sizes = [len(label.numbers) for label in parsed]
    if 2 * sum(map(bool, sizes)) > len(sizes) and 0 in sizes:
        _refuse(longest, sizes.index(0), "")
    if sums and max(sizes) > 2:
        raise InputError(
            f"{longest.place(0)}: --period needs dates that are all valid and of one form, such as 2024-01-31"
        )
    if len(set(sizes)) > 1:
        odd = next(cell for cell, size in zip(longest.cells, sizes, strict=True) if size != sizes[0])
        notes.assume("could not look for gaps, as the labels differ in form", quoted(longest.cells[0]), quoted(odd))
    names = [texts[cell] for cell in longest.cells]
    if all(label.weekday and not label.numbers for label in parsed):
        unit = unit or "day"
        if len(sequences) == 1:
            return Calendar(names, unit, slots={longest.cells: range(len(names))})
    order = {name: slot for slot, name in enumerate(dict.fromkeys(names))}
    calendar = Calendar(list(order), unit)
    for labels in sequences:
        for index in (index for index, cell in enumerate(labels.cells) if texts[cell] not in order):
            _refuse(labels, index, "")
        calendar.slots[labels.cells] = slots = [order[texts[cell]] for cell in labels.cells]
        if not sums:
            _refuse_repeats(labels, slots, "")
    return calendar


def _refuse_repeats(labels: Labels, slots: Sequence[int], unit: str | None) -> None:
    if len(set(slots)) < len(slots):
        first: dict[int, int] = {}
        _refuse(labels, next(at for at, slot in enumerate(slots) if first.setdefault(slot, at) != at), "repeats", unit)


class _Builder:
    def __init__(
        self, sequences: Collection[Labels], texts: dict[Cell, str], distinct: list[str], notes: Notes
    ) -> None:
        self.sequences, self.texts, self.distinct, self.notes = sequences, texts, distinct, notes
        self.longest = max(sequences, key=lambda labels: len(labels.cells))

    def _numbers(self, scale: Scale) -> dict[Cell, int]:
        by_text = dict(zip(self.distinct, scale.numbers, strict=True))
        return {cell: by_text[text] for cell, text in self.texts.items()}

    def _steps(self, scale: Scale, cells: Sequence[Cell]) -> list[int]:
        numbers = map(self._numbers(scale).__getitem__, cells)
        return [1 if other == 1 and one in scale.cycle else other - one for one, other in pairwise(numbers)]

    def _in_sequence(self, readings: Sequence[Scale]) -> Calendar | None:
        """The calendar, if the longest run of labels is one period after another and the other runs begin it."""
        cells = self.longest.cells
        if any(labels.cells != cells[: len(labels.cells)] for labels in self.sequences):
            return None
        for backwards in (False, True) if len(cells) > 2 else (False,):
            ordered = cells[::-1] if backwards else cells
            if fitting := [scale for scale in readings if set(self._steps(scale, ordered)) <= {1}]:
                if backwards:
                    self.notes.assume("the latest period comes first, so the table was read backwards")
                slots = range(len(cells))[:: -1 if backwards else 1]
                calendar = Calendar(
                    [self.texts[cell] for cell in ordered],
                    slots={labels.cells: slots[: len(labels.cells)] for labels in self.sequences},
                )
                return self._with_unit(calendar, fitting)
        return None

    def _with_unit(self, calendar: Calendar, fitting: Sequence[Scale]) -> Calendar:
        """01/02/2024 and 01/03/2024 are a day apart, or a month. Then the period's length stays open."""
        first = fitting[0]
        self._note_dates(fitting)
        likeliest = {scale.order: scale.unit for scale in reversed(fitting)}
        if likeliest.get("dmy", first.unit) == likeliest.get("mdy", first.unit):
            calendar.unit = calendar.source_unit = first.unit
            calendar.length = first.length
        return calendar

    def _note_dates(self, fitting: Sequence[Scale]) -> None:
        """Where the readings agree on the labels' dates, the output can hold real dates."""
        moments = fitting[0].moments
        if moments and all(scale.moments == moments for scale in fitting if scale.order != "ymd"):
            self.notes.dates = {
                text: moment.isoformat(" ").removesuffix(" 00:00:00")
                for text, moment in zip(self.distinct, moments, strict=True)
                if len(parse_label(text).numbers) > 2
            }

    def as_labelled(self, readings: Sequence[Scale]) -> Calendar:
        """Without --period, every period must be in the file, though not for every item."""
        if calendar := self._in_sequence(readings):
            return calendar
        if len(self.sequences) == 1:
            return self._evenly_spaced(readings)
        placed = [self._placed(scale) for scale in readings]
        # "Demand Jan" and "Returns Jan" are one period, but two dates are not.
        count = len({parse_label(text).numbers for text in self.distinct})
        missing = [
            len(calendar.labels) - len(set(scale.numbers)) + (len(set(scale.numbers)) < count)
            for calendar, scale in zip(placed, readings, strict=True)
        ]
        best = missing.index(min(missing))
        calendar, scale = placed[best], readings[best]
        for labels in self.sequences:
            _refuse_repeats(labels, calendar.slots[labels.cells], scale.unit)
        if missing[best]:
            self._refuse_gap(calendar, scale)
        self._ensure_one_order(
            [pair for pair, count in zip(zip(placed, readings, strict=True), missing, strict=True) if not count]
        )
        return self._with_unit(calendar, [scale for scale, count in zip(readings, missing, strict=True) if not count])

    def _evenly_spaced(self, readings: Sequence[Scale]) -> Calendar:
        labels = self.longest
        scale, steps = min(
            ((scale, self._steps(scale, labels.cells)) for scale in readings),
            key=lambda pair: len(pair[1]) - pair[1].count(1),
        )
        step = steps[0]
        if len(set(steps)) == 1 and step > 1 and len(steps) > 1:
            usual = (scale.unit, step) in (("month", 3), ("day", 7), ("week", 4)) and (
                len(steps) > 2 or not labels.grain
            )
            # Weeks 1, 3, 5 may well leave out those without demand, while periods 10, 20, 30 do not.
            round_steps = scale.unit is None and min(scale.numbers) % step == 0
            if usual or round_steps or (len(labels.cells) >= _LEAST_EVEN and (scale.moments or not scale.unit)):
                names = [self.texts[cell] for cell in labels.cells]
                self.notes.assume(
                    f"took the evenly spaced labels {quoted(names[0])}, {quoted(names[1])}, ... for successive periods"
                )
                return Calendar(names, scale.unit, scale.length * step, slots={labels.cells: range(len(names))})
        index, step = next((index, step) for index, step in enumerate(steps, 1) if step != 1)
        repeated = step == 0 or labels.cells[index] in labels.cells[:index]
        _refuse(
            labels,
            index,
            "repeats" if repeated else "leaves a gap" if step > 1 else "is out of order",
            scale.unit if scale.length == 1 else None,
        )

    def _refuse_gap(self, calendar: Calendar, scale: Scale) -> NoReturn:
        used = {slot for slots in calendar.slots.values() for slot in slots}
        slot = min((slot for slot in used if slot and slot - 1 not in used), default=0)
        labels = next(labels for labels in self.sequences if slot in calendar.slots[labels.cells])
        index, before = (
            calendar.slots[labels.cells].index(slot),
            max((other for other in used if other < slot), default=0),
        )
        pair = Labels((calendar.labels[before], labels.cells[index]), lambda _: labels.place(index))
        _refuse(pair, 1, "leaves a gap", scale.unit if scale.length == 1 else None)

    def gathered(self, readings: Sequence[Scale], period: str) -> Calendar:
        """With --period, the labels may come in any order, repeat, and leave periods out."""
        native = self._in_sequence(readings)
        options = [(own, scale) for scale in readings if (own := regrouped(scale, period))]
        if not options:
            raise InputError(
                f"{self.longest.place(0)}: --period {period} does not fit labels that are {readings[0].unit}s"
            )
        if not options[0][0].moments:
            options = [
                pair
                for pair in options
                if pair[1].unit == options[0][1].unit
                and bool(pair[0].cycle) == bool(options[0][0].cycle)
                and not pair[0].moments
            ] + [pair for pair in options if pair[0].moments]
        self._refuse_stray_date(options[0][0])
        if calendar := self._in_sequence([own for own, _ in options if _is_anchored(own)]):
            calendar.unit, calendar.length = period, 1
            return calendar
        placed = [(self._placed(own), own) for own, _ in options if bool(own.moments) == bool(options[0][0].moments)]
        if placed[0][1].moments:
            regular = [
                scale.order for scale in readings if native and set(self._steps(scale, self.longest.cells)) <= {1}
            ]
            placed = [pair for pair in placed if pair[1].order in regular] or placed
            self._ensure_one_order(placed)
            self._note_dates([scale for _, scale in placed])
        calendar = placed[0][0]
        calendar.unit, calendar.source_unit = period, native.unit if native else options[0][1].unit
        self.notes.assume(f"sorted and added up by {period}, with zeros where there is no row: {calendar}")
        return calendar

    def _refuse_stray_date(self, scale: Scale) -> None:
        """One mistyped year would add years without demand."""
        ranked = sorted(zip(scale.moments, self.distinct, strict=False))
        for (one, text), (other, _) in (ranked[:2], ranked[:-3:-1]) if len(ranked) > 2 else ():
            if abs(one.year - other.year) > _MOST_YEARS_APART and scale.length < 12:
                labels, at = next(
                    (labels, at)
                    for labels in self.sequences
                    for at, cell in enumerate(labels.cells)
                    if self.texts[cell] == text
                )
                raise InputError(
                    f"{labels.place(at)}: {quoted(text)} lies {abs(one.year - other.year)} years from all other dates. "
                    "Correct it, or if it is right, add a row with a quantity of 0 for the day after"
                )

    def _ensure_one_order(self, placed: Sequence[tuple[Calendar, Scale]]) -> None:
        first = {scale.order: calendar for calendar, scale in reversed(placed)}
        if "dmy" in first and "mdy" in first and first["dmy"].slots != first["mdy"].slots:
            cells = self.longest.cells
            at, cell = next(((at, cell) for at, cell in enumerate(cells) if not str(cell)[:4].isdigit()), (0, cells[0]))
            raise InputError(
                f"{self.longest.place(at)}: dates such as {quoted(cell)} may have the day first or the month first; "
                "say which with --dates dmy or --dates mdy"
            )

    def _placed(self, scale: Scale) -> Calendar:
        """Every period from the first to the last, under the file's own label where it has just one."""
        numbers = self._numbers(scale)
        start, size = start_of_cycle(scale, (map(numbers.__getitem__, labels.cells) for labels in self.sequences))
        slots = {cell: (number - start) % size if size else number - start for cell, number in numbers.items()}
        count = max(slots.values()) + 1
        if count > _MOST_PERIODS:
            return Calendar(
                [""] * _MOST_PERIODS,
                slots={labels.cells: [slots[cell] for cell in labels.cells] for labels in self.sequences},
            )
        own = {slot: self.texts[cell] for cell, slot in slots.items()}
        if len(own) < count or len(own) < len(self.distinct) or not _is_anchored(scale):
            own = {slot: scale.name((start + slot - 1) % size + 1 if size else start + slot) for slot in range(count)}
        runs = {labels.cells: list(map(slots.__getitem__, labels.cells)) for labels in self.sequences}
        return Calendar([own[slot] for slot in range(count)], slots=dict(runs))
