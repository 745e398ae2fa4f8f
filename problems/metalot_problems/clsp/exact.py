"""The whole problem as one MIP."""

import math
from typing import TYPE_CHECKING

import numpy as np

from metalot import InputError
from metalot.plugin import Options, Outcome, Run, run_method, warm_start
from metalot_problems.clsp.feasibility import first_short_period
from metalot_problems.clsp.lots import cheapest_lots
from metalot_problems.clsp.mip import all_arcs, path_model
from metalot_problems.clsp.paths import FREE

if TYPE_CHECKING:
    from metalot_problems.clsp.problem import Clsp

_MOST_ARCS = 1_000_000
# HiGHS sets a model up without looking at the clock, which matters on all but small ones.
_SECONDS_AN_ARC = 4e-5
_FEW_ARCS = 10_000


def solve_exactly(problem: "Clsp", options: Options, run: Run) -> Outcome:
    _refuse_if_huge(problem)
    if run.seconds_left < _SECONDS_AN_ARC * _arcs(problem) and _arcs(problem) > _FEW_ARCS:
        run.note("The time limit is too short to start the MIP, so this is the result of search.")
        return run_method(problem, "search", run.part(0.9, max_evaluations=None))
    return _solve(problem, warm_start(problem, run.part(0.2), min(3 * problem.shop.demand.size, 600)), run)


def solve_by_mip(problem: "Clsp", options: Options, run: Run) -> Outcome:
    _refuse_if_huge(problem)
    return _solve(problem, Outcome(None), run)


def _arcs(problem: "Clsp") -> int:
    count, periods = problem.shop.demand.shape
    return count * periods * (periods + 1) // 2


def _refuse_if_huge(problem: "Clsp") -> None:
    if (arcs := _arcs(problem)) > _MOST_ARCS:
        raise InputError(f"clsp: the MIP would have {arcs:,} variables; the limit is {_MOST_ARCS:,}, so use search")


def _solve(problem: "Clsp", start: Outcome, run: Run) -> Outcome:
    shop, solution, cost = problem.shop, start.solution, start.objective
    floor = problem.bound(run.part(0.15))
    model, setups = path_model(shop, np.full(shop.demand.shape, FREE), all_arcs(shop))
    known = None if solution is None else (setups, np.ravel(solution["production"]) > 0)
    solved = model.solve(run, start=known, mip_feasibility_tolerance=1e-8)
    if solved.status == "infeasible" and solution is None:
        return Outcome(None, infeasible=first_short_period(shop, run))
    if solved.values is not None:
        # Decoding the setups again removes the solver's tolerances from the lots.
        lots = cheapest_lots(shop, solved.values[setups].reshape(shop.demand.shape) > 0.5)
        if not shop.overtime(lots).any() and (cost is None or shop.in_money(shop.cost(lots)) < cost):
            solution, cost = shop.solution(lots), shop.in_money(shop.cost(lots))
    stopped_by = "completed" if solved.status != "stopped" else "interrupt" if run.interrupted else "time_limit"
    bound = shop.in_money(max(solved.bound or 0.0, 0.0))
    if cost is None:
        run.note("No plan that fits the capacity was found, but none is ruled out.")
        return Outcome(None, bound=bound, stopped_by=stopped_by)
    if solved.status == "optimal" and math.isclose(bound, cost, rel_tol=1e-7, abs_tol=1e-7 * shop.money_unit):
        return Outcome(solution, cost, proved=True)
    return Outcome(solution, cost, min(max(bound, start.bound or 0.0, floor), cost), stopped_by=stopped_by)
