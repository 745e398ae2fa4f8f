"""A plan's lateness, stage by stage, without a grid of times.

Each stage's overrun is sorted into bins that follow its own distribution, however narrow or wide that is beside the
others'. The batches in a bin go on with the bin's mean lateness, so probabilities and means are kept exactly.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metalot_problems.leadtimes.laws import Atoms, Law, tail_chances

# With this many bins a cost is right to about a millionth.
_FINE = 480
# Up to this many combinations of two discrete times, all are kept.
_MOST_PAIRS = 20_000
_LEVELS = 1 - tail_chances(-2.5, 3.1, 80)
# Bins shrink towards the due date, where a much narrower stage that follows sees all of its own scale.
_NEAR = 0.6 ** np.arange(6, 46)
PUNCTUAL = Atoms(np.zeros(1), np.ones(1))


class Bins(NamedTuple):
    """The chance of each lateness from upstream together with each bin, and by bin its chance times its mean."""

    joint: np.ndarray
    moments: np.ndarray


class Figures(NamedTuple):
    """By stage: the expected waiting and lateness, and the chance of being on time."""

    early: np.ndarray
    late: np.ndarray
    on_time: np.ndarray


def figures(laws: Sequence[Law], plan: np.ndarray) -> Figures:
    """The error of the bins falls with the square of their number, so two numbers of them tell most of it."""
    fine, coarse = (np.array(binned_figures(laws, plan, bins)) for bins in (_FINE, _FINE // 2))
    early, late, _ = np.maximum(fine + (fine - coarse) / 3, 0)
    return Figures(early, late, fine[2])


def binned_figures(laws: Sequence[Law], plan: np.ndarray, bins: int) -> Figures:
    rows = []
    for law, planned, upstream in zip(laws, plan, _lateness_on_entry(laws, plan, bins), strict=True):
        spare = planned - upstream.values
        # A due date that is met but for rounding is met.
        parts = law.atoms.shortfall(spare), law.atoms.excess(spare), 1 - law.beyond(spare + 1e-13 * planned)
        rows.append([upstream.probabilities @ part for part in parts])
    return Figures(*np.array(rows).T)


def _lateness_on_entry(laws: Sequence[Law], plan: np.ndarray, bins: int) -> Iterator[Atoms]:
    slack = plan - [law.atoms.values[0] for law in laws]
    late = PUNCTUAL
    for stage, law in enumerate(laws[:-1]):
        yield late
        # Lateness beyond what the later stages can ever make up matters only through its mean.
        horizon = max(slack[stage + 1 :].cumsum().max(), 0.0)
        late = _next_lateness(late, law.atoms, plan[stage], horizon, bins)
    yield late


def _next_lateness(late: Atoms, law: Atoms, planned: float, horizon: float, bins: int) -> Atoms:
    if pairs := _all_pairs(late, law, planned):
        return Atoms.merged(np.maximum(pairs.values, 0), pairs.probabilities)
    edges = _edges(late, law, planned, bins, 0.0, horizon)
    # The sum is the same either way round, and the shorter list makes the rows.
    shorter, longer = sorted((late, law), key=lambda atoms: len(atoms.values))
    joint, moments = _binned(shorter, longer, planned, edges)
    chances = joint.sum(axis=0)
    used = chances > 0
    on_time = max(1 - chances.sum(), 0.0)
    return Atoms.merged(np.append(0.0, moments[used] / chances[used]), np.append(on_time, chances[used]))


def overrun_bins(late: Atoms, law: Atoms, planned: float, bins: int) -> Bins:
    """Bins for the whole range of `late + law - planned`, early and late. None has values on both sides of zero."""
    lowest = late.values[0] + law.values[0] - planned
    start = min(lowest - 1e-9 * (abs(lowest) + planned), 0.0) or -1.0
    pairs = _all_pairs(late, law, planned)
    if pairs is not None and len(pairs.values) <= 2 * bins:
        edges = np.unique(np.append((pairs.values[1:] + pairs.values[:-1]) / 2, [start, 0.0]))
    else:
        early, tardy = _edges(late, law, planned, bins // 2, start, 0.0), _edges(late, law, planned, bins, 0.0, np.inf)
        edges = np.union1d(early, tardy)
    return _binned(late, law, planned, edges)


def _all_pairs(late: Atoms, law: Atoms, planned: float) -> Atoms | None:
    if len(late.values) * len(law.values) > _MOST_PAIRS or law.stands_for_density:
        return None
    overruns = late.values[:, None] + (law.values - planned)
    return Atoms.merged(overruns.ravel(), np.outer(late.probabilities, law.probabilities).ravel())


def _edges(late: Atoms, law: Atoms, planned: float, bins: int, low: float, high: float) -> np.ndarray:
    """From `low` up to `high` at most, and dense wherever either of the two times or their sum has its mass."""
    own, inherited = law.quantiles(_LEVELS) - planned, late.quantiles(_LEVELS)
    knots = np.concatenate([own, inherited + own[len(own) // 2], inherited + own])
    knots = np.unique(np.clip(np.append(knots, [low, 0.0]), low, high))
    edges = np.interp(np.linspace(0, len(knots) - 1, bins), np.arange(len(knots)), knots)
    near = edges[len(edges) // 2] * _NEAR
    return np.union1d(edges, near[(low <= near) & (near <= high)])


def _binned(one: Atoms, other: Atoms, planned: float, edges: np.ndarray) -> Bins:
    """Bin i holds the overruns above edge i, up to and including the next edge if there is one."""
    times = (planned - one.values)[:, None] + edges
    beyond, excess = other.tail(times)
    joint = one.probabilities[:, None] * -np.diff(beyond, append=0.0)
    chances, widths = joint.sum(axis=0), np.diff(edges)
    beyond, excess = one.probabilities @ beyond, one.probabilities @ excess
    inner = np.clip(-np.diff(excess) - widths * beyond[1:], 0, widths * chances[:-1])
    return Bins(joint, edges * chances + np.append(inner, excess[-1]))
