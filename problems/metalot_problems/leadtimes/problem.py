from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot import InputError
from metalot.plugin import (
    Generator,
    Method,
    Options,
    Outcome,
    Problem,
    Run,
    Solution,
    Table,
    cost_table,
    require,
    search_method,
)
from metalot_problems.leadtimes.accounting import account
from metalot_problems.leadtimes.encoding import PlanEncoding
from metalot_problems.leadtimes.exact import optimise, route
from metalot_problems.leadtimes.generator import LineDesign, draw
from metalot_problems.leadtimes.grid import line_of
from metalot_problems.leadtimes.gridless import CLOSE, best_plan, refine
from metalot_problems.leadtimes.implied import implied_penalties
from metalot_problems.leadtimes.line import Line
from metalot_problems.leadtimes.model import LeadtimesInstance, simulated_costs
from metalot_problems.leadtimes.plot import plot_schedule
from metalot_problems.leadtimes.stages import Stages
from metalot_problems.leadtimes.yano import yano

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_COSTS = ("holding_cost", "rescheduling_cost", "tardiness_cost")
_COLUMNS = {
    "leadtimes": "planned leadtime",
    "safety_times": "safety time",
    "on_time": "on time",
    "expected_waiting": "waiting",
    "expected_lateness": "lateness",
}
_IMPLIED = {"implied_penalties": "implied penalty", "implied_low": "at least", "implied_high": "at most"}
# A leadtime that varies over fewer ticks is blurred by the grid.
_FEWEST_TICKS = 20


def _exact(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    line = problem.line
    if not line.exact:
        return _without_grid(problem, run)
    best = optimise(line, run)
    cost, details = line.cost(best.plan), {"route": route(line)}
    outcome = Outcome(
        problem.on_grid(best.plan), cost, cost if best.proved else best.bound, best.proved, details=details
    )
    if not best.proved:
        outcome.stopped_by = run.expired() or "work_limit"
        if outcome.stopped_by == "work_limit":
            run.note("The proof would take too long. With a time limit it runs until that limit.")
    return outcome


def _without_grid(problem: "Leadtimes", run: Run) -> Outcome:
    plan, bound = best_plan(problem.stages, problem.line, run)
    solution, details = problem.solution(plan), {"route": route(problem.line)}
    outcome, cost = Outcome(solution, details=details, stopped_by=run.expired() or "completed"), _total(solution)
    outcome.objective, outcome.bound = cost, min(bound, cost)
    if cost - bound <= CLOSE * cost:
        outcome.proved = True
        outcome.optimal_within = f"a gap of {100 * CLOSE:g} %" if cost - bound > 1e-9 * cost else None
    return outcome


def _by_yano(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    plan, converged = yano(problem.grid(run), run)
    stopped_by = (None if converged else run.expired()) or "completed"
    return Outcome(problem.on_grid(plan), stopped_by=stopped_by, details={"converged": converged})


def _by_newsvendors(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    line = problem.line
    if not line.exact:
        return Outcome(problem.solution(problem.stages.newsvendors()[0]))
    choices = line.round_up(line.newsvendor_ticks - np.array([[line.stride - 1], [0]]))
    picks = [line[stage : stage + 1].costs(choices[:, stage, None]).argmin() for stage in range(len(line))]
    return Outcome(problem.on_grid(choices[picks, np.arange(len(line))]))


def _implied(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    line, current = problem.grid(run), [stage.current for stage in problem.instance.stages]
    if None in current:
        raise InputError(f"implied: stage {current.index(None) + 1} needs `current`, today's planned leadtime")
    times = np.array(current, float)
    if times.max() > 1e15 * line.step:
        raise InputError(f"a planned leadtime of {times.max():g} is out of all proportion to the actual ones")
    implied = implied_penalties(line, np.rint(times / line.step).astype(np.int64), run)
    return Outcome(problem.solution(times) | implied, stopped_by=run.expired() or "completed")


def _total(solution: Solution) -> float:
    return sum(solution[name] for name in _COSTS)


class Leadtimes(Problem[LeadtimesInstance]):
    """planned leadtimes for a serial line with uncertain stages"""

    name = "leadtimes"
    instance_type = LeadtimesInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, LineDesign)
    methods = {
        "exact": Method(_exact, "descent on the due dates, refined by linear programmes where times are continuous"),
        "search": search_method("memetic", "memetic algorithm on the planned leadtimes", population=8),
        "yano": Method(_by_yano, "Yano's iteration on the first-order conditions, corrected", baseline=True),
        "newsvendor": Method(_by_newsvendors, "each stage plans as if the others were never late", baseline=True),
        "implied": Method(_implied, "today's leadtimes, with the penalties that would make them optimal"),
    }

    @cached_property
    def line(self) -> Line:
        return line_of(self.instance)

    @cached_property
    def stages(self) -> Stages:
        given = self.instance.stages
        holding, penalty = np.array([[stage.holding, stage.penalty] for stage in given]).T
        return Stages([stage.law for stage in given], holding, penalty, bool(self.instance.whole))

    @property
    def approximated(self) -> bool:  # type: ignore[override]
        return not self.line.exact

    def grid(self, run: Run) -> Line:
        """The line for a method that works only on the grid, with a note if that blurs a stage."""
        line = self.line
        for stage in np.flatnonzero(line.spreads < (0 if line.exact else _FEWEST_TICKS))[:1]:
            run.note(
                f"This method works in steps of {line.step:g}, which is coarse for stage {stage + 1}; exact does not."
            )
        return line

    def solution(self, times: np.ndarray) -> Solution:
        return account(self.stages, self.line, times)

    def on_grid(self, plan: np.ndarray) -> Solution:
        return self.solution(self.line.times(plan))

    def encoding(self, options: Options, run: Run) -> PlanEncoding:
        return PlanEncoding(self.grid(run), self.on_grid)

    def check(self, solution: Solution) -> float:
        times, line = np.array(solution["leadtimes"], float), self.line
        require(times.shape == (len(line),) and times.min() >= 0, "each stage needs a leadtime that is not negative")
        require(not self.instance.whole or (times % 1 == 0).all(), "the leadtimes must be whole")
        return _total(self.solution(times))

    def simulate(self, solution: Solution, batches: int = 200_000, seed: int = 0) -> tuple[float, float]:
        """The mean cost of simulated batches, and the half-width of its 95 % confidence interval."""
        costs = simulated_costs(self.instance, solution["leadtimes"], batches, seed)
        return float(costs.mean()), float(1.96 * costs.std(ddof=1) / np.sqrt(batches))

    def bound(self, run: Run) -> float:
        return float(self.line.newsvendor_costs().sum()) if self.line.exact else self.stages.newsvendors()[1]

    def strong_bound(self, run: Run) -> float:
        return refine(self.stages, self.stages.newsvendors()[0], run)[1]

    def exact_is_quick(self) -> bool:
        return not self.line.exact or self.line.is_short or route(self.line) == "recursion"

    def tables(self, solution: Solution) -> Sequence[Table]:
        shown = dict(list(_COLUMNS.items())[:3]) | _IMPLIED if "implied_penalties" in solution else _COLUMNS
        plan = {"stage": self.instance.names(len(self.line))} | {shown[name]: solution[name] for name in shown}
        costs = {name.removesuffix("_cost"): solution[name] for name in _COSTS}
        return [Table("Plan", plan), cost_table(costs, "Expected costs")]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_schedule(figure, self.instance, solution)
