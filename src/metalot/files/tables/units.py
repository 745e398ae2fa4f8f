"""Stage 5: numbers in the units of the instance, whose unit of time is the calendar's period."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from metalot.errors import InputError
from metalot.fields import Dimension
from metalot.files.notes import Notes
from metalot.files.request import Hints
from metalot.files.tables.calendar import Calendar
from metalot.files.tables.headings import AMOUNTS, UNIT_COST, Vocabulary
from metalot.files.tables.lexicon import key_of
from metalot.files.tables.measures import Unit, goods_in, times_in, unit_of
from metalot.files.tables.stated import Stated, ensure_suits

# The power of time in each dimension that has one.
_POWERS = {
    Dimension.TIME: 1.0,
    Dimension.RATE: -1.0,
    Dimension.HOLDING: -1.0,
    Dimension.INTEREST: -1.0,
    Dimension.DEVIATION: -0.5,
}
MONEY = (Dimension.MONEY, Dimension.PRICE, Dimension.HOLDING)
_CAPACITY = "capacity"
# A holding rate above this is mostly a year's, whatever the period.
_MOST_RATE = 0.1
# A lead time above this many periods is mostly one in days.
_MOST_LEAD_TIME: dict[str | None, float] = {"week": 26, "month": 6, "quarter": 2, "year": 1}


class Conversion(NamedTuple):
    factor: float
    # Whether the number is a share of the unit cost.
    is_rate: bool = False


class Units:
    """Settles the instance's units from all that the file states, and converts each to them."""

    def __init__(
        self, statements: Iterable[Stated], calendar: Calendar | None, words: Vocabulary, hints: Hints, notes: Notes
    ) -> None:
        self.words, self.notes, self.calendar, self.own = words, notes, calendar, hints.units
        self.found = {stated: self._unit(stated) for stated in statements}
        self.period, self.length = self._period(hints.period)
        self.machine = self._machine_time()
        self.goods = next(
            (unit.goods for stated, unit in self.found.items() if unit.goods and self._dimension(stated) in AMOUNTS),
            None,
        )
        self._ensure_one_currency()
        self._known: dict[Stated, Conversion] = {}

    def _dimension(self, stated: Stated) -> Dimension | None:
        return self.words.dimensions.get(stated.field)

    def _unit(self, stated: Stated) -> Unit:
        if stated.field in self.own:
            return unit_of(f"({self.own[stated.field]})")._replace(per=True)
        heading = "" if key_of(stated.heading) == key_of(stated.field) else stated.heading
        return unit_of(f"({stated.suffix})").over(unit_of(heading))

    def _times(self, *dimensions: Dimension) -> dict[Stated, str]:
        return {
            stated: unit.time
            for stated, unit in self.found.items()
            if unit.time not in (None, "period") and unit.time and self._dimension(stated) in dimensions
        }

    def _period(self, asked: str | None) -> tuple[str | None, float]:
        """The calendar's period. Without a calendar, the unit of time that the demand is given for."""
        calendar, words = self.calendar, self.words
        if calendar and calendar.unit:
            return calendar.unit, calendar.length
        if asked:
            return asked, 1
        for stated, time in self._times(Dimension.RATE, Dimension.QUANTITY, Dimension.HISTORY).items():
            if stated.field in (words.main, "demand_rate", "arrival_rate") and (
                self.found[stated].per or not words.dated
            ):
                self.notes.assume(f"took the {time} as the unit of time, as in {stated}")
                return time, 1
        times = self._times(*_POWERS)
        if times and not words.dated and len(set(times.values())) == 1:
            stated, time = next(iter(times.items()))
            self.notes.assume(
                f"took the {time} as the unit of time of all fields, as in {stated}; --period names another"
            )
            return time, 1
        return None, 1

    def _machine_time(self) -> str | None:
        """Times on a machine are measured against each other, in the capacity's unit."""
        times = {
            stated: time
            for stated, time in self._times(Dimension.MACHINE_TIME).items()
            if not self.found[stated].per or stated.field in self.own or self.found[stated].goods is not None
            if stated.field != _CAPACITY or time != self.found[stated].every
        }
        leader = next(
            (
                name
                for name, kind in self.words.dimensions.items()
                if kind is Dimension.MACHINE_TIME and name in self.words.required
            ),
            "",
        )
        own = [time for stated, time in times.items() if stated.field == leader]
        if not own and len(set(times.values())) > 1:
            raise InputError(
                f"{' and '.join(map(str, times))} are in different units; state that of the {leader}, "
                f"as in --unit {leader}=hours"
            )
        self._on_machine = times
        return next(iter(own or times.values()), None)

    def _ensure_one_currency(self) -> None:
        named = {
            unit.currency: stated
            for stated, unit in self.found.items()
            if unit.currency not in (None, "money")
            and self._dimension(stated) in MONEY
            and stated.field in self.words.own
        }
        if len(named) > 1:
            (currency, one), (_, other) = list(named.items())[:2]
            way = self.way_past_currency(other, currency or "money")
            raise InputError(f"{one} and {other} are in different currencies; {way}")

    def way_past_currency(self, stated: Stated, currency: str) -> str:
        """The flag replaces the whole unit, so it repeats the time."""
        per = f"/{time}" if (time := self._unit(stated).time) else ""
        return f"convert one, or take the numbers as they stand with --unit {stated.field}={currency}{per}"

    def conversion(self, stated: Stated, size: float, has_unit_cost: bool) -> Conversion:
        """`size` is the first number under this statement, which can prove how it is meant."""
        unit, dimension = self.found[stated], self._dimension(stated)
        if dimension is None and (unit.time or unit.scale != 1 or (unit.percent and not stated.percent)):
            self.notes.assume("took the numbers as they stand, without converting units", f"{stated} as {stated.field}")
        if dimension in (None, Dimension.NUMBER):
            return Conversion(1.0)
        if stated.field not in self.own:
            ensure_suits(stated, self.words, size)
            if stated.heading:
                self._ensure_periods(stated, unit, size)
        if stated not in self._known:
            share, is_rate = self._share(stated, unit, size, has_unit_cost)
            factor = (
                unit.scale
                * share
                * self._time_factor(stated, unit)
                * (1 if is_rate else self._goods_factor(stated, unit))
            )
            self._known[stated] = Conversion(factor, is_rate)
            self._tell(stated, unit, factor, is_rate)
        return self._known[stated]

    def _ensure_periods(self, stated: Stated, unit: Unit, size: float) -> None:
        """A number without a unit of time is for the calendar's period, unless another reading is as likely."""
        name, period, source = stated.field, self.period, self.calendar and self.calendar.source_unit
        dimension = self._dimension(stated)
        each = "" if dimension is Dimension.TIME else "%/" if unit.percent or stated.percent else "money/"
        if name == _CAPACITY:
            each = f"{unit.time if unit.time not in (None, unit.every) else 'unit'}s/"
            if (
                unit.every == "day"
                and dimension is Dimension.MACHINE_TIME
                and period not in (None, "day", "working day")
            ):
                raise InputError(
                    f"{stated} may be for five days a week (--unit {name}={each}workday) "
                    f"or for all seven (--unit {name}={each}day)"
                )
        if unit.every if name == _CAPACITY else unit.time:
            return
        timed = dimension in (Dimension.HOLDING, Dimension.TIME) or name == _CAPACITY
        if timed and source in ("week", "month", "quarter") and source != period:
            raise InputError(
                f"{stated} may be for the table's {source}s (--unit {name}={each}{source}) "
                f"or for the plan's {period}s (--unit {name}={each}{period})"
            )
        if dimension is Dimension.DEVIATION and period == "year" and stated.heading != name:
            for time in sorted({*self._times(Dimension.TIME).values()} - {period})[:1]:
                raise InputError(
                    f"{stated} may be that of a {time}'s demand (--unit {name}=units/{time}) "
                    f"or of a year's (--unit {name}=units/year)"
                )
        # The field's own name has its documented meaning.
        if (
            name == "lead_time" != stated.heading
            and size > _MOST_LEAD_TIME.get(period, math.inf)
            and "period" not in stated.heading.casefold()
        ):
            raise InputError(
                f"{stated}: {size:g} may be days (--unit {name}=days) or {period}s (--unit {name}={period}s)"
            )

    def _tell(self, stated: Stated, unit: Unit, factor: float, is_rate: bool) -> None:
        change = " ".join(
            filter(None, (f"× {factor:.6g}" * (not math.isclose(factor, 1)), "× the unit cost" * is_rate))
        )
        dimension = self.words.dimensions[stated.field]
        time = f"{'per ' * (_POWERS.get(dimension, 1) < 0)}{unit.time}" if unit.time else ""
        found = " ".join(filter(None, ("%" * (unit.percent or stated.percent), unit.currency, unit.goods, time)))
        self.notes.units[stated.heading] = f"{found} ({change})".strip() if change else found or dimension.value
        if change:
            target = dimension.value.replace("period", self.period or "period") if self.length == 1 else dimension.value
            self.notes.assume("converted", f"{stated} to {target} ({change})")

    def _share(self, stated: Stated, unit: Unit, size: float, has_unit_cost: bool) -> tuple[float, bool]:
        """The factor for a per cent sign that stands in the heading alone, and whether the number is a rate."""
        dimension, name = self._dimension(stated), stated.field
        bare = unit.percent and not stated.percent
        if dimension is Dimension.SHARE:
            return 0.01 if not stated.percent and (1 < size <= 100 or (bare and name in self.own)) else 1.0, False
        if dimension not in (Dimension.HOLDING, Dimension.INTEREST):
            return 1.0, False
        per = f"/{unit.time}" if unit.time else ""
        if name not in self.own:
            tiny = size < _MOST_RATE and (unit.time or self.period) not in ("day", "working day")
            if bare and 0 < size < 1 and (tiny or unit.time == "year" or dimension is Dimension.INTEREST):
                raise InputError(
                    f"{stated}: {size:g} may be {size:g} % (--unit {name}=%{per}) or {100 * size:g} % (--unit "
                    f"{name}=share{per})"
                )
            rated = not key_of(stated.heading).isdisjoint(("rate", "charge")) and dimension is Dimension.HOLDING
            if (
                rated
                and has_unit_cost
                and not (unit.percent or stated.percent or unit.currency or unit.goods is not None)
            ):
                raise InputError(
                    f"{stated}: {size:g} may be money (--unit {name}=money{per}) or a share of the unit cost "
                    f"(--unit {name}=share{per}, or %{per})"
                )
        is_rate = dimension is Dimension.HOLDING and (unit.percent or unit.share or stated.percent)
        rate = size / 100 if bare else size
        if (
            is_rate
            and not unit.time
            and stated.heading
            and name not in self.own
            and rate > _MOST_RATE
            and self.period in ("day", "working day", "week", "month")
        ):
            raise InputError(
                f"{stated}: {100 * rate:g} % may be a year's rate (--unit {name}=%/year) or a {self.period}'s "
                f"(--unit {name}=%/period)"
            )
        if is_rate and not has_unit_cost:
            raise InputError(
                f"{stated} is a share of the unit cost, which is missing; "
                f"give it with --set {UNIT_COST}=COST or --column {UNIT_COST}=HEADING"
            )
        return 0.01 if bare else 1.0, is_rate

    def _time_factor(self, stated: Stated, unit: Unit) -> float:
        dimension = self.words.dimensions[stated.field]
        power, period, length = _POWERS.get(dimension), self.period, self.length
        if dimension is Dimension.MACHINE_TIME:
            factor = times_in(self._on_machine[stated], self.machine or "") if stated in self._on_machine else 1.0
            if stated.field == _CAPACITY and period and unit.every not in (None, "period"):
                factor /= _periods_in(unit.every or "", period, length)
            return factor
        if (
            power is None
            and unit.per
            and self.words.dated
            and dimension in AMOUNTS
            and stated.field in (*self.words.series, _CAPACITY)
        ):
            # A rate in each row, such as "Demand per day" beside months, is for the row's own period.
            source = self.calendar and self.calendar.source_unit
            power, period = -1, source if source and stated.field in self.words.series else period
        if power is None or unit.time in (None, "period"):
            return 1.0
        if period is None:
            raise InputError(
                f"{stated} is in {unit.time}s, but nothing says how long a period is; name it with --period day, week, "
                "month or quarter" + ("" if self.words.dated else " or year")
            )
        return float(_periods_in(unit.time or "", period, length) ** power)

    def _goods_factor(self, stated: Stated, unit: Unit) -> float:
        dimension = self.words.dimensions[stated.field]
        power = 1 if dimension in AMOUNTS else -1 if dimension in (Dimension.PRICE, Dimension.HOLDING) else 0
        # Storage is often charged by the pallet, while demand is hardly ever counted in them without saying so.
        charged = unit.goods == "pallet" and dimension is Dimension.HOLDING and stated.field not in self.own
        goods = self.goods or ("unit" if charged and stated.field not in self.words.given else None)
        if not power or not unit.goods or not goods:
            return 1.0
        ratio = goods_in(unit.goods, goods)
        if ratio is None:
            raise InputError(
                f"{stated} counts by the {unit.goods}, but the quantities by the {goods}; convert it, or take "
                "its numbers as they stand with --unit "
                f"{stated.field}={goods}{f'/{unit.time}' if unit.time else ''}"
            )
        return ratio**power


def _periods_in(time: str, period: str, length: float) -> float:
    # Where the calendar has only working days, those are the days that are meant.
    time = period if (period, time) == ("working day", "day") else time
    return (times_in(time, "month") / 6 if period == "half" else times_in(time, period)) / length
