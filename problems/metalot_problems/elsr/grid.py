"""The dynamic programme over intervals on a grid of quantities, backwards in time.

A state is a period that starts without serviceables and the returns taken so far. An interval's cost is a line in the
returns that it takes, over a range, so each transition is a sliding-window minimum.

On a grid that holds every quantity the programme is exact. On a coarser one each range is rounded outwards, which
gives a lower bound: add one random offset to the running total of any plan and round it down, and the paths that
result cost the same as the plan on average.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metalot.clock import stopwatch
from metalot.plugin import Run
from metalot_problems.elsr.intervals import Intervals
from metalot_problems.elsr.network import COST_DISPOSE, COST_MAKE, COST_REMAKE, DEMANDED, RETURNED, Network

_STEPS_BETWEEN_CLOCKS = 10_000_000
# NumPy handles this many intervals in far less time than numba takes to load, let alone to compile.
_INTERVALS_BEFORE_COMPILING = 6000
_STEPS_WORTH_COMPILING = 30_000_000


class Moves(NamedTuple):
    """The intervals in cells. Each leads from `states` states at `source` to the first `open` at `target`."""

    source: np.ndarray
    states: np.ndarray
    target: np.ndarray
    open: np.ndarray
    least: np.ndarray
    most: np.ndarray
    fixed: np.ndarray
    slope: np.ndarray


@dataclass(frozen=True)
class Grid:
    """The states of period t are `offsets[t]` to `offsets[t + 1]`, and lie `cell` units apart."""

    network: Network
    intervals: Intervals
    cell: float
    offsets: np.ndarray
    exact: bool

    @classmethod
    def within(cls, network: Network, intervals: Intervals, steps: float, states: float) -> "Grid":
        """The exact grid if it needs no more than these steps and states, and otherwise the finest that does."""
        tops = _most_taken(network, intervals)
        widest = tops + 2 * network.dust
        cell = max(np.diff(intervals.first) @ widest / steps, widest.sum() / states)
        if network.step is not None and network.step >= cell:
            cell, sizes = network.step, np.rint(tops / network.step)
        else:
            cell = max(cell, 1e-15 * network.flow) or 1.0
            sizes = np.ceil(widest / cell)
        return cls(network, intervals, cell, np.append(0, np.cumsum(sizes.astype(np.int64) + 1)), cell == network.step)

    def costs_to_go(self, run: Run, at_once: bool = False) -> np.ndarray | None:
        """The least holding-free cost from each state on, or None if the run ends first.

        `at_once` says that an answer matters more than the time of the next one, so that compiling may be put off.
        """
        network, moves = self.network, self._moves()
        costs = np.full(self.offsets[-1], np.inf)
        needed = 0 if network.may_keep_returns else self._cells(network.data[RETURNED, -1:], np.floor)[0]
        costs[self.offsets[-2] + max(needed, 0) :] = 0.0
        steps = np.append(0, np.cumsum(moves.states))
        relax = _relax if at_once and _may_put_off(len(moves.states), steps[-1]) else _compiled_relax()
        last = len(moves.states)
        while last:
            if run.expired():
                return None
            first = min(int(np.searchsorted(steps, steps[last] - _STEPS_BETWEEN_CLOCKS)), last - 1)
            relax(moves, costs, first, last)
            last = first
        return costs

    def best_lots(self, costs: np.ndarray) -> np.ndarray:
        """Follow the costs of an exact grid. Finding each transition again costs less than storing them all."""
        intervals, moves, periods = self.intervals, self._moves(), self.network.periods
        lots, period, taken = np.zeros((3, periods)), 0, 0
        may_stop = 0 if self.network.may_keep_returns else self.offsets[-1] - self.offsets[-2] - 1
        while period < periods or taken < may_stop or costs[self.offsets[-2] + taken] < 0:
            rows = np.arange(intervals.first[period], intervals.first[period + 1])
            least = np.maximum(moves.least[rows], intervals.end[rows] == period)
            counts = np.maximum(np.minimum(moves.most[rows] + 1, moves.open[rows] - taken) - least, 0)
            rows, amounts = (
                rows.repeat(counts),
                (least + counts - counts.cumsum()).repeat(counts) + np.arange(counts.sum()),
            )
            if not len(rows):
                break
            best = (
                costs[moves.target[rows] + taken + amounts] + moves.fixed[rows] + moves.slope[rows] * amounts
            ).argmin()
            chosen, amount = rows[best], amounts[best]
            end, maker, taker = intervals.end[chosen], intervals.maker[chosen], intervals.taker[chosen]
            if maker >= 0:
                demanded = self.network.data[DEMANDED, [period, end]]
                lots[0, maker] += np.diff(np.rint(demanded / self.cell))[0] - amount
            if taker >= 0:
                lots.flat[taker] += amount
            period, taken = end, taken + amount
        return lots * self.cell

    def _cells(self, amounts: np.ndarray, outwards: np.ufunc) -> np.ndarray:
        """The cells of lower limits with `np.floor`, or of upper ones with `np.ceil`."""
        sign = 1 if outwards is np.ceil else -1
        if self.exact:
            return (sign * np.floor(sign * amounts / self.cell + 1e-2)).astype(np.int64)
        return outwards((amounts + sign * 2 * self.network.dust * (amounts > 0)) / self.cell).astype(np.int64)

    def _moves(self) -> Moves:
        intervals, sizes = self.intervals, np.diff(self.offsets)
        fixed, slope = intervals.fixed, intervals.slope
        if not self.exact:
            # Any line through the cost of a fixed lot is valid. With this one, rounding the lot gains the least.
            worth = _worth_of_a_return(self.network)[intervals.end]
            single = intervals.least == intervals.most
            fixed = np.where(single, fixed + (slope + worth) * intervals.least, fixed)
            slope = np.where(single, -worth, slope)
        return Moves(
            self.offsets[intervals.start],
            sizes[intervals.start],
            self.offsets[intervals.end],
            np.minimum(sizes[intervals.end], self._cells(intervals.ceiling, np.ceil) + 1),
            np.maximum(self._cells(intervals.least, np.floor), 0),
            self._cells(intervals.most, np.ceil),
            fixed,
            slope * self.cell,
        )


def _most_taken(network: Network, intervals: Intervals) -> np.ndarray:
    """The most returns that can have been taken in each period's states."""
    demanded, returned = network.data[[DEMANDED, RETURNED]]
    tops = np.append(0, returned[:-1])
    if network.may_dispose:
        disposes = intervals.start == intervals.end
        np.maximum.at(tops, intervals.end[disposes], intervals.ceiling[disposes])
        return np.maximum.accumulate(tops)
    tops = np.minimum(tops, demanded)
    tops[-1] = returned[-1] if network.surplus_can_pay or not network.may_keep_returns else tops[-1]
    return tops


