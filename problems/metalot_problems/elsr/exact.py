"""The exact methods: the dynamic programme where it applies, and otherwise the MIP."""

import math
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Options, Outcome, Run, warm_start
from metalot_problems.elsr.grid import MOST_BYTES, Grid
from metalot_problems.elsr.mip import facility_location

if TYPE_CHECKING:
    from metalot_problems.elsr.base import ReturnsProblem

# The programme does about 3e8 steps a second.
_QUICK_STEPS = 1.5e9
_MOST_STEPS = 3e11
_QUICK_MIP_PERIODS = 24


def is_quick(problem: "ReturnsProblem") -> bool:
    grid = _grid(problem, Run())
    return problem.network.periods <= _QUICK_MIP_PERIODS or (grid is not None and grid.steps() <= _QUICK_STEPS)


def solve_exactly(problem: "ReturnsProblem", options: Options, run: Run) -> Outcome:
    network, grid = problem.network, _grid(problem, run)
    # A short horizon is easy for the MIP however large the quantities are.
    if grid is None or grid.steps() > (_QUICK_STEPS if network.periods <= _QUICK_MIP_PERIODS else _MOST_STEPS):
        return solve_by_mip(problem, options, run)
    found = grid.best_setups(run.part(0.9))
    if found is None:
        if not run.interrupted and run.time_limit is None:
            return solve_by_mip(problem, options, run)
        return out_of_time(problem, run)
    setups, cost = found
    details = {"route": "dynamic programme"}
    return Outcome(problem.plan_for(setups), cost + network.constant, proved=True, details=details)


def solve_by_mip(problem: "ReturnsProblem", options: Options, run: Run) -> Outcome:
    floor, best = problem.bound(run.part(0.1)), _incumbent(problem, run.part(0.2))
    assert best.solution is not None and best.objective is not None
    model, setups = facility_location(problem.network)
    solved = model.solve(run, start=(setups, np.asarray(best.x)), mip_feasibility_tolerance=1e-9)
    solution, cost = best.solution, best.objective
    if solved.values is not None:
        # Decoding the setups again removes the solver's tolerances from the lots.
        genome = (solved.values[setups] > 0.5).astype(np.uint8)
        if (decoded := problem.cost_of(genome)) < cost:
            solution, cost = problem.plan_for(genome), decoded
    bound = None if solved.bound is None else min(solved.bound, cost)
    proved = solved.status == "optimal" and bound is not None and math.isclose(bound, cost, rel_tol=1e-7, abs_tol=1e-7)
    stopped_by = "completed" if solved.status == "optimal" else "interrupt" if run.interrupted else "time_limit"
    bound = None if proved else max(bound or 0.0, floor)
    return Outcome(solution, cost, bound, proved, stopped_by=stopped_by, details={"route": "mip"})


def out_of_time(problem: "ReturnsProblem", run: Run) -> Outcome:
    """The answer of a dynamic programme that was stopped."""
    outcome = _incumbent(problem, run.part(0.5))
    outcome.stopped_by = "interrupt" if run.interrupted else "time_limit"
    return outcome


def _grid(problem: "ReturnsProblem", run: Run) -> Grid | None:
    grid = Grid.of(problem.network)
    if grid is not None and grid.bytes > MOST_BYTES:
        run.note(f"The dynamic programme would need {grid.bytes / 2**20:,.0f} MB, so the MIP was used.")
        return None
    return grid


def _incumbent(problem: "ReturnsProblem", run: Run) -> Outcome:
    budget = min((500 if problem.network.kinds > 1 else 60) * problem.network.periods, 30_000)
    return warm_start(problem, run, budget)
