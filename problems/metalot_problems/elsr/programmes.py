"""The dynamic programmes, each run with the effort that a bound, a start or a proof deserves."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from metalot.clock import stopwatch
from metalot.plugin import Run
from metalot_problems.elsr.grid import Grid
from metalot_problems.elsr.intervals import Intervals
from metalot_problems.elsr.network import CAPACITY, SETUP_MAKE, SETUP_REMAKE, Network
from metalot_problems.elsr.precision import PRECISION

if TYPE_CHECKING:
    from metalot_problems.elsr.lattice import Lattices

# The grid does about 5e8 steps a second, and a state takes 8 bytes. Extending a piece takes as long as these steps.
_STEPS_A_PIECE = 20
_SAMPLED_PIECES = 1_500_000
_MOST_STEPS = 3e11
_MOST_STATES = 8e7
# The states of the first lattice, for each period.
_FIRST_STATES = 4000
# A lattice for starts needs this many cells in a full lot. Otherwise corridors of these half-widths in lots follow.
_CELLS_A_LOT = 3
_CORRIDORS = np.array([6, 3, 1.5, 0.7])


class Found(NamedTuple):
    """A bound on the holding-free cost, and the best plan so far as a genome or as lots. `complete` if they meet."""

    bound: float = -np.inf
    setups: np.ndarray | None = None
    lots: np.ndarray | None = None
    complete: bool = False


def over_intervals(network: Network, intervals: Intervals, run: Run) -> Found:
    """Refine the grid until it is exact, or prunes the pieces well enough."""
    steps, found = max(3e7, 1e3 * len(intervals.end)), Found()
    while not found.complete and steps <= _MOST_STEPS and not run.expired():
        grid = Grid.within(network, intervals, steps, min(steps / 100, _MOST_STATES))
        if (to_go := grid.costs_to_go(run, at_once=grid.exact)) is None:
            break
        if grid.exact:
            lots = grid.best_lots(to_go)
            return Found(to_go[0], network.setups_of(lots), lots, complete=True)
        found = _by_pieces(grid, to_go, steps / _STEPS_A_PIECE, run)
        if not found.complete and not network.may_keep_returns:
            found = _among_ties(grid, to_go, found.bound, run)
        if len(to_go) >= _MOST_STATES:
            break
        steps, to_go = 8 * steps, None
    return found


def _among_ties(grid: Grid, to_go: np.ndarray, bound: float, run: Run) -> Found:
    """Where countless plans cost the same, using up the returns is a subset sum, which a sample of them nearly hits.

    Such a plan costs hardly more than the best one that may keep returns.
    """
    from metalot_problems.elsr.pieces import best_path

    network = grid.network
    bound = max(bound, over_intervals(network.keeping_returns(), grid.intervals, run).bound)
    sample = min(len(to_go), _SAMPLED_PIECES) // max(network.periods, 30) + 1
    for gap in _first_gap(grid, to_go) * 8.0 ** np.arange(3):
        reached = best_path(grid, to_go, bound + gap, np.inf, run, sample)
        if reached is not None and reached.setups is not None:
            break
    else:
        return Found(bound)
    complete = reached.cost - bound <= 0.9 * PRECISION * (bound + network.constant)
    return Found(bound, network.setups_of(reached.setups), complete=complete)


def bound_over_intervals(network: Network, intervals: Intervals, run: Run) -> Found:
    """`complete` says that the bound is close."""
    steps = min(2500 * network.periods**2, 3e7)
    grid = Grid.within(network, intervals, steps, steps / 16)
    if (to_go := grid.costs_to_go(run)) is None:
        return Found()
    if grid.exact or _typical_loss(grid) <= 2e-3 * (to_go[0] + network.constant):
        return Found(to_go[0], complete=True)
    return _by_pieces(grid, to_go, steps / _STEPS_A_PIECE, run)


def _typical_loss(grid: Grid) -> float:
    """What rounding tends to take off the cost."""
    return grid.cell * grid.network.dearest / 4


def _first_gap(grid: Grid, to_go: np.ndarray) -> float:
    return max(_typical_loss(grid), 1e-5 * (to_go[0] + grid.network.constant), 4 * grid.network.noise) or np.inf


def _by_pieces(grid: Grid, to_go: np.ndarray, work: float, run: Run) -> Found:
    """Raise the limit on the cost until a plan meets it. Each limit that none meets is a bound."""
    with stopwatch.paused():
        from metalot_problems.elsr.pieces import best_path

    network, bound = grid.network, to_go[0]
    gap = _first_gap(grid, to_go)
    while bound < np.inf and (reached := best_path(grid, to_go, to_go[0] + gap, work, run)):
        if reached.setups is not None:
            return Found(reached.cost, network.setups_of(reached.setups), complete=True)
        bound, gap, work = to_go[0] + gap, 4 * gap, work - reached.work
    return Found(bound if bound < np.inf else -np.inf)


def over_both_stocks(
    network: Network, price: Callable[[np.ndarray], float], run: Run, most_states: float = _MOST_STATES
) -> Found:
    """Refine the lattice until it is exact, or has too many states."""
    lattices, states = _lattices(network, price), _FIRST_STATES * network.periods
    while not (complete := _is_complete(lattices)) and 3 * states <= most_states and not run.expired():
        lattices.refine(states, run)
        states *= 2
    return Found(lattices.bound, lattices.plans[0][1] if lattices.plans else None, complete=complete)


def exact_states(network: Network) -> float:
    """The states of the exact lattice before any is pruned, or infinity if there is none."""
    return np.inf if network.step is None else _lattices(network, None).states(network.step)


def bound_over_both_stocks(network: Network, run: Run) -> float:
    """The first lattice keeps the paths within about what its rounding takes off the cost, for the second to follow."""
    lattices, states = _lattices(network, None), min(_FIRST_STATES * network.periods, 1e6)
    for _ in range(2):
        if not lattices.solved:
            loss = (lattices.cell_size(states) or 0) * network.dearest
            lattices.refine(states, run, max(loss, _typical_setup(network)))
    return lattices.bound


def starts_over_both_stocks(
    network: Network,
    price: Callable[[np.ndarray], float],
    lots_of: Callable[[np.ndarray], np.ndarray],
    plan: np.ndarray,
    run: Run,
) -> list[np.ndarray]:
    """Good genomes, the best first, from lattices that follow only the most promising paths.

    Over a long horizon a lattice of all states is too coarse, so each covers a corridor round the best plan so far,
    which at first is the genome `plan`.
    """
    lattices, states = _lattices(network, price), min(_FIRST_STATES * network.periods, 4e6)
    lot = min(np.median(network.data[CAPACITY]), network.flow / network.periods * 10)
    if lattices.states(max(lot, 1e-6 * network.flow) / _CELLS_A_LOT) <= states or price(plan) == np.inf:
        for growth in (1, 2, 4):
            if not lattices.solved:
                lattices.refine(growth * states, run, _typical_setup(network) / 2)
    else:
        lattices.offer(lots_of(plan))
        for width in _CORRIDORS * lot:
            lattices.surround(lots_of(lattices.plans[0][1]), width)
            lattices.refine(states, run, slack=0)
    return [genome for _, genome in lattices.plans]


def _lattices(network: Network, price: Callable[[np.ndarray], float] | None) -> "Lattices":
    with stopwatch.paused():
        from metalot_problems.elsr.lattice import Lattices

    return Lattices(network, price)


def _is_complete(lattices: "Lattices") -> bool:
    if not lattices.plans:
        return False
    cost = lattices.plans[0][0]
    return lattices.solved or cost - lattices.bound <= 1e-9 * (cost + lattices.network.constant)


def _typical_setup(network: Network) -> float:
    return float(network.data[[SETUP_MAKE, SETUP_REMAKE], :-1].mean())
