"""Branch and bound over the power-of-two multipliers, an item at a time.

The range of the basic period is cut into narrow cells. Within a cell the items' costs separate, once the average
capacity is priced. A partial choice is dropped if it is too dear in every cell, or if its lots cannot be packed into
the longest period at which it is not.
"""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.bounds import Relaxation
from metalot_problems.elsp.model import DUST, MOST_MULTIPLIER, SETUP, SETUP_TIME, SHARE, SLOPE
from metalot_problems.elsp.packing import FOUND, IMPOSSIBLE, UNDECIDED, Packing, begin, resume

_CELL_WIDTH = 0.005
_MOST_CELLS = 400
_PARTIAL_CELLS = 60
# A partial packing that takes more steps than this is presumed to exist.
_PACKING_STEPS = 1000


class Enumeration(NamedTuple):
    """A search that can pause. Item `depth[0]` changes next, and those before item `depth[1]` never do."""

    depth: np.ndarray
    multipliers: np.ndarray
    edges: np.ndarray
    prices: np.ndarray
    # The least priced cost of the items from one on: by whether one must have multiplier 1, item, cell and price.
    rest: np.ndarray
    # By depth, the first and the last cell that are still open.
    cells: np.ndarray

    @classmethod
    def of(cls, items: np.ndarray, relaxed: Relaxation, cost: float, fixed: np.ndarray) -> "Enumeration":
        """The search for multipliers that begin with `fixed` and cost less than `cost`."""
        count = items.shape[1]
        shortest, longest = cycle_ranges(items, relaxed, cost)
        low, high = max(shortest_basic_period(items, shortest), shortest.max() / MOST_MULTIPLIER), longest.min()
        cells = int(np.clip(math.log(high / low) / _CELL_WIDTH, 1, _PARTIAL_CELLS if len(fixed) else _MOST_CELLS))
        edges = np.geomspace(low, max(low, high), cells + 1)
        prices = np.unique(relaxed.price * np.array([0, 0.6, 1, 1.6]))
        rest = np.zeros((2, count + 1, cells, len(prices)))
        rest[1, count] = np.inf
        for item in reversed(range(len(fixed) + 1, count)):
            costs = _cell_costs(items[:, item], edges, prices)
            rest[0, item] = rest[0, item + 1] + costs.min(axis=0)
            rest[1, item] = np.minimum(rest[0, item + 1] + costs[0], rest[1, item + 1] + costs.min(axis=0))
        rest -= prices * (1 - items[SHARE].sum())
        open_cells = np.tile([0, cells - 1], (count + 1, 1))
        multipliers = np.concatenate([fixed, np.zeros(count - len(fixed), np.int64)])
        return cls(np.full(2, len(fixed)), multipliers, edges, prices, rest, open_cells)


def cycle_ranges(items: np.ndarray, relaxed: Relaxation, cost: float) -> tuple[np.ndarray, np.ndarray]:
    """The shortest and the longest cycle that each item can have in a schedule that costs at most `cost`."""
    setups, slopes = items[SETUP] + relaxed.price * items[SETUP_TIME], items[SLOPE]
    own = 2 * np.sqrt(setups * slopes)
    gap = max(cost - relaxed.cost, 0) + DUST * cost
    doubled = own + gap + np.sqrt(gap * (gap + 2 * own))
    with np.errstate(divide="ignore"):
        return np.maximum(2 * setups / doubled, items[SETUP_TIME]), doubled / (2 * slopes)


def shortest_basic_period(items: np.ndarray, shortest: np.ndarray) -> float:
    """It holds any one lot, and is itself a cycle: if no multiplier is 1, the periods can be joined in pairs."""
    return float(max(shortest.min(), (items[SETUP_TIME] + items[SHARE] * shortest).max()))


def _cell_costs(item: np.ndarray, edges: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """One item's least priced cost by power of two, cell and price."""
    multipliers = 2.0 ** np.arange(MOST_MULTIPLIER.bit_length())[:, None, None]
    low, high = edges[:-1, None], edges[1:, None]
    setups = item[SETUP] + prices * item[SETUP_TIME]
    ideal = np.sqrt(setups / item[SLOPE]) if item[SLOPE] else np.full(len(prices), np.inf)
    cycles = np.clip(ideal, multipliers * low, multipliers * high)
    fits = item[SETUP_TIME] / high + item[SHARE] * multipliers <= 1 + DUST
    return np.where(fits, setups / cycles + item[SLOPE] * cycles, np.inf)


@compiled
def _narrow(search: Enumeration, items: np.ndarray, chosen: int, cost: float) -> bool:
    """Close the outer cells in which the chosen multipliers cannot beat `cost`. False if none stays open."""
    setups = slope = time = 0.0
    lacks_base = 1
    for item in range(chosen):
        multiplier = search.multipliers[item]
        setups += items[SETUP, item] / multiplier
        time += items[SETUP_TIME, item] / multiplier
        slope += items[SLOPE, item] * multiplier
        lacks_base &= multiplier > 1
    edges, prices, rest, cells = search.edges, search.prices, search.rest, search.cells
    cells[chosen, 0], cells[chosen, 1] = cells[chosen - 1, 0], cells[chosen - 1, 1]
    for side in range(2):
        closed = True
        while closed and cells[chosen, 0] <= cells[chosen, 1]:
            cell, closed = cells[chosen, side], False
            for index in range(len(prices)):
                priced = setups + prices[index] * time
                ideal = math.sqrt(priced / slope) if slope else math.inf
                period = min(max(ideal, edges[cell]), edges[cell + 1])
                closed |= priced / period + slope * period + rest[lacks_base, chosen, cell, index] >= cost
            cells[chosen, side] += closed * (1 - 2 * side)
    return cells[chosen, 0] <= cells[chosen, 1]


@compiled
def advance(search: Enumeration, packing: Packing, items: np.ndarray, cost: float, steps: int) -> int:
    """Go on to the next multipliers for all items that might cost less than `cost`, for at most that many steps."""
    multipliers, depth = search.multipliers, search.depth
    for _ in range(steps):
        item = depth[0]
        if item < depth[1]:
            return IMPOSSIBLE
        multipliers[item] = max(2 * multipliers[item], 1)
        if multipliers[item] > MOST_MULTIPLIER or items[SHARE, item] * multipliers[item] > 1 + DUST:
            multipliers[item] = 0
            depth[0] -= 1
        elif _narrow(search, items, item + 1, cost):
            begin(packing, items, multipliers, item + 1, search.edges[search.cells[item + 1, 1] + 1])
            if resume(packing, item + 1, _PACKING_STEPS) != IMPOSSIBLE:
                if item + 1 == len(multipliers):
                    return FOUND
                depth[0] += 1
    return UNDECIDED
