"""The whole problem as one MIP."""

import math

import numpy as np

from metalot import InputError
from metalot.plugin import Outcome, Problem, Run, run_method, warm_start
from metalot_problems.clsp.feasibility import first_short_period
from metalot_problems.clsp.lots import cheapest_lots
from metalot_problems.clsp.mip import all_arcs, path_model
from metalot_problems.clsp.model import ClspInstance, Shop
from metalot_problems.clsp.paths import FREE

_MOST_ARCS = 1_000_000
# HiGHS sets a model up without looking at the clock, which matters on all but small ones.
_SECONDS_AN_ARC = 4e-5
_FEW_ARCS = 10_000
# The known plan's cost in the MIP's money, far above the solver's absolute tolerances.
_KNOWN_COST = 1e4
_MOST_REJECTIONS = 100


def solve_exactly(problem: Problem[ClspInstance], shop: Shop, run: Run) -> Outcome:
    _refuse_if_huge(shop)
    if run.seconds_left < _SECONDS_AN_ARC * _arcs(shop) and _arcs(shop) > _FEW_ARCS:
        run.note("The time limit is too short to start the MIP, so this is the result of search.")
        return run_method(problem, "search", run.part(0.9, max_evaluations=None))
    return _solve(problem, shop, warm_start(problem, run.part(0.2), min(3 * shop.demand.size, 600)), run)


def solve_by_mip(problem: Problem[ClspInstance], shop: Shop, run: Run) -> Outcome:
    _refuse_if_huge(shop)
    return _solve(problem, shop, Outcome(None), run)


def _arcs(shop: Shop) -> int:
    count, periods = shop.demand.shape
    return count * periods * (periods + 1) // 2


def _refuse_if_huge(shop: Shop) -> None:
    if (arcs := _arcs(shop)) > _MOST_ARCS:
        raise InputError(f"clsp: the MIP would have {arcs:,} variables; the limit is {_MOST_ARCS:,}, so use search")


def _solve(problem: Problem[ClspInstance], shop: Shop, start: Outcome, run: Run) -> Outcome:
    """Decoding the MIP's setups again removes the solver's tolerances from the lots.

    Where quantities differ by many orders, those tolerances can hide a whole lot, and the setups cost more than the
    solver thinks. They are then ruled out, and the MIP is solved again.
    """
    solution, cost = start.solution, math.inf if start.objective is None else start.objective
    bound = max(problem.bound(run.part(0.15)) or 0.0, start.bound or 0.0)
    size = (bound if solution is None else cost) - shop.constant
    priced = shop.with_money_unit(size / _KNOWN_COST) if size > 1e-12 * shop.money_unit else shop
    model, setups = path_model(priced, np.full(shop.demand.shape, FREE), all_arcs(priced))
    for rejected in range(_MOST_REJECTIONS):
        known = None if solution is None else (setups, np.ravel(solution["production"]) > 0)
        solved = model.solve(run, start=known, mip_feasibility_tolerance=1e-8)
        if solved.status == "infeasible" and solution is None:
            return Outcome(None, infeasible=first_short_period(shop, problem.instance.period_labels, run))
        if solved.values is not None:
            chosen = solved.values[setups] > 0.5
            lots = cheapest_lots(shop, chosen.reshape(shop.demand.shape))
            if not shop.overtime(lots).any() and shop.in_money(shop.cost(lots)) < cost:
                solution, cost = shop.solution(lots), shop.in_money(shop.cost(lots))
        others = math.inf if solved.status == "infeasible" and rejected else priced.in_money(solved.bound or 0.0)
        bound = max(bound, min(others, cost))
        if solved.status != "optimal" or bound >= cost * (1 - 1e-8):
            break
        model.add(model.rows(lower=1 - chosen.sum()), setups, np.where(chosen, -1, 1))
    if solution is not None and bound >= cost * (1 - 1e-8):
        return Outcome(solution, cost, proved=True)
    stopped_by = "completed" if solved.status != "stopped" else "interrupt" if run.interrupted else "time_limit"
    if solution is None:
        run.note("No plan that fits the capacity was found, but none is ruled out.")
        return Outcome(None, bound=bound, stopped_by=stopped_by)
    return Outcome(solution, cost, bound, stopped_by=stopped_by)
