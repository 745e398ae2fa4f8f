from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from metalot_problems.leadtimes.implied import implied_penalties
from metalot_problems.leadtimes.line import Line
from metalot_problems.leadtimes.model import LeadtimesInstance, simulated_costs
from metalot_problems.leadtimes.plot import plot_schedule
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
# Descent prices about stages² plans, each in time that grows with the ticks of all stages.
_QUICK_WORK = 2e6


def _exact(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    line = problem.line
    best = optimise(line, run)
    cost, details = line.cost(best.plan), {"route": route(line)}
    outcome = Outcome(account(line, best.plan), cost, cost if best.proved else best.bound, best.proved, details=details)
    if not best.proved:
        outcome.stopped_by = run.expired() or "work_limit"
        if outcome.stopped_by == "work_limit":
            run.note("The proof would take too long. With a time limit it runs until that limit.")
    elif not line.complete:
        outcome.optimal_within = f"multiples of {line.step:g}"
    return outcome


def _by_yano(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    plan, converged = yano(problem.line, run)
    stopped_by = (None if converged else run.expired()) or "completed"
    return Outcome(account(problem.line, plan), stopped_by=stopped_by, details={"converged": converged})


def _by_newsvendors(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    line = problem.line
    choices = line.round_up(line.newsvendor_ticks - np.array([[line.stride - 1], [0]]))
    picks = [line[stage : stage + 1].costs(choices[:, stage, None]).argmin() for stage in range(len(line))]
    return Outcome(account(line, choices[picks, np.arange(len(line))]))


def _implied(problem: "Leadtimes", options: Options, run: Run) -> Outcome:
    line, current = problem.line, [stage.current for stage in problem.instance.stages]
    if None in current:
        raise InputError(f"implied: stage {current.index(None) + 1} needs `current`, today's planned leadtime")
    plan = _ticks(line, current)
    return Outcome(account(line, plan) | implied_penalties(line, plan, run), stopped_by=run.expired() or "completed")


def _ticks(line: Line, times: Any) -> np.ndarray:
    ticks = np.rint(np.array(times, float) / line.step)
    if ticks.max() > 1e15:
        raise InputError(f"a planned leadtime of {max(times):g} is out of all proportion to the actual ones")
    return ticks.astype(np.int64)


class Leadtimes(Problem[LeadtimesInstance]):
    """planned leadtimes for a serial line with uncertain stages"""

    name = "leadtimes"
    instance_type = LeadtimesInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, LineDesign)
    methods = {
        "exact": Method(_exact, "descent on the due dates; where that is no proof, a recursion or branch and bound"),
        "search": search_method("memetic", "memetic algorithm on the planned leadtimes", population=8),
        "yano": Method(_by_yano, "Yano's iteration on the first-order conditions, corrected", baseline=True),
        "newsvendor": Method(_by_newsvendors, "each stage plans as if the others were never late", baseline=True),
        "implied": Method(_implied, "today's leadtimes, with the penalties that would make them optimal"),
    }

    @cached_property
    def line(self) -> Line:
        return line_of(self.instance)

    def encoding(self, options: Options, run: Run) -> PlanEncoding:
        return PlanEncoding(self.line)

    def check(self, solution: Solution) -> float:
        times, line = np.array(solution["leadtimes"], float), self.line
        require(times.shape == (len(line),) and times.min() >= 0, "each stage needs a leadtime that is not negative")
        require(not self.instance.whole or (times % 1 == 0).all(), "the leadtimes must be whole")
        if np.abs(_ticks(line, times) - times / line.step).max() > 1e-3:
            line = line_of(self.instance, times.tolist())
        figures = account(line, _ticks(line, times))
        return sum(figures[name] for name in _COSTS)

    def simulate(self, solution: Solution, batches: int = 200_000, seed: int = 0) -> tuple[float, float]:
        """The mean cost of simulated batches, and the half-width of its 95 % confidence interval."""
        costs = simulated_costs(self.instance, solution["leadtimes"], batches, seed)
        return float(costs.mean()), float(1.96 * costs.std(ddof=1) / np.sqrt(batches))

    def bound(self, run: Run) -> float:
        return float(self.line.newsvendor_costs().sum())

    def exact_is_quick(self) -> bool:
        return route(self.line) == "recursion" or len(self.line) ** 2 * self.line.spreads.sum() <= _QUICK_WORK

    def tables(self, solution: Solution) -> Sequence[Table]:
        shown = dict(list(_COLUMNS.items())[:3]) | _IMPLIED if "implied_penalties" in solution else _COLUMNS
        plan = {"stage": self.instance.names(len(self.line))} | {shown[name]: solution[name] for name in shown}
        costs = {name.removesuffix("_cost"): solution[name] for name in _COSTS}
        return [Table("Plan", plan), cost_table(costs, "Expected costs")]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_schedule(figure, self.instance, solution)
