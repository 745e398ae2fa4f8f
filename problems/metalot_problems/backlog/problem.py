from collections.abc import Sequence
from functools import cached_property, partial
from math import fsum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot.plugin import Generator, Method, Options, Outcome, Problem, Run, Solution, Table, search_method
from metalot_problems.backlog.accounting import batches_of
from metalot_problems.backlog.encoding import StructureEncoding
from metalot_problems.backlog.enumeration import MOST_EVENTS, enumerate_structures
from metalot_problems.backlog.exact import overlap_bound, solve_exactly
from metalot_problems.backlog.generator import BacklogDesign, draw
from metalot_problems.backlog.model import BacklogInstance, Events, Staircase
from metalot_problems.backlog.plot import plot_plan, plot_structures
from metalot_problems.backlog.policies import compare_policies, policy_tables, solve_variant

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_QUICK_EVENTS = 4000


def _lot_for_lot(problem: "Backlog", options: Options, run: Run) -> Outcome:
    encoding = problem.encoding(options, run)
    return Outcome(encoding.decode(np.ones(encoding.space.size, np.uint8)))


class Backlog(Problem[BacklogInstance]):
    """batches in continuous time with a finite production rate and backlogs, by net present value"""

    name = "backlog"
    instance_type = BacklogInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, BacklogDesign)
    methods = {
        "exact": Method(solve_exactly, "dynamic programme over batches whose ramps do not overlap"),
        "search": search_method("memetic", "memetic algorithm on the events that start a batch"),
        "enumerate": Method(enumerate_structures, f"all structures of up to {MOST_EVENTS} events, with scatter plots"),
        "policies": Method(compare_policies, "exact, with the npv, no-shortage and average-cost plans side by side"),
        "no-shortage": Method(
            partial(solve_variant, {"shortages": False}), "the best plan without backlogs", baseline=True
        ),
        "average-cost": Method(
            partial(solve_variant, {"objective": "average-cost"}), "the plan of least undiscounted cost", baseline=True
        ),
        "lot-for-lot": Method(_lot_for_lot, "a batch for each event, merged where ramps overlap", baseline=True),
    }

    def __init__(self, instance: BacklogInstance) -> None:
        super().__init__(instance)
        self.sense = "max" if instance.objective == "npv" else "min"

    @cached_property
    def events(self) -> Events:
        return Events.of(self.instance)

    @cached_property
    def staircase(self) -> Staircase:
        return Staircase.of(self.instance, self.events)

    def variant(self, **changes: Any) -> "Backlog":
        return Backlog(self.instance.model_copy(update=changes))

    def encoding(self, options: Options, run: Run) -> StructureEncoding:
        return StructureEncoding(self.instance, self.events, self.staircase, run)

    def check(self, solution: Solution) -> float:
        return fsum(batch.objective(start) for batch, start in batches_of(self.instance, self.events, solution))

    def bound(self, run: Run) -> float:
        return overlap_bound(self.staircase)

    def infeasibility(self) -> str | None:
        cause = None if self.instance.shortages else self.staircase.unavoidable_shortage()
        return cause and f"a shortage cannot be avoided, as {cause}"

    def exact_is_quick(self) -> bool:
        return len(self.events.times) <= _QUICK_EVENTS

    def tables(self, solution: Solution) -> Sequence[Table]:
        plan = batches_of(self.instance, self.events, solution)
        names, rows = self.instance.names(len(self.instance.times)), self.events.rows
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

    def draws(self, solution: Solution) -> bool:
        return len(solution["starts"]) > 0

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plan = batches_of(self.instance, self.events, solution)
        if "structures" in solution:
            plot_structures(figure, plan, solution["structures"])
        else:
            plot_plan(figure, plan)
