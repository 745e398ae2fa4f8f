from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import (
    Generator,
    Method,
    Options,
    Outcome,
    Problem,
    Run,
    Solution,
    Table,
    require,
    run_method,
    search_method,
)
from metalot_problems.worst_case.encoding import DemandEncoding
from metalot_problems.worst_case.exact.method import ExactOptions, obstacle, solve_exactly
from metalot_problems.worst_case.model import MOST_PERIODS, WorstCaseInstance
from metalot_problems.worst_case.replay import both_plans, ratio_bound, ratio_on
from metalot_problems.worst_case.report import plot_witness, witness_tables
from metalot_problems.worst_case.stated import LinearRule

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


class WorstCaseDesign(Options):
    rule: str | None = None
    """A rule's name; without one, a linear rule is drawn."""
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)] = 8
    """The horizon."""
    spread: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The share by which a drawn weight may differ from the time that its demand is held."""


def _draw(design: WorstCaseDesign, seed: int) -> dict[str, Any]:
    factors = np.random.default_rng(seed).uniform(1 - design.spread, 1 + design.spread, design.periods)
    weights = (factors * np.arange(design.periods)).round(2).tolist()
    drawn = {"weights": [weights[:length] for length in range(2, design.periods + 1)]}
    return {"rule": design.rule or drawn, "periods": design.periods}


def _exact(problem: "WorstCase", options: ExactOptions, run: Run) -> Outcome:
    return solve_exactly(problem.instance, options, run)


def _sweep(problem: "WorstCase", options: Options, run: Run) -> Outcome:
    """The whole horizon goes first, with half of the budget, so that a run cut short still has its answer."""
    instance, budget = problem.instance, run.max_evaluations
    best = run_method(problem, "search", run.part(0.5, max_evaluations=budget and (budget + 1) // 2))
    if best.solution is None or best.objective is None:
        return best
    ratios = []
    for periods in range(1, instance.periods):
        stages = instance.periods - periods
        shorter = WorstCase(instance.model_copy(update={"periods": periods, "labels": None}))
        allowed = (budget - best.evaluations) // stages if budget else None
        if run.expired() or allowed == 0:
            break
        usual = shorter.encoding(options, run).default_evaluations // (1 + instance.periods // 4)
        stage = run.part(1 / stages, max_evaluations=allowed or 1 + usual, callback=None, target=None, notes=[])
        found = run_method(shorter, "search", stage)
        best.evaluations += found.evaluations
        ratios.append(found.objective or 1.0)
        if instance.subject.online and found.solution and ratios[-1] > best.objective:
            best.solution, best.objective = problem.solution(found.solution["demand"] + [0.0] * stages), ratios[-1]
    else:
        ratios.append(best.objective)
    # Zeros at the end cost an on-line rule nothing, so its worst case never falls with the horizon.
    best.solution["ratio_by_periods"] = np.maximum.accumulate(ratios) if instance.subject.online else ratios
    best.stopped_by = run.expired() or best.stopped_by
    return best


class WorstCase(Problem[WorstCaseInstance]):
    """the demand on which a lot-sizing rule costs most, relative to the optimum"""

    name = "worst-case"
    instance_type = WorstCaseInstance
    sense = "max"
    example = Path(__file__).with_name("example.json")
    generator = Generator(_draw, WorstCaseDesign)
    methods = {
        "exact": Method(_exact, "the supremum of a rule with linear tests, by a programme over lots", ExactOptions),
        "search": search_method("memetic", "memetic algorithm with the rule as a black box", restart_after=8),
        "sweep": Method(_sweep, "search at every horizon up to periods, for the ratio against the horizon"),
    }

    def encoding(self, options: Options, run: Run) -> DemandEncoding:
        return DemandEncoding(self.instance, run)

    def solution(self, demand: list[float]) -> Solution:
        """The demand with both plans, from a replay in rational arithmetic. Periods count from 1."""
        return both_plans(self.instance.subject, demand)

    def check(self, solution: Solution) -> float:
        demand, instance = solution["demand"], self.instance
        require(len(demand) == instance.periods, f"it has {len(demand)} demands for {instance.periods} periods")
        require(all(0 <= amount <= instance.max_demand for amount in demand), "a demand is outside 0 to max_demand")
        require(demand[0] > 0, "the first period has no demand")
        return ratio_on(instance.subject, demand)

    def bound(self, run: Run) -> float:
        return ratio_bound(self.instance)

    def exact_is_quick(self) -> bool:
        subject, periods = self.instance.subject, self.instance.periods
        if obstacle(self.instance):
            return False
        if isinstance(subject, LinearRule):
            return periods <= (11 if all(subject.weighs(periods)) else 14)
        return periods <= 20

    def tables(self, solution: Solution) -> Sequence[Table]:
        return witness_tables(self.instance, self.solution(solution["demand"]) | solution)

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        plot_witness(figure, self.instance, self.solution(solution["demand"]) | solution)
