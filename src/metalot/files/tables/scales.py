"""The ways to read labels as points in time. Each is a scale, which numbers the periods."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from metalot.files.tables.labels import YEARS, Label, offset_of, parse_label

_DAY = 86_400
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}
# The numbers after which a count may return to 1.
_CYCLES: dict[str | None, tuple[int, ...]] = {
    "quarter": (4,),
    "half": (2,),
    "month": (12,),
    "week": (52, 53),
    "day": (28, 29, 30, 31),
    None: (12, 13, 52, 53),
}
_MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Scale(NamedTuple):
    """`numbers` has one for each label, and successive periods have successive numbers."""

    numbers: list[int]
    # The period: "day", "working day", "week", "month" and so on, and how many of these it lasts.
    unit: str | None
    name: Callable[[int], str]
    length: float = 1
    # For labels without a year: the numbers after which the count may return to 1.
    cycle: tuple[int, ...] = ()
    # For dates: the moments, and whether the day or the month came first where that was open.
    moments: Sequence[datetime] = ()
    order: str = ""


def scales(labels: Sequence[str], grain: str | None, order: str | None) -> Iterator[Scale]:
    """Every reading of these distinct labels, the likeliest first. `grain` is what their heading calls them."""
    parsed = [parse_label(label) for label in labels]
    sizes = {len(label.numbers) for label in parsed}
    grains = {label.grain for label in parsed} - {None}
    grain = (
        next(iter(grains))
        if len(grains) == 1
        and (grains != {"year"} or (all(label.grain for label in parsed) and grain in (None, "year")))
        else grain
    )
    offsets = [offset_of(label) for label in labels] if len(labels) < 1000 else []
    if len({offset[0] for offset in offsets if offset}) == 1 and offsets.count(None) < min(2, len(offsets) - 1):
        numbers = [offset[1] if offset else 0 for offset in offsets]
        # In "W-1, W-2" the sign is only a hyphen.
        if numbers == sorted(numbers) or max(numbers) >= 0:
            yield Scale(numbers, grain, "{:+}".format)
    if 0 in sizes:
        return
    if sizes == {1}:
        yield from _single_numbers([label.numbers[0] for label in parsed], parsed[0], grain)
    elif sizes == {2} and not parsed[0].weekday:
        yield from _pairs(labels, parsed, grain, order)
    elif min(sizes) > 2:
        for own in _orders(labels, order):
            yield from _dates(partial(_moment, order=own), labels, own)


def _single_numbers(numbers: list[int], first: Label, grain: str | None) -> Iterator[Scale]:
    low, high = min(numbers), max(numbers)
    if low > 10**7:
        yield from _dates(lambda number: datetime(number // 10**4, number // 100 % 100, number % 100), numbers)
    elif low > 30_000 and high < 70_000:  # a spreadsheet's count of days
        yield from _dates(lambda days: _SPREADSHEET_EPOCH + timedelta(days), numbers)
    elif low > 1000 and grain != "year" and all(0 < number % 100 < 54 for number in numbers):
        yield from _within_years([divmod(number, 100) for number in numbers], grain if low > 10**5 or grain else "")
    if first.weekday:
        return
    name = (lambda month: _MONTH_NAMES[month - 1]) if first.month is not None and high <= 12 else str
    if first.month is None and first.grain not in (None, "year"):
        name = f"{first.grain[0].upper()}{{}}".format
    cycle = _CYCLES.get(grain, ())
    yield Scale(numbers, grain, name, cycle=cycle if cycle and low > 0 and high <= cycle[-1] else ())


def _pairs(labels: Sequence[str], parsed: list[Label], grain: str | None, order: str | None) -> Iterator[Scale]:
    """A week or a month with its year, or else a day and a month."""
    first = parsed[0]
    inner = first.month if first.month is not None and grain != "week" else first.marked
    for at in (1, 0) if inner is None else (inner,):
        pairs = [
            label.numbers
            if (label.month if first.month is not None and label.month is not None and grain != "week" else at)
            else label.numbers[::-1]
            for label in parsed
        ]
        if all(0 < part <= 53 for _, part in pairs) and (inner is not None or all(year > 12 for year, _ in pairs)):
            named = first.month is not None or first.grain is not None or grain != "day"
            yield from _within_years([(year, part) for year, part in pairs], grain if named else None)
    if first.grain in (None, "month"):
        for own in ("dmy", "mdy") if first.month is not None else _orders(labels, order)[:2]:
            days = [_month_and_day(label, own) for label in parsed]
            for year in (2023, 2024):
                # Without a year, the dates begin after the longest pause.
                ranked = sorted(days)
                start = max(
                    zip(ranked, [(ranked[-1][0] - 12, ranked[-1][1]), *ranked], strict=False),
                    key=lambda pair: 31 * (pair[0][0] - pair[1][0]) + pair[0][1] - pair[1][1],
                )[0]
                start = (
                    days[0]
                    if sum(later < earlier for earlier, later in pairwise(days)) == (days[-1] < days[0])
                    else start
                )
                for scale in _dates(
                    partial(_day_from, year, start),
                    days,
                    own if first.month is None else "",
                ):
                    yield scale._replace(name=partial(_without_year, scale.name))


def _day_from(year: int, start: tuple[int, int], day: tuple[int, int]) -> datetime:
    return datetime(year + (day < start), *day)


def _without_year(name: Callable[[int], str], number: int) -> str:
    return name(number)[5:]


def _month_and_day(label: Label, order: str) -> tuple[int, int]:
    at = label.month if label.month is not None else int(order == "dmy")
    return label.numbers[at], label.numbers[1 - at]


def _within_years(pairs: list[tuple[int, int]], grain: str | None) -> Iterator[Scale]:
    pairs = [(year + 2000 * (year < 100), part) for year, part in pairs]
    years, highest = sorted({year for year, _ in pairs}), max(part for _, part in pairs)
    if years[-1] - years[0] > 200:
        return
    unit = grain if grain in ("week", "month", "quarter", "half") else "week" if highest > 13 else "month"
    if highest > _CYCLES[unit][-1] or (unit == "month" and highest == 13):
        unit = "week" if highest > 13 else ""
    sizes = {"week": 52, "": 13}.get(unit) or _CYCLES[unit][0]
    span = range(years[0], years[-1] + 1)
    seen = {year: max(sizes, *(part for own, part in pairs if own == year), 0) for year in span}
    lengths = [seen]
    if unit == "week" and years[0] in YEARS and years[-1] in YEARS:
        lengths.insert(0, {year: max(seen[year], date(year, 12, 28).isocalendar().week) for year in span})
    for length in lengths:
        order = [(year, part) for year in span for part in range(1, length[year] + 1)]
        index, mark = (
            {pair: number for number, pair in enumerate(order)},
            {"week": "W", "quarter": "Q", "half": "H"}.get(unit, ""),
        )

        def name(number: int, order: list[tuple[int, int]] = order, mark: str = mark) -> str:
            return f"{order[number][0]}-{mark}{order[number][1]:0{1 if mark in ('Q', 'H') else 2}}"

        yield Scale([index[pair] for pair in pairs], unit if unit and grain != "" else None, name)


def _orders(labels: Sequence[str], order: str | None) -> tuple[str, ...]:
    """Dates with points are never written with the month first."""
    if order:
        return (order,)
    return ("dmy", "ymd") if re.search(r"\d\.\d+\.", labels[0]) else ("dmy", "mdy", "ymd")


def _moment(text: str, order: str) -> datetime:
    label = parse_label(found[0] if (found := re.search(r"\d{4}-\d\d-\d\d.*", text)) else text)
    numbers, month = label.numbers[:3], label.month
    if numbers[0] > 99 or (order == "ymd" and month != 0 and numbers[2] < 100):
        year, month, day = numbers
    elif order == "ymd":
        raise ValueError(order)
    else:
        at = month if month in (0, 1) else int(order == "dmy")
        year, month, day = numbers[2], numbers[at], numbers[1 - at]
    hour, minute = (*label.numbers[3:5], 0, 0)[:2] if ":" in text else (0, 0)
    hour = hour % 12 + 12 * (meridiem[1] in "pP") if (meridiem := re.search(r"\d ?([AaPp])[Mm]\b", text)) else hour
    return datetime(year + 2000 * (year < 100), month, day, hour, minute)


def _dates(read: Callable[..., datetime], labels: Sequence[object], order: str = "") -> Iterator[Scale]:
    """The dates in steps of the shortest time between two of them."""
    with suppress(ValueError, OverflowError):
        moments = [read(label) for label in labels]
        ranked = sorted(set(moments))
        gaps = [round((later - earlier).total_seconds()) for earlier, later in pairwise(ranked)]
        shortest = min(gaps, default=_DAY)
        found = []
        if shortest >= 25 * _DAY:
            months = by_month(moments, 1)
            step = min((later - earlier for earlier, later in pairwise(sorted(months.numbers))), default=1)
            if step and all((number - months.numbers[0]) % step == 0 for number in months.numbers):
                same_weekday = len(gaps) > 1 and set(gaps) == {28 * _DAY}
                found += [] if same_weekday else [by_month(moments, step)]
        if shortest < _DAY and all(gap % shortest == 0 for gap in gaps):
            found.append(_by_seconds(moments, shortest, "hour", shortest / 3600))
        if shortest > _DAY and all(gap % shortest == 0 for gap in gaps):
            weeks = shortest % (7 * _DAY) == 0
            found += [_by_seconds(moments, shortest, "week", shortest / 7 / _DAY)] if weeks else []
        if all(gap % (7 * _DAY) == 0 for gap in gaps) and gaps:
            found.append(by_week(moments))
        found.append(by_day(moments))
        if shortest == _DAY and all(moment.weekday() < 5 for moment in moments):
            found.append(_by_working_day(moments))
        if not gaps:
            found = [found[0]._replace(unit=None)]
        yield from (scale._replace(moments=moments, order=order) for scale in found)


def _by_seconds(moments: Sequence[datetime], seconds: int, unit: str, length: float) -> Scale:
    start = min(moments)

    def name(number: int) -> str:
        return (start + timedelta(seconds=number * seconds)).isoformat(" ").removesuffix(" 00:00:00")

    return Scale([round((moment - start).total_seconds()) // seconds for moment in moments], unit, name, length)


def by_day(moments: Sequence[datetime]) -> Scale:
    return Scale([moment.toordinal() for moment in moments], "day", lambda day: date.fromordinal(day).isoformat())


def _by_working_day(moments: Sequence[datetime]) -> Scale:
    numbers = [(moment.toordinal() - 1) // 7 * 5 + moment.weekday() for moment in moments]
    return Scale(numbers, "working day", lambda day: date.fromordinal(day // 5 * 7 + day % 5 + 1).isoformat())


def by_week(moments: Sequence[datetime]) -> Scale:
    """Weeks begin on Monday, and are named by it unless all dates fall on another weekday."""
    weekdays = {moment.weekday() for moment in moments}
    day = weekdays.pop() if len(weekdays) == 1 else 0
    numbers = [(moment.toordinal() - 1) // 7 for moment in moments]
    return Scale(numbers, "week", lambda week: date.fromordinal(7 * week + 1 + day).isoformat())


def by_month(moments: Sequence[datetime], months: int) -> Scale:
    def name(number: int) -> str:
        year, month = divmod(number * months, 12)
        return f"{year}-Q{month // 3 + 1}" if months == 3 else str(year) if months == 12 else f"{year}-{month + 1:02}"

    numbers = [(12 * moment.year + moment.month - 1) // months for moment in moments]
    return Scale(numbers, "quarter" if months == 3 else "month", name, 1 if months == 3 else months)


def regrouped(scale: Scale, period: str) -> Scale | None:
    """The scale in periods of this length, or None where its labels do not fall into those."""
    if scale.moments:
        moments = scale.moments
        own = (
            by_day(moments)
            if period == "day"
            else by_week(moments)
            if period == "week"
            else by_month(moments, _MONTHS_IN[period])
        )
        return own._replace(moments=moments, order=scale.order)
    if scale.unit in (None, period):
        return scale._replace(
            unit=period,
            cycle=_CYCLES.get(period, ())
            if scale.cycle and max(scale.numbers) <= _CYCLES.get(period, (0,))[-1] and period != "day"
            else scale.cycle,
        )
    if scale.unit == "month" and period == "quarter" and scale.cycle:
        return Scale([(month + 2) // 3 for month in scale.numbers], period, "Q{}".format, cycle=(4,))
    names = [parse_label(scale.name(number)).numbers for number in scale.numbers]
    if scale.unit in _MONTHS_IN and _MONTHS_IN[scale.unit] < _MONTHS_IN.get(period, 0) and len(names[0]) == 2:
        return by_month(
            [datetime(year, (part - 1) * _MONTHS_IN[scale.unit] + 1, 1) for year, part in names], _MONTHS_IN[period]
        )
    if scale.unit == "day" and period == "week":
        return Scale([(day - 1) // 7 + 1 for day in scale.numbers], period, "W{}".format)
    return None


def start_of_cycle(scale: Scale, runs: Iterable[Iterable[int]]) -> tuple[int, int]:
    """Months or weeks without a year begin where no run of labels goes backwards. Also gives the year's length."""
    values = sorted(set(scale.numbers))
    steps = {step for run in runs for step in pairwise(run)} if scale.cycle else set()
    falls = {(one, other) for one, other in steps if other < one}
    if not falls or (scale.unit is None and not any(one in scale.cycle and other == 1 for one, other in falls)):
        return values[0], 0
    size = next(size for size in scale.cycle if size >= values[-1])
    rises = {(one, other) for one, other in steps if other > one}
    pauses = {later: later - earlier for earlier, later in pairwise(values)}
    starts = [
        start
        for start in pauses
        if all(other < start <= one for one, other in falls) and not any(one < start <= other for one, other in rises)
    ]
    start = max(starts or pauses, key=pauses.__getitem__)
    wraps = values[0] + size - values[-1]
    return (
        (start, size)
        if (starts and wraps <= size // 4) or (pauses[start] > wraps and 2 * pauses[start] >= size)
        else (values[0], 0)
    )
