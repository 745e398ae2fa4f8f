"""The exact methods: a dynamic programme where one applies, and otherwise the MIP."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metalot import InputError
from metalot.plugin import Options, Outcome, Run, warm_start
from metalot_problems._shared.unequal import TooUnequal
from metalot_problems.elsr.base import ReturnsProblem
from metalot_problems.elsr.mip import facility_location, is_well_scaled
from metalot_problems.elsr.plans import ensure_true_cost, sound_solution
from metalot_problems.elsr.precision import PRECISION
from metalot_problems.elsr.programmes import Found
from metalot_problems.elsr.rational import RationalModel

_MOST_RATIONAL_PERIODS = 24


def solve_exactly(problem: ReturnsProblem, options: Options, run: Run) -> Outcome:
    return _made_sure(_by_programme, problem, run)


def solve_by_mip(problem: ReturnsProblem, options: Options, run: Run) -> Outcome:
    return _made_sure(_by_mip, problem, run)


def _by_programme(problem: ReturnsProblem, run: Run) -> Outcome:
    network, stage = problem.network, run.part(0.9)
    found = problem.programme(stage)
    if not found.complete and not stage.expired():
        return _by_mip(problem, run, found)
    if not found.complete:
        outcome = _incumbent(problem, run.part(0.5), found)
        outcome.stopped_by = "interrupt" if run.interrupted else "time_limit"
        floor = problem.bound(run.part(0.5))
        outcome.bound = max(floor, network.sure_bound(found.bound))
        return outcome
    assert found.setups is not None
    if found.lots is not None:
        solution = sound_solution(problem.instance, network, found.lots)
    elif problem.cost_of(found.setups) < np.inf:
        solution = problem.plan_for(found.setups)
    else:
        return _by_mip(problem, run, Found(found.bound))
    cost, bound = problem.check(solution), network.sure_bound(found.bound)
    proved = cost - bound <= PRECISION * cost
    return Outcome(solution, cost, bound, proved, details={"route": "dynamic programme"})


def _by_mip(problem: ReturnsProblem, run: Run, found: Found = Found()) -> Outcome:  # noqa: B008
    network = problem.network
    floor = max(problem.bound(run.part(0.1)), network.sure_bound(found.bound))
    best = _incumbent(problem, run.part(0.2), found)
    assert best.solution is not None
    solution, cost = best.solution, problem.check(best.solution)
    model, setups = facility_location(network)
    try:
        solved = model.solve(run, start=(setups, np.asarray(best.x)), mip_feasibility_tolerance=1e-9)
    except InputError:  # its numbers are too unequal for the solver
        return Outcome(solution, cost, floor, cost - floor <= PRECISION * cost, details={"route": "mip"})
    if solved.values is not None:
        # Decoding the setups again removes the solver's tolerances from the lots.
        genome = (solved.values[setups] > 0.5).astype(np.uint8)
        if problem.cost_of(genome) < cost:
            solution = problem.plan_for(genome)
            cost = problem.check(solution)
    bound = floor
    if solved.bound is not None and solved.bound <= cost * (1 + PRECISION) and is_well_scaled(network, cost):
        bound = max(floor, solved.bound - network.noise)
    stopped_by = (solved.status == "stopped" and run.expired()) or "completed"
    proved = cost - bound <= PRECISION * cost
    return Outcome(solution, cost, bound, proved, stopped_by=stopped_by, details={"route": "mip"})


def _incumbent(problem: ReturnsProblem, run: Run, found: Found) -> Outcome:
    """A short search, or the programme's plan if that is better."""
    budget = min((500 if problem.network.kinds > 1 else 60) * problem.network.periods, 30_000)
    outcome = warm_start(problem, run, budget)
    assert outcome.objective is not None
    if found.setups is not None and (cost := problem.cost_of(found.setups)) < outcome.objective:
        return Outcome(problem.plan_for(found.setups), cost, x=found.setups)
    return outcome


def _made_sure(method: Callable[[ReturnsProblem, Run], Outcome], problem: ReturnsProblem, run: Run) -> Outcome:
    """Where rounding errors leave a method without a proof or a plan, exact arithmetic takes over."""
    is_short = problem.network.periods <= _MOST_RATIONAL_PERIODS
    try:
        outcome, refusal = method(problem, run), None
    except TooUnequal as error:
        outcome, refusal = Outcome(None), error
    if outcome.proved or outcome.stopped_by != "completed":
        return outcome
    if is_short:
        cost = math.inf if outcome.objective is None else outcome.objective
        lots, ended = RationalModel(problem.instance).cheaper_lots(cost, run)
        if lots is not None:
            ensure_true_cost(problem.instance, solution := problem.network.named(lots))
            outcome = Outcome(solution, bound=outcome.bound)
        if outcome.solution is not None and ended:
            return replace(outcome, proved=True, details={"route": "exact arithmetic"})
    if refusal and outcome.solution is None:
        raise refusal
    outcome.stopped_by = run.expired() or "completed"
    run.note("The quantities or costs differ by too many orders of magnitude to prove this plan optimal.")
    return outcome
