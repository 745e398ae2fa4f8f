"""The exact dynamic programme for quantities on a grid, where remanufacturing late is best.

A state is a period that ends without serviceables and the units remanufactured so far. An interval's cost is a
line in the quantity that it remakes, over a range, so each transition is a sliding-window minimum.

With disposal the state counts all returns taken so far, oldest first. A disposal takes the next ones just before or
after the interval in which it falls, so it is a further transition within a period's states.
"""

from dataclasses import dataclass

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.elsr.intervals import END, FIXED, LEAST, MAKER, MOST, REMAKER, SLOPE, intervals_from
from metalot_problems.elsr.network import (
    COST_DISPOSE,
    COST_MAKE,
    COST_REMAKE,
    DEMANDED,
    RETURNED,
    SETUP_DISPOSE,
    Network,
)

MOST_BYTES = 700 * 2**20
_MOST_DECIMALS = 6
_MOST_INTERVALS = 100_000
_STEPS_BETWEEN_CLOCKS = 10_000_000


@dataclass(frozen=True)
class Grid:
    """The network in whole units. The states before period t are `offsets[t]` to `offsets[t + 1]`."""

    data: np.ndarray
    offsets: np.ndarray
    network: Network

    @classmethod
    def of(cls, network: Network) -> "Grid | None":
        """None unless the costs are usual, no surplus can pay, and all quantities are multiples of a decimal step."""
        if not network.remaking_late_is_best or (network.may_make_surplus and not network.may_keep_returns):
            return None
        quantities = np.concatenate([network.demand, network.returns])
        for decimals in range(_MOST_DECIMALS + 1):
            scaled = quantities * 10**decimals
            whole = np.rint(scaled)
            if whole.sum() < 2**52 and (np.abs(scaled - whole) <= 1e-13 * scaled.sum() * (whole > 0)).all():
                break
        else:
            return None
        step = max(int(np.gcd.reduce(whole.astype(np.int64))), 1)
        data = network.data.copy()
        data[[DEMANDED, RETURNED]] = np.rint(data[[DEMANDED, RETURNED]] * 10**decimals / step)
        data[[COST_MAKE, COST_REMAKE, COST_DISPOSE]] *= step / 10**decimals
        states = 1 + np.minimum(data[DEMANDED], np.append(0, data[RETURNED, :-1]))
        if network.may_dispose:
            states[:] = 1 + data[RETURNED, -1]
        return cls(data, np.append(0, np.cumsum(states)), network) if states.sum() < 2**60 else None

    @property
    def bytes(self) -> float:
        return 8 * (self.offsets[-1] + 3 * (self.offsets[-1] - self.offsets[-2]))

    def steps(self) -> float:
        """An estimate of the work, from a sample of the periods."""
        periods, found = len(self.offsets) - 2, self._room()
        counts = [intervals_from(self.data, start, periods, found) for start in range(0, periods, 1 + periods // 8)]
        return np.inf if min(counts) < 0 else np.mean(counts) * (self.offsets[-1] + 20 * periods)

    def best_setups(self, run: Run) -> tuple[np.ndarray, float] | None:
        """The optimal setups and their holding-free cost, or None if the run ends first."""
        offsets, found = self.offsets.astype(np.int64), self._room()
        periods = len(offsets) - 2
        costs = np.full(offsets[-1], np.inf)
        costs[0] = 0.0
        scratch = np.empty((2, offsets[-1] - offsets[-2]))
        may_dispose, longest = self.network.may_dispose, 0
        for start in range(periods):
            count = intervals_from(self.data, start, periods, found)
            if may_dispose and count > 0:
                longest = max(longest, int(found[:count, END].max()) - start)
                _dispose(self.data, costs[offsets[start] : offsets[start + 1]], start - longest, start + longest)
            batch = 1 + _STEPS_BETWEEN_CLOCKS // (offsets[start + 1] - offsets[start])
            for first in range(0, count, batch):
                if run.expired():
                    return None
                _advance(self.data, costs, offsets, start, found[first : min(first + batch, count)], scratch)
            if count < 0:
                return None
        last = costs[offsets[-2] :]
        if may_dispose:
            _dispose(self.data, last, periods - longest, periods)
        taken = int(last.argmin()) if self.network.may_keep_returns else len(last) - 1
        setups = _trace_back(self.data, costs, offsets, found, taken, longest)
        return setups[: self.network.kinds * periods], float(last[taken])

    def _room(self) -> np.ndarray:
        return np.empty((min(_MOST_INTERVALS, len(self.offsets) ** 2), 7))


@compiled
def _advance(
    data: np.ndarray, costs: np.ndarray, offsets: np.ndarray, start: int, found: np.ndarray, scratch: np.ndarray
) -> None:
    """Improve the later states through the given intervals, which all begin in `start`."""
    source = costs[offsets[start] : offsets[start + 1]]
    values, minima = scratch[0], scratch[1]
    for row in range(len(found)):
        end, remaker, fixed, slope = (
            int(found[row, END]),
            int(found[row, REMAKER]),
            found[row, FIXED],
            found[row, SLOPE],
        )
        least, most = int(np.ceil(found[row, LEAST] - 1e-6)), int(found[row, MOST] + 1e-6)
        target = costs[offsets[end] + least : offsets[end + 1]]
        reached = min(len(target), len(source) + most - least)
        if remaker >= 0:
            reached = min(reached, int(data[RETURNED, remaker]) + 1 - least)
        if most < least or reached <= 0:
            continue
        known = min(reached, len(source))
        for state in range(known):
            values[state] = source[state] - slope * state
        for state in range(known, reached):
            values[state] = np.inf
        # The window doubles with each pass. That is more arithmetic than a queue, but it runs in vector units.
        window, covered = min(most - least + 1, reached), 1
        while covered < window:
            step = min(covered, window - covered)
            _widen(values[:reached], minima[:reached], step)
            values, minima, covered = minima, values, covered + step
        fixed += slope * least
        for state in range(reached):
            cost = values[state] + slope * state + fixed
            target[state] = cost if cost < target[state] else target[state]


@compiled
def _widen(values: np.ndarray, minima: np.ndarray, step: int) -> None:
    for state in range(step):
        minima[state] = values[state]
    later, widened = values[step:], minima[step:]
    for state in range(len(later)):
        widened[state] = values[state] if values[state] < later[state] else later[state]


@compiled
def _dispose(data: np.ndarray, costs: np.ndarray, first: int, end: int) -> None:
    """Improve one period's states by disposals in a range of periods."""
    for period in range(max(first, 0), min(end, data.shape[1] - 1)):
        setup, unit, least = data[SETUP_DISPOSE, period], data[COST_DISPOSE, period], np.inf
        for state in range(int(data[RETURNED, period]) + 1):
            before = costs[state]
            costs[state] = min(before, least + setup + unit * state)
            least = min(least, before - unit * state)


@compiled
def _trace_back(
    data: np.ndarray, costs: np.ndarray, offsets: np.ndarray, found: np.ndarray, taken: int, longest: int
) -> np.ndarray:
    """Finding each transition again costs less than storing one for every state. `longest` is 0 without disposal."""
    periods = data.shape[1] - 1
    setups = np.zeros(3 * periods, np.uint8)
    end = periods
    while end or taken:
        # The best transition so far: its cost, the state before it, and the genes of its setups.
        best, origin, earlier, one, other = np.inf, 0, 0, -1, -1
        for period in range(max(end - longest, 0), min(end + longest, periods)):
            for state in range(taken * (taken <= data[RETURNED, period])):
                cost = costs[offsets[end] + state] + data[SETUP_DISPOSE, period]
                cost += data[COST_DISPOSE, period] * (taken - state)
                if cost < best:
                    best, origin, earlier, one, other = cost, end, state, 2 * periods + period, -1
        wanted = costs[offsets[end] + taken]
        for start in range(end - 1, -1, -1):
            if best <= wanted + 1e-14 * abs(wanted):
                break
            for row in range(intervals_from(data, start, periods, found)):
                lot = int(found[row, REMAKER])
                if found[row, END] != end or (lot >= 0 and taken > data[RETURNED, lot]):
                    continue
                least = max(int(np.ceil(found[row, LEAST] - 1e-6)), taken + 1 - offsets[start + 1] + offsets[start])
                for amount in range(least, min(int(found[row, MOST] + 1e-6), taken) + 1):
                    cost = costs[offsets[start] + taken - amount] + found[row, FIXED] + found[row, SLOPE] * amount
                    if cost < best:
                        best, origin, earlier = cost, start, taken - amount
                        one, other = int(found[row, MAKER]), periods + lot if lot >= 0 else -1
        for gene in (one, other):
            if gene >= 0:
                setups[gene] = 1
        end, taken = origin, earlier
    return setups
