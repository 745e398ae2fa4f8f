"""The exact dynamic programme for quantities on a grid, where remanufacturing late is best.

A state is a period that ends without serviceables and the units remanufactured so far. An interval's cost is a
line in the quantity that it remakes, over a range, so each transition is a sliding-window minimum.
"""

from dataclasses import dataclass

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.elsr.intervals import END, FIXED, LEAST, MAKER, MOST, REMAKER, SLOPE, intervals_from
from metalot_problems.elsr.network import COST_MAKE, COST_REMAKE, DEMANDED, RETURNED, Network

MOST_BYTES = 700 * 2**20
_MOST_DECIMALS = 6
_MOST_INTERVALS = 100_000
_STEPS_BETWEEN_CLOCKS = 10_000_000


@dataclass(frozen=True)
class Grid:
    """The network in whole units. The states before period t are `offsets[t]` to `offsets[t + 1]`."""

    data: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, network: Network) -> "Grid | None":
        """None unless all quantities are multiples of one decimal step."""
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
        data[[COST_MAKE, COST_REMAKE]] *= step / 10**decimals
        states = 1 + np.minimum(data[DEMANDED], np.append(0, data[RETURNED, :-1]))
        return cls(data, np.append(0, np.cumsum(states))) if states.sum() < 2**60 else None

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
        for start in range(periods):
            count = intervals_from(self.data, start, periods, found)
            batch = 1 + _STEPS_BETWEEN_CLOCKS // (offsets[start + 1] - offsets[start])
            for first in range(0, count, batch):
                if run.expired():
                    return None
                _advance(self.data, costs, offsets, start, found[first : min(first + batch, count)], scratch)
            if count < 0:
                return None
        return _trace_back(self.data, costs, offsets, found), float(costs[offsets[-2] :].min())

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
def _trace_back(data: np.ndarray, costs: np.ndarray, offsets: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Finding each transition again costs less than storing one for every state."""
    periods = data.shape[1] - 1
    setups = np.zeros(2 * periods, np.uint8)
    end, remade = periods, int(np.argmin(costs[offsets[periods] :]))
    while end:
        best, origin, maker, remaker, earlier = np.inf, 0, -1, -1, 0
        wanted = costs[offsets[end] + remade]
        for start in range(end - 1, -1, -1):
            for row in range(intervals_from(data, start, periods, found)):
                lot = int(found[row, REMAKER])
                if found[row, END] != end or (lot >= 0 and remade > data[RETURNED, lot]):
                    continue
                least = max(int(np.ceil(found[row, LEAST] - 1e-6)), remade + 1 - offsets[start + 1] + offsets[start])
                for amount in range(least, min(int(found[row, MOST] + 1e-6), remade) + 1):
                    cost = costs[offsets[start] + remade - amount] + found[row, FIXED] + found[row, SLOPE] * amount
                    if cost < best:
                        best, origin, maker, remaker, earlier = (
                            cost,
                            start,
                            int(found[row, MAKER]),
                            lot,
                            remade - amount,
                        )
            if best <= wanted * (1 + 1e-14):
                break
        if maker >= 0:
            setups[maker] = 1
        if remaker >= 0:
            setups[periods + remaker] = 1
        end, remade = origin, earlier
    return setups
