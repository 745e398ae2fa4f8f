"""The best plan and a bound for a line that no grid holds exactly. The grid gives only the first plan."""

import math

import numpy as np

from metalot.plugin import Run
from metalot_problems.leadtimes.exact import good_plan, near_best_plans, route
from metalot_problems.leadtimes.line import Line
from metalot_problems.leadtimes.partition import Programme
from metalot_problems.leadtimes.planes import cutting_planes
from metalot_problems.leadtimes.stages import Stages

# The gap within which a plan that no grid holds exactly is called optimal.
CLOSE = 1e-3
# The gap at which to stop. Discrete leadtimes often allow none at all.
_GAP_SOUGHT = 5e-5
_MOST_STEPS, _MOST_FAILURES = 60, 4
# The late bins of a stage in the first programme and at most, and the same for the stages times their square.
_FIRST_BINS, _MOST_BINS, _FIRST_TERMS, _MOST_TERMS = 50, 200, 20_000, 100_000
_MOST_CANDIDATES, _FEW_STAGES = 100, 4


def best_plan(stages: Stages, line: Line, run: Run) -> tuple[np.ndarray, float]:
    """A plan, and a bound on the cost of every plan."""
    alone = stages.newsvendors()[0]
    if not line.is_short and route(line) != "recursion":
        return refine(stages, alone, run)
    if route(line) == "branch and bound" or (line.stride > 1 and len(line) <= _FEW_STAGES):
        # Whole plans make the programme a slow MIP, and one that may hold batches back to times that are not whole.
        near = near_best_plans(line, run.part(0.5))
        if near is not None and len(near) <= _MOST_CANDIDATES:
            plan = min(map(line.times, near), key=stages.rough_cost)
            return plan, min(stages.cost(plan), stages.rough_cost(plan)) * (1 - stages.error)
    start = min(line.times(good_plan(line, run.part(0.3))), alone, key=stages.rough_cost)
    plan, bound = refine(stages, start, run)
    return (min(plan, alone, key=stages.cost) if stages.rough_cost(alone) < 1.001 * bound else plan), bound


def refine(stages: Stages, plan: np.ndarray, run: Run) -> tuple[np.ndarray, float]:
    """Bound and improve in turn, with more bins each time, for as long as that narrows the gap."""
    cost, bound = stages.rough_cost(plan), stages.newsvendors()[1]
    most = min(2 * _FIRST_BINS if stages.whole else _MOST_BINS, math.isqrt(_MOST_TERMS // len(plan)))
    bins = first = min(_FIRST_BINS, math.isqrt(_FIRST_TERMS // len(plan)))
    sought = min(_GAP_SOUGHT, 100 * stages.error)
    while (gap := cost - bound) > sought * cost and not run.expired():
        floor, proposals = Programme(stages, plan, cost, bins).solve(run)
        bound = max(bound, floor * (1 - stages.error))
        plan, cost = _best(stages, plan, cost, proposals)
        if cost - bound > sought * cost and not stages.whole and (bins == first or len(plan) <= 2 * _FEW_STAGES):
            plan, cost = _descend(stages, plan, cost, min(bins, 2 * first), (cost - bound) / cost, run.part(0.6))
        if cost - bound > 0.7 * gap and bins > first:
            break
        bins = min(2 * bins, most)
    if cost - bound > CLOSE * cost / 2 and not stages.whole and len(plan) <= 2 * _FEW_STAGES:
        plan, floor = cutting_planes(stages, plan, cost, 2 * first, CLOSE / 4, run)
        bound = max(bound, floor * (1 - stages.error))
    return plan, bound


def _descend(
    stages: Stages, plan: np.ndarray, cost: float, bins: int, gap: float, run: Run
) -> tuple[np.ndarray, float]:
    """The programme is true only near its plan, so each stage may move only within a radius.

    A radius grows while its stage keeps moving the same way, and shrinks when it turns round or the step fails.
    """
    spreads = np.array([law.atoms.quantile(0.99) - law.atoms.quantile(0.01) for law in stages.laws])
    radii = np.minimum(math.sqrt(gap), 0.2) * np.where(spreads, spreads, spreads.max())
    heading, failures = np.zeros(len(plan)), 0
    for _ in range(min(_MOST_STEPS, 12 + 5 * _MOST_STEPS // len(plan))):
        programme = Programme(stages, plan, cost, bins, radii)
        floor, proposals = programme.solve(run)
        if not proposals:
            break
        step = proposals[0] - plan
        blocked, turned = np.abs(step) > 0.99 * radii, step * heading < 0
        better, cost = _best(stages, plan, cost, proposals)
        failures = failures + 1 if better is plan else 0
        if failures == _MOST_FAILURES or (failures and programme.constant - floor < 5 * stages.error * cost):
            break
        radii *= 0.3 if failures else np.where(turned, 0.5, np.where(blocked, 2.0, 1.0))
        plan, heading = better, step
    return plan, cost


def _best(stages: Stages, plan: np.ndarray, cost: float, proposals: list[np.ndarray]) -> tuple[np.ndarray, float]:
    for proposal in proposals:
        if (priced := stages.rough_cost(proposal)) < cost * (1 - stages.error / 10):
            plan, cost = proposal, priced
    return plan, cost
