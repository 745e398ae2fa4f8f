from collections.abc import Callable, Sequence
from functools import partial
from math import fsum
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Generator, Method, Options, Outcome, Problem, Run, Solution, Table, search_method
from metalot_problems.backlog.accounting import batches_of
from metalot_problems.backlog.bounds import quick_bound
from metalot_problems.backlog.encoding import StructureEncoding
from metalot_problems.backlog.enumeration import MOST_EVENTS, enumerate_structures
from metalot_problems.backlog.exact import solve_exactly
from metalot_problems.backlog.generator import BacklogDesign, draw
from metalot_problems.backlog.model import BacklogInstance, Model
from metalot_problems.backlog.plot import plot_nothing, plot_plan, plot_structures
from metalot_problems.backlog.policies import compare_policies, policy_tables, solve_variant

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_QUICK_EVENTS = 4000


def _method(solve: Callable[[Model, Run], Outcome], summary: str, baseline: bool = False) -> Method:
    return Method(partial(_on_model, solve), summary, baseline=baseline)


def _on_model(solve: Callable[[Model, Run], Outcome], problem: "Backlog", options: Options, run: Run) -> Outcome:
    return solve(problem.model, run)


def _lot_for_lot(model: Model, run: Run) -> Outcome:
    encoding = StructureEncoding(model, run)
    return Outcome(encoding.decode(np.ones(encoding.space.size, np.uint8)))


class Backlog(Problem[BacklogInstance]):
    """batches in continuous time with a finite production rate and backlogs, by net present value"""

    name = "backlog"
    instance_type = BacklogInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, BacklogDesign)
    methods = {
        "exact": _method(solve_exactly, "dynamic programme over batches whose ramps do not overlap"),
        "search": search_method("memetic", "memetic algorithm on the events that start a batch"),
        "enumerate": _method(enumerate_structures, f"all structures of up to {MOST_EVENTS} events, with scatter plots"),
        "policies": _method(compare_policies, "exact, with the npv, no-shortage and average-cost plans side by side"),
        "no-shortage": _method(
            partial(solve_variant, {"shortages": False}), "the best plan without backlogs", baseline=True
        ),
        "average-cost": _method(
            partial(solve_variant, {"objective": "average-cost"}), "the plan of least undiscounted cost", baseline=True
        ),
        "lot-for-lot": _method(_lot_for_lot, "a batch for each event, merged where ramps overlap", baseline=True),
    }

    def __init__(self, instance: BacklogInstance) -> None:
        super().__init__(instance)
        self.sense = "max" if instance.objective == "npv" else "min"
        self.model = Model(instance)

    def encoding(self, options: Options, run: Run) -> StructureEncoding:
        return StructureEncoding(self.model, run)

    def check(self, solution: Solution) -> float:
        return fsum(batch.objective(start) for batch, start in batches_of(self.instance, self.model.events, solution))

    def bound(self, run: Run) -> float:
        return quick_bound(self.model.staircase, run)

    def infeasibility(self) -> str | None:
        return self.model.infeasibility()

    def exact_is_quick(self) -> bool:
        return len(self.model.events.times) <= _QUICK_EVENTS

    def tables(self, solution: Solution) -> Sequence[Table]:
        plan = batches_of(self.instance, self.model.events, solution)
        names, rows = self.instance.names(len(self.instance.times)), self.model.events.rows
        columns = {
            "batch": range(1, len(plan) + 1),
            "first event": [names[rows[batch.first]] for batch, _ in plan],
            "last event": [names[rows[batch.stop - 1]] for batch, _ in plan],
            "start": [start for _, start in plan],
            "end": [start + batch.duration for batch, start in plan],
            "quantity": [batch.quantity for batch, _ in plan],
            "NPV": [batch.npv(start) for batch, start in plan],
            "total cost": [batch.cost(start) for batch, start in plan],
            "unprofitable": [not batch.profitable for batch, _ in plan],
        }
        return [Table("Batches", columns), *(policy_tables(solution) if "policies" in solution else ())]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plan = batches_of(self.instance, self.model.events, solution)
        if not plan:
            plot_nothing(figure)
        elif "structures" in solution:
            plot_structures(figure, plan, solution["structures"])
        else:
            plot_plan(figure, plan)
