"""The check: run the machine and the stocks through a schedule."""

import math
from dataclasses import dataclass

import numpy as np

from metalot.plugin import Solution, require
from metalot_problems.elsp.model import ElspInstance
from metalot_problems.elsp.schedule import listed_periods, start_times

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Timetable:
    """A schedule in units of time. Each item opens with the stock that lasts until its first lot begins to flow."""

    instance: ElspInstance
    period: float
    multipliers: np.ndarray
    offsets: np.ndarray
    starts: np.ndarray

    @classmethod
    def of(cls, instance: ElspInstance, solution: Solution) -> "Timetable":
        period = float(solution["basic_period"])
        multipliers, offsets = np.array(solution["multipliers"]), np.array(solution["offsets"])
        require(0 < period < math.inf, "the basic period must be above zero")
        require(multipliers.shape == offsets.shape == instance.demand.shape, "each item needs a multiplier and offset")
        require(not (multipliers % 1).any() and not (offsets % 1).any(), "multipliers and offsets must be whole")
        require(((offsets >= 0) & (offsets < multipliers)).all(), "an offset must be from 0 and below its multiplier")
        multipliers, offsets = multipliers.astype(np.int64), offsets.astype(np.int64)
        starts = solution.get("start_times")
        starts = start_times(instance.coefficients(), multipliers, offsets, period) if starts is None else starts
        require(np.shape(starts) == offsets.shape, "each item needs a start time")
        return cls(instance, period, multipliers, offsets, np.array(starts, float))

    @property
    def cycles(self) -> np.ndarray:
        return self.multipliers * self.period

    @property
    def lots(self) -> np.ndarray:
        return self.instance.demand * self.cycles

    @property
    def run_times(self) -> np.ndarray:
        return self.lots / self.instance.production_rate

    @property
    def opening_stocks(self) -> np.ndarray:
        return self.instance.demand * (self.starts + self.instance.setup_time)

    def runs(self, periods: int) -> tuple[np.ndarray, np.ndarray]:
        """The item and the start of every setup in the first basic periods, in order of time."""
        item, slot = np.nonzero(np.arange(periods) % self.multipliers[:, None] == self.offsets[:, None])
        begins = self.starts[item] + (slot - self.offsets[item]) * self.period
        order = np.argsort(begins, kind="stable")
        return item[order], begins[order]

    def stocks(self, times: np.ndarray) -> np.ndarray:
        """The stock of each item (a column) at the given times (rows)."""
        finished, since = np.divmod(times - self.starts - self.instance.setup_time, self.cycles)
        made = finished * self.lots + np.minimum(since, self.run_times) * self.instance.production_rate
        return self.opening_stocks + np.where(finished < 0, 0, made) - self.instance.demand * times


def simulate(timetable: Timetable) -> dict[str, np.ndarray]:
    """Each item's costs for a unit of time. Raises CheckError if lots overlap or a stock runs out."""
    instance = timetable.instance
    _run_machine(timetable)
    # A stock is linear between these times, and then repeats.
    first = timetable.starts + instance.setup_time
    times = np.array([first, first + timetable.run_times, first + timetable.cycles])
    stocks = timetable.stocks(times)
    for item in np.flatnonzero(stocks.min(axis=0) < -_TOLERANCE * timetable.lots)[:1]:
        require(False, f"item {instance.names(len(first))[item]} runs out of stock")
    held = np.trapezoid(stocks, times, axis=0)
    return {"setups": instance.setup / timetable.cycles, "holding": instance.holding * held / timetable.cycles}


def _run_machine(timetable: Timetable) -> None:
    period, multipliers, offsets = timetable.period, timetable.multipliers, timetable.offsets
    names, slack = timetable.instance.names(len(offsets)), _TOLERANCE * period
    busy = timetable.instance.setup_time + timetable.run_times
    within = timetable.starts - offsets * period
    for item in np.flatnonzero(~((within >= -slack) & (within + busy <= period + slack)))[:1]:
        require(False, f"the lot of item {names[item]} does not fit in its basic period")
    periods = listed_periods(multipliers)
    items, begins = timetable.runs(periods)
    free_at = np.maximum.accumulate(begins + busy[items])
    clashes = (np.minimum(free_at[:-1] - begins[1:], busy[items[1:]])) > slack
    for run in np.flatnonzero(clashes)[:1] + 1:
        require(False, f"item {names[items[run]]} overlaps another at time {begins[run]:g}")
    if not (periods % multipliers).any():
        return
    # The cycle is too long to walk through. Two items meet in it if their offsets agree modulo a common divisor.
    for item in range(len(offsets)):
        meets = (offsets[:item] - offsets[item]) % np.gcd(multipliers[:item], multipliers[item]) == 0
        shared = np.minimum((within + busy)[:item], within[item] + busy[item]) - np.maximum(within[:item], within[item])
        require(not (meets & (shared > slack)).any(), f"item {names[item]} overlaps another")
