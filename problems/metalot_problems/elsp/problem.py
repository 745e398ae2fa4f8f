from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Generator, Method, Options, Outcome, Problem, Run, Solution, Table, search_method
from metalot_problems.elsp.bounds import Relaxation, capacity_bound, independent
from metalot_problems.elsp.encoding import ScheduleEncoding, ScheduleOptions
from metalot_problems.elsp.exact import solve_exactly
from metalot_problems.elsp.generator import ElspDesign, draw
from metalot_problems.elsp.heuristics import bomberger, common_cycle, doll_whybark
from metalot_problems.elsp.model import DUST, ElspInstance
from metalot_problems.elsp.plot import plot_schedule
from metalot_problems.elsp.schedule import as_solution, period_loads
from metalot_problems.elsp.simulation import Timetable, simulate

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_QUICK_ITEMS = 12


def _construct(rule: Callable[[np.ndarray, Run], np.ndarray], problem: "Elsp", options: Options, run: Run) -> Outcome:
    return Outcome(as_solution(problem.items, rule(problem.items, run)), stopped_by=run.expired() or "completed")


def _relax(relax: Callable[[np.ndarray], Relaxation], problem: "Elsp", options: Options, run: Run) -> Outcome:
    relaxed = relax(problem.items)
    run.note(f"These cycles cost {relaxed.cost:.7g}. They ignore clashes on the machine: a bound, but no schedule.")
    cycles = [cycle if cycle < np.inf else None for cycle in relaxed.cycles.tolist()]
    return Outcome(None, bound=relaxed.cost, details={"cost": relaxed.cost, "cycles": cycles})


class Elsp(Problem[ElspInstance]):
    """economic lot scheduling: a cyclic schedule for many items on one machine"""

    name = "elsp"
    instance_type = ElspInstance
    encoding_options = ScheduleOptions
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, ElspDesign)
    auto_seconds = 20.0
    methods = {
        "exact": Method(solve_exactly, "branch and bound over power-of-two multipliers and their offsets"),
        "search": search_method("memetic", "memetic algorithm on multipliers and offsets", restart_after=3),
        "common-cycle": Method(partial(_construct, common_cycle), "every item once in each cycle", baseline=True),
        "bomberger": Method(partial(_construct, bomberger), "Bomberger's dynamic programme", baseline=True),
        "doll-whybark": Method(partial(_construct, doll_whybark), "Doll and Whybark, repaired to fit", baseline=True),
        "independent": Method(partial(_relax, independent), "a bound only: each item's own best cycle"),
        "capacity-bound": Method(
            partial(_relax, capacity_bound), "a bound only: own cycles that leave time for setups"
        ),
    }

    @cached_property
    def items(self) -> np.ndarray:
        return self.instance.coefficients()

    def encoding(self, options: ScheduleOptions, run: Run) -> ScheduleEncoding:
        return ScheduleEncoding(self.items, options, run)

    def check(self, solution: Solution) -> float:
        return float(sum(costs.sum() for costs in simulate(Timetable.of(self.instance, solution)).values()))

    def bound(self, run: Run) -> float | None:
        return None if self.infeasibility() else capacity_bound(self.items).cost

    def infeasibility(self) -> str | None:
        utilisation = self.instance.utilisation
        if utilisation < 1 - DUST:
            return None
        return f"The utilisation is {utilisation:.6g}: production alone takes {100 * utilisation:.4g} % of the time."

    def exact_is_quick(self) -> bool:
        return self.items.shape[1] <= _QUICK_ITEMS

    def tables(self, solution: Solution) -> Sequence[Table]:
        timetable = Timetable.of(self.instance, solution)
        costs, period = simulate(timetable), timetable.period
        schedule = {
            "item": self.instance.names(len(timetable.offsets)),
            "multiplier": timetable.multipliers,
            "offset": timetable.offsets,
            "cycle": timetable.cycles,
            "quantity": timetable.lots,
            "first setup": timetable.starts,
            "run time": timetable.run_times,
            "opening stock": timetable.opening_stocks,
            "cost": costs["setups"] + costs["holding"],
        }
        loads = period_loads(self.items, timetable.multipliers, timetable.offsets, period)
        slots = np.arange(len(loads))
        by_period = {"period": slots, "start": slots * period, "load": loads, "load %": (100 * loads / period).round(2)}
        summary = {
            "basic period": period,
            "utilisation": self.instance.utilisation,
            "setup cost": costs["setups"].sum(),
            "holding cost": costs["holding"].sum(),
            "independent bound": independent(self.items).cost,
            "capacity bound": capacity_bound(self.items).cost,
        }
        figures = {"figure": list(summary), "value": list(summary.values())}
        return [Table("Schedule", schedule), Table("Loads", by_period), Table("Summary", figures)]

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_schedule(figure, Timetable.of(self.instance, solution))