def _worth_of_a_return(network: Network) -> np.ndarray:
    """An estimate for each period: what one more return saves when those in stock next run out."""
    data, periods = network.data, network.periods
    ahead = data[RETURNED, :-1] - data[DEMANDED, 1:]
    runs_out = np.append(ahead <= np.minimum.accumulate(np.minimum(ahead, 0)), True)
    then = np.minimum.accumulate(np.where(runs_out, np.arange(periods + 1), periods)[::-1])[::-1]
    return np.maximum(data[COST_MAKE, then] - data[COST_REMAKE, then], np.maximum(-data[COST_DISPOSE], 0))


def _relax(moves: Moves, costs: np.ndarray, first: int, last: int) -> None:
    """Improve the costs to go by the moves from `last - 1` down to `first`."""
    cells = np.arange(max(moves.states[first:last].max(), moves.open[first:last].max()), dtype=float)
    for source, states, target, count, least, most, fixed, slope in np.array(moves, object)[:, first:last].T[::-1]:
        if least >= count or most < least:
            continue
        line = slope * cells[: count - least]
        values = costs[target + least : target + count] + line
        window, covered = min(most - least + 1, len(values)), 1
        while covered < window:
            step = min(covered, window - covered)
            values[:-step], covered = np.minimum(values[:-step], values[step:]), covered + step
        improved = costs[source : source + min(states, len(values))]
        np.minimum(improved, (values - line)[: len(improved)] + (fixed + slope * least), out=improved)


def _compiled_relax() -> Callable[[Moves, np.ndarray, int, int], None]:
    with stopwatch.paused():
        from metalot_problems.elsr.windows import relax
    return relax


_interpreted = 0


def _may_put_off(intervals: int, steps: int) -> bool:
    """Whether this process has done so little that it is still quicker without numba."""
    global _interpreted
    _interpreted += intervals
    return "numba" not in sys.modules and _interpreted <= _INTERVALS_BEFORE_COMPILING and steps < _STEPS_WORTH_COMPILING
