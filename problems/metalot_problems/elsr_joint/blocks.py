"""The dynamic programme of section 6.2.

A lot starts when the serviceables have run out, and manufactures only what the returns in stock cannot cover
(Lemmas 6.1 and 6.2). A plan is then a series of blocks: lots that only remanufacture, and then one that also
manufactures and so leaves no returns. A state is the period in which a block starts and the age of that last lot.
"""

from dataclasses import dataclass

import numpy as np

from metalot.plugin import Run, compiled
from metalot_problems.elsr.network import (
    COST_MAKE,
    COST_REMAKE,
    DEMANDED,
    DUST,
    RETURNED,
    SETUP_MAKE,
    Network,
    never_rises,
)
from metalot_problems.elsr.programmes import Found

_MOST_STATES = 30_000_000
_STEPS_BETWEEN_CLOCKS = 5_000_000


@dataclass(frozen=True)
class Blocks:
    data: np.ndarray
    # The period after the longest lot that is worth starting in each period.
    reach: np.ndarray

    @classmethod
    def of(cls, network: Network) -> "Blocks | None":
        """None unless there is no capacity, the lemmas hold and the states fit in memory.

        The lemmas need holding-free costs in which neither remanufacturing nor its advantage over manufacturing
        ever rises, down to zero after the horizon. Setup costs may vary freely.
        """
        data = network.data
        if network.has_capacity:
            return None
        if not (network.remaking_late_is_best and never_rises(data[COST_MAKE] - data[COST_REMAKE], data[COST_MAKE])):
            return None
        blocks = cls(data, _reach(data, COST_REMAKE))
        return blocks if network.periods * blocks.longest <= _MOST_STATES else None

    @property
    def longest(self) -> int:
        return int((self.reach - np.arange(len(self.reach))).max())

    def steps(self) -> float:
        """An estimate of the work: the states, times the lots in a block of remanufacturing."""
        periods = np.arange(len(self.reach))
        ahead = self.data[RETURNED, :-1] - self.data[DEMANDED, 1:]
        # A block can last for as long as returns keep up with demand, which they do up to a later record surplus.
        lasting = np.searchsorted(-np.maximum.accumulate(ahead[::-1])[::-1], -ahead, side="right") - periods
        lasting = np.maximum(lasting, 0.0)
        lengths = np.minimum(self.reach, _reach(self.data, COST_MAKE) + lasting) - periods
        return float(lengths @ (lasting + lengths) * lengths.mean())

    def best_setups(self, run: Run) -> Found:
        """The optimal setups and their holding-free cost, unless the run ends first."""
        periods = len(self.reach)
        costs = np.full((periods + 1, self.longest + 1), np.inf)
        parents = np.zeros(costs.shape, np.int32)
        chain, previous = np.empty(periods + 1), np.zeros(periods + 1, np.int64)
        costs[0, 0], state = 0.0, 0
        while state < periods * costs.shape[1]:
            if run.expired():
                return Found()
            state = _advance(self.data, self.reach, costs, parents, chain, previous, state, _STEPS_BETWEEN_CLOCKS)
        setups, end, age = np.zeros(periods, np.uint8), periods, int(costs[periods].argmin())
        best = float(costs[end, age])
        while end:
            state, lot = int(parents[end, age]), end - age
            setups[lot : lot + 1] = 1
            _advance(self.data, self.reach, costs, parents, chain, previous, state, 0)
            end, age = divmod(state, costs.shape[1])
            while lot > end:
                lot, following = previous[lot], lot
                setups[lot] |= self.data[DEMANDED, following] > self.data[DEMANDED, lot]
        return Found(best, setups, complete=True)


@compiled
def _reach(data: np.ndarray, unit_cost: int) -> np.ndarray:
    """A lot never carries so much into a period that a setup there would cost less."""
    periods = data.shape[1] - 1
    reach = np.empty(periods, np.int64)
    for start in range(periods):
        end, room = start + 1, np.inf
        while end < periods:
            saving = data[unit_cost, start] - data[unit_cost, end]
            if saving > 0:
                room = min(room, data[SETUP_MAKE, end] / saving * (1 + 1e-9))
            room -= data[DEMANDED, end + 1] - data[DEMANDED, end]
            if room < 0:
                break
            end += 1
        reach[start] = end
    return reach


@compiled
def _advance(
    data: np.ndarray,
    reach: np.ndarray,
    costs: np.ndarray,
    parents: np.ndarray,
    chain: np.ndarray,
    previous: np.ndarray,
    state: int,
    steps: int,
) -> int:
    """Try the blocks from one state after another until the steps are spent, and return the next state.

    Age 0 is the start of the horizon, and its end after a last block that does not manufacture.
    """
    periods, ages = len(reach), costs.shape[1]
    dust = data[DUST, 0]
    while state < periods * ages and steps >= 0:
        first, age = divmod(state, ages)
        steps -= 1
        # How far the demand so far is ahead of the units remanufactured; the same all through the block.
        made = data[DEMANDED, first] - (data[RETURNED, first - age] if age else 0.0)
        chain[first], last = costs[first, age], first if costs[first, age] < np.inf else -1
        for start in range(first, periods):
            if start > last:
                break
            cost, stock = chain[start], data[RETURNED, start] - (data[DEMANDED, start] - made)
            for end in range(start + 1, reach[start] + 1 if cost < np.inf else 0):
                lot, steps = data[DEMANDED, end] - data[DEMANDED, start], steps - 1
                if lot <= stock + dust:
                    if end > last:
                        chain[end], last = np.inf, end
                    total = cost + data[SETUP_MAKE, start] * (lot > 0) + data[COST_REMAKE, start] * lot
                    if total < chain[end]:
                        chain[end], previous[end] = total, start
                else:
                    # Manufactured units are dearer to carry than `reach` presumes.
                    carried = min(lot - stock, data[DEMANDED, end] - data[DEMANDED, end - 1]) - dust
                    if (data[COST_MAKE, start] - data[COST_MAKE, end - 1]) * carried > data[SETUP_MAKE, end - 1]:
                        break
                    total = cost + data[SETUP_MAKE, start] + data[COST_REMAKE, start] * stock
                    total += data[COST_MAKE, start] * (lot - stock)
                    if total < costs[end, end - start]:
                        costs[end, end - start], parents[end, end - start] = total, state
        if last == periods and chain[periods] < costs[periods, 0]:
            costs[periods, 0], parents[periods, 0] = chain[periods], state
        state += 1
    return state
