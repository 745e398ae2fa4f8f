"""Planning with only the next n periods known, and its fair yardstick, the n-optimal plan (section 3.4.3)."""

from typing import Annotated

import numpy as np
from pydantic import Field

from metalot.plugin import Options, Outcome, Run
from metalot_problems.els.exact import best_plan
from metalot_problems.els.net import DUST, NetItem
from metalot_problems.els.planner import Planner, without_capacity

Length = Annotated[int, Field(ge=1, le=10**9)]


class HorizonOptions(Options):
    horizon: Length = 12
    """The periods known at a time, n. No lot covers more."""


def by_rolling(problem: Planner, options: HorizonOptions, run: Run) -> Outcome:
    """Plan the known periods optimally, keep the plan until its stock first runs out, and roll on to there."""
    item = without_capacity(problem, "rolling")
    production = item.demand.copy()
    start = 0
    while start < item.periods and not run.expired():
        known = item.window(start, start + options.horizon)
        plan = best_plan(known if known.room is None else _covering_at_most(known, known.periods), run)
        if plan is None:
            break
        made = np.cumsum(plan)
        kept = 1 + int(np.append((made - np.cumsum(known.demand) <= item.dust + DUST * made)[:-1], True).argmax())
        production[start : start + kept] = plan[:kept]
        start += kept
    return against_n_optimal(item, problem.heuristic_outcome(production, run), options.horizon, run)


def by_n_optimal(problem: Planner, options: HorizonOptions, run: Run) -> Outcome:
    production = best_plan(_covering_at_most(without_capacity(problem, "n-optimal"), options.horizon), run)
    if production is None:
        return problem.heuristic_outcome(problem.item.demand, run)
    outcome = problem.outcome(production)
    outcome.proved, outcome.optimal_within = True, f"lots of at most {_periods(options.horizon)}"
    return outcome


def against_n_optimal(item: NetItem, outcome: Outcome, horizon: int, run: Run) -> Outcome:
    """The outcome, with the cost of the n-optimal plan and the ratio to it in its details."""
    production = None if run.expired() else best_plan(_covering_at_most(item, horizon), run)
    if production is not None and outcome.objective is not None:
        best = item.cost(production)
        ratio = outcome.objective / best if best else np.inf if outcome.objective else 1.0
        outcome.details |= {"n_optimal": best, "ratio_to_n_optimal": ratio}
        run.note(
            f"The best plan with lots of at most {_periods(horizon)} costs {best:,.10g}; the ratio is {ratio:.4f}."
        )
    return outcome


def _covering_at_most(item: NetItem, horizon: int) -> NetItem:
    """No lot covers more than n periods just if no stock exceeds the demand of the next n - 1."""
    demanded = np.cumsum(item.demand)
    return item.limited(demanded[np.minimum(np.arange(item.periods) + horizon - 1, item.periods - 1)] - demanded)


def _periods(count: int) -> str:
    return f"{count} period{'s' * (count != 1)}"
