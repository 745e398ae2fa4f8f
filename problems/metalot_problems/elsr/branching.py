"""A proof for quantities that lie on no lattice: branch on each period's setups in turn, and bound on a coarse one.

A branch keeps the lattice's cost of reaching each state with its setups. With the lattice's costs to go, that bounds
every plan that begins so. Only complete choices of setups are priced with the true quantities.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems.elsr.cells import Cells, Way, dispose, extent, produce

# What a branch costs besides its states, counted in states.
_OVERHEAD = 8000


class Branch(NamedTuple):
    bound: float
    # For each period so far, whether it may manufacture, remanufacture and dispose.
    setups: tuple[tuple[bool, bool, bool], ...]
    # The costs of the states that are worth going on from, and the first of those.
    costs: np.ndarray
    low: np.ndarray


def try_all_setups(
    cells: Cells, to_go: list[np.ndarray], limit: float, offer: Callable[[np.ndarray], float], work: float, run: Run
) -> bool:
    """Offer every three rows of setups that may cost less than the limit, and say whether the work allowed that.

    `offer` returns the limit from then on.
    """
    branches = [Branch(-np.inf, (), np.zeros((1, 1)), cells.low[0])]
    while branches and work > 0 and not run.expired():
        branch = branches.pop()
        if branch.bound >= limit:
            continue
        if len(branch.setups) == len(cells.capacity):
            limit = offer(np.transpose(branch.setups))
            continue
        period, children = len(branch.setups), []
        for setups, costs, low in _choices(cells, period, branch):
            work -= costs.size + _OVERHEAD
            row, column = low - cells.low[period + 1]
            totals = costs + to_go[period + 1][row : row + len(costs), column : column + costs.shape[1]]
            if (bound := totals.min(initial=np.inf)) < limit:
                first, last = extent(totals < limit)
                kept = np.where(totals < limit, costs, np.inf)[first[0] : last[0] + 1, first[1] : last[1] + 1]
                children.append(Branch(bound, (*branch.setups, setups), kept.copy(), low + first))
        branches += sorted(children, key=lambda child: -child.bound)
    return not branches


def _choices(
    cells: Cells, period: int, branch: Branch
) -> Iterator[tuple[tuple[bool, bool, bool], np.ndarray, np.ndarray]]:
    """Each choice of setups in the period, with the costs of the states that it reaches and the first of those."""
    low, room = np.maximum(branch.low, cells.low[period + 1]), cells.high[period + 1] - branch.low + 1
    skipped, disposal, ways = low - branch.low, cells.setup[2, period], cells.ways(period)
    for way in (way for way in ways if not any(_covers(other, way) for other in ways)):
        growth = cells.capacity[period] * np.array([way.makes or way.remakes, way.remakes])
        shape = np.minimum(branch.costs.shape + growth, room)
        shape[1] = shape[1] if disposal == np.inf else room[1]
        costs = produce(cells, period, branch.costs, [way], shape, skipped[0])
        if disposal > 0:
            yield (way.makes, way.remakes, False), costs[:, skipped[1] :], low
        if disposal < np.inf:
            yield (way.makes, way.remakes, True), dispose(cells, period, costs)[:, skipped[1] :], low


def _covers(way: Way, other: Way) -> bool:
    """Whether a way can do more than another for no more money."""
    return way != other and way.fixed <= other.fixed and way.makes >= other.makes and way.remakes >= other.remakes
