"""Period labels: recognising them, and finding gaps and repeats."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise

from metalot.errors import InputError
from metalot.files.tables.sheet import Cell, Sheet, Strip, as_text, quoted

# In English, German, French, Spanish, Italian and Dutch. A word counts if it begins the names of one month only.
_MONTHS = (
    "january januar janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz mrz maerz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3 + name.startswith("jui"), len(name) + 1)
}
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)(s|r|rs|[a-z]*day)?\.?", re.IGNORECASE)
_ADVICE = "List each period once and in order, or ignore the labels with --column labels="
_DAY = 86_400
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def _numbers(label: str) -> tuple[int, ...]:
    if label.isascii() and label.isdigit():
        return (int(label[:18]),)
    text = unicodedata.normalize("NFKD", label[:60]).encode("ascii", "ignore").decode().casefold()
    words = re.findall(r"[a-z]+|\d{1,18}", text)
    return tuple(
        int(word) if word.isdigit() else _MONTH_OF[word] for word in words if word.isdigit() or word in _MONTH_OF
    )


def is_period_like(cell: Cell) -> bool:
    return bool(_numbers(as_text(cell)) or _WEEKDAY.fullmatch(as_text(cell)))


def is_calendar(cells: Sequence[Cell]) -> bool:
    """Whether the cells are dates, months or weeks, as against names such as "Pump 1"."""
    words = {word for cell in cells[:20] for word in re.findall(r"[^\W\d]+", as_text(cell).casefold())}
    names = {word for word in words if not is_period_like(word)} - {"w", "wk", "week", "cw", "kw", "q", "m", "t"}
    return not names - {"period", "month", "day"} and all(map(is_period_like, cells[:20]))


def counts_up(cells: Sequence[Cell]) -> bool:
    texts = [label_text(cell) for cell in cells]
    whole = len(texts) > 1 and all(text.isdecimal() and len(text) < 9 for text in texts)
    return whole and all(int(later) == int(earlier) + 1 for earlier, later in pairwise(texts))


def label_text(cell: Cell) -> str:
    text = as_text(cell).removesuffix(" 00:00:00")
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].isdecimal() else text


def runs_backwards(cells: Sequence[Cell]) -> bool:
    """Whether the labels list successive periods with the latest first."""
    labels = [label_text(cell) for cell in cells]
    numbers = [_numbers(label) for label in labels]
    if len(labels) < 3 or any(set(steps) == {1} for steps in _readings(labels, numbers)):
        return False
    return any(set(steps) == {1} for steps in _readings(labels[::-1], numbers[::-1]))


def check_sequence(labels: list[str], strip: Strip, sheet: Sheet) -> None:
    """Refuse a gap, a repeat or a wrong order, under the most lenient reading of the labels."""
    numbers = [_numbers(label) for label in labels]
    readings = sorted(_readings(labels, numbers), key=lambda steps: len(steps) - steps.count(1))
    steps = readings[0] if readings else []
    if not readings:
        if 2 * sum(map(bool, numbers)) > len(numbers) and () in numbers:
            index = numbers.index(())
            raise InputError(f"{strip.place(index)}: {quoted(labels[index])} is no period like the others. {_ADVICE}")
        odd = [label for label, entry in zip(labels, numbers, strict=True) if len(entry) != len(numbers[0])]
        if odd:
            sheet.assume("could not look for gaps, as the labels differ in form", quoted(labels[0]), quoted(odd[0]))
        first: dict[str, int] = {}
        cyclic = all(_WEEKDAY.fullmatch(label) for label in labels)
        steps = [float(first.setdefault(label, index) == index or cyclic) for index, label in enumerate(labels)][1:]
    if len(set(steps)) == 1 and steps[0] > 1 and len(steps) > 1:
        sheet.assume(
            f"took the evenly spaced labels {quoted(labels[0])}, {quoted(labels[1])}, ... for successive periods"
        )
        return
    for index, step in enumerate(steps, 1):
        if step != 1:
            label, repeated = quoted(labels[index]), step == 0 or labels[index] in labels[:index]
            fault = "repeats" if repeated else f"{'leaves a gap' if step > 1 else 'is out of order'}"
            raise InputError(
                f"{strip.place(index)}: the period {label} {fault} after {quoted(labels[index - 1])}. {_ADVICE}"
            )


def _readings(labels: list[str], numbers: list[tuple[int, ...]]) -> Iterator[list[float]]:
    """For each way to read the labels, the periods from one to the next."""
    size = len(numbers[0])
    if not size or any(len(entry) != size for entry in numbers):
        return
    ends = (4,) if "q" in labels[0].casefold() else (12, 13, 52, 53)
    if size == 1:
        yield [_step((0, *one), (int(other < one), *other), ends) for one, other in pairwise(numbers)]
        if min(numbers)[0] > 10**7:
            yield from _date_steps([(entry // 10**4, entry // 100 % 100, entry % 100) for (entry,) in numbers])
        elif min(numbers)[0] > 30_000 and max(numbers)[0] < 70_000:  # a spreadsheet's count of days
            yield from _date_steps([(_SPREADSHEET_EPOCH + timedelta(days)).timetuple()[:3] for (days,) in numbers])
        elif min(numbers)[0] > 1000:
            yield [_step(divmod(one, 100), divmod(other, 100), ends) for (one,), (other,) in pairwise(numbers)]
    elif size == 2:
        for pairs in (numbers, [entry[::-1] for entry in numbers]):
            # A week or a month lies below 54. The other number is its year.
            if max(part for _, part in pairs) <= 53:
                yield [_step(one, other, ends) for one, other in pairwise(pairs)]
            for year in (2023, 2024):
                yield from _date_steps([(year + (entry < pairs[0]), *entry) for entry in pairs])
    else:
        for year, month, day in ((0, 1, 2), (2, 1, 0), (2, 0, 1)):
            yield from _date_steps(
                [(2000 + entry[year] % 100, entry[month], entry[day], *entry[3:5]) for entry in numbers]
            )


def _step(one: tuple[int, ...], other: tuple[int, ...], ends: tuple[int, ...]) -> float:
    """From one (year, week or month) to another."""
    if other[0] == one[0] + 1:
        return 1 if other[1] == 1 and one[1] in ends else -1 if not one[0] else math.inf
    return other[1] - one[1] if other[0] == one[0] else math.inf if other > one else -1


def _date_steps(fields: list[tuple[int, ...]]) -> Iterator[list[float]]:
    with suppress(ValueError, OverflowError):
        pairs = list(pairwise(datetime(*entry) for entry in fields))  # type: ignore[arg-type]
        seconds = [(later - earlier).total_seconds() for earlier, later in pairs]
        shortest = min((gap for gap in seconds if gap > 0), default=_DAY)
        if shortest >= 28 * _DAY:
            months = [12 * (later.year - earlier.year) + later.month - earlier.month for earlier, later in pairs]
            yield [count / max(round(shortest / _DAY / 30.4), 1) for count in months]
        if shortest <= _DAY or shortest % (7 * _DAY) == 0:
            yield [gap / shortest for gap in seconds]
        else:
            yield [gap / _DAY for gap in seconds]
        if shortest == _DAY and all(later.weekday() < 5 for _, later in pairs):
            weekend = timedelta(days=2)
            yield [(later - earlier - weekend * (earlier.weekday() == 4)).days for earlier, later in pairs]
