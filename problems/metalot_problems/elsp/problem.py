from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from metalot import InputError
from metalot.plugin import (
    Encoding,
    Generator,
    Method,
    Options,
    Outcome,
    Problem,
    Run,
    Solution,
    Table,
    run_method,
    search_method,
    warm_start,
)
from metalot_problems.elsp import simulation
from metalot_problems.elsp.bounds import Relaxation, advise_on_gap, capacity_bound, independent
from metalot_problems.elsp.encoding import ScheduleEncoding, ScheduleOptions, default_evaluations
from metalot_problems.elsp.exact import solve_exactly
from metalot_problems.elsp.generator import ElspDesign, draw
from metalot_problems.elsp.heuristics import bomberger, common_cycle, dobson_periods, doll_whybark
from metalot_problems.elsp.model import DUST, ElspInstance
from metalot_problems.elsp.plot import plot_rota, plot_schedule
from metalot_problems.elsp.schedule import as_solution
from metalot_problems.elsp.tables import rota_tables, timetable_tables
from metalot_problems.elsp.varying import timing
from metalot_problems.elsp.varying.construction import dobson, unrolled
from metalot_problems.elsp.varying.encoding import SequenceEncoding
from metalot_problems.elsp.varying.exact import best_sequence
from metalot_problems.elsp.varying.idling import MOST_RUNS
from metalot_problems.elsp.varying.simulation import Rota, simulate

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_QUICK_ITEMS = 12
_RECOVERY_EVALUATIONS = 100_000
# One cost beats another if it is below this share of it, which is more than rounding.
_BEATS = 1 - 1e-8
_MEMETIC = search_method("memetic", "memetic algorithm on multipliers and offsets, or on the sequence", restart_after=3)


class ExactOptions(Options):
    max_runs: Annotated[int, Field(ge=1, le=MOST_RUNS)] | None = None
    """For varying lots, the most runs in a cycle; by default as many as take a few seconds to try."""


def _construct(rule: Callable[[np.ndarray, Run], np.ndarray], problem: "Elsp", options: Options, run: Run) -> Outcome:
    solution, stopped_by = as_solution(problem.items, rule(problem.items, run)), run.expired() or "completed"
    if problem.varies:
        return problem.outcome_of(unrolled(problem.items, solution), stopped_by)
    advise_on_gap(problem.items, problem.check(solution), run)
    return Outcome(solution, stopped_by=stopped_by)


def _dobson(problem: "Elsp", options: Options, run: Run) -> Outcome:
    if problem.varies:
        return problem.outcome_of(dobson(problem.items))
    return _construct(dobson_periods, problem, options, run)


def _relax(relax: Callable[[np.ndarray], Relaxation], problem: "Elsp", options: Options, run: Run) -> Outcome:
    relaxed = relax(problem.items)
    run.note(f"These cycles cost {relaxed.cost:.7g}. They ignore clashes on the machine: a bound, but no schedule.")
    cycles = [cycle if cycle < np.inf else None for cycle in relaxed.cycles.tolist()]
    return Outcome(None, bound=relaxed.cost, details={"cost": relaxed.cost, "cycles": cycles})


def _exact(problem: "Elsp", options: ExactOptions, run: Run) -> Outcome:
    if problem.varies:
        outcome = _exact_sequence(problem, options.max_runs, run)
    elif options.max_runs:
        raise InputError('max_runs: is for lots="varying"')
    else:
        start = warm_start(problem, run.part(0.5), min(200 * problem.count**2, 5_000_000 // problem.count))
        outcome = solve_exactly(problem.items, np.array(start.x), run)
    least, rival = _cost(problem, outcome), "dobson" if problem.varies else "bomberger"
    if outcome.proved and (cost := _cost(problem, run_method(problem, rival, run.aside(notes=[])))) < least * _BEATS:
        run.note(f"The best of the class that exact covers costs {least:.7g}, but {rival} finds {cost:.7g} outside it.")
        least = cost
    if not problem.varies:
        advise_on_gap(problem.items, least, run)
    return outcome


def _cost(problem: "Elsp", outcome: Outcome) -> float:
    return problem.check(outcome.solution) if outcome.solution else np.inf


def _exact_sequence(problem: "Elsp", most_runs: int | None, run: Run) -> Outcome:
    """Without a stated length the best equal lots count too, however long their sequence is."""
    if most_runs and most_runs < problem.count:
        raise InputError(f"max_runs: must be at least {problem.count}, since every item needs a run")
    equal = _best_equal_lots(problem, run.part(0.5))
    assert equal.solution is not None
    common = as_solution(problem.items, common_cycle(problem.items, run))
    starts = [unrolled(problem.items, schedule) for schedule in (common, equal.solution)]
    allowed = [runs for runs in starts if len(runs) <= (most_runs or len(runs))]
    proof = best_sequence(problem.items, min(allowed, key=partial(timing.price, problem.items)), most_runs, run)
    outcome = problem.outcome_of(proof.runs, proof.stopped_by or "completed")
    if not most_runs and _cost(problem.with_lots("equal"), equal) < _cost(problem, outcome) * _BEATS:
        # Their cycle is too long to list, and rounding it cost something, which a short search wins back.
        found = warm_start(problem, run.part(), _RECOVERY_EVALUATIONS)
        if _cost(problem, found) < _cost(problem, outcome):
            return Outcome(found.solution, found.objective, stopped_by=proof.stopped_by or "completed")
    _mention_equal_lots(problem, equal, outcome, run)
    is_longer = len(proof.runs) > proof.length
    if proof.stopped_by or (is_longer and not equal.proved):
        run.note(f"None of the {proof.within} is cheaper than this schedule.")
    else:
        outcome.proved = True
        outcome.optimal_within = f"{proof.within}, and {equal.optimal_within}" if is_longer else proof.within
    return replace(outcome, details={"max_runs": proof.length})


def _search(problem: "Elsp", options: Options, run: Run) -> Outcome:
    """Varying lots start from the best equal ones, and fall back on them where those are too long for a genome."""
    if not problem.varies:
        return _MEMETIC.solve(problem, options, run)
    equal = _best_equal_lots(problem, run.part(0.25))
    assert equal.solution is not None
    outcome = _MEMETIC.solve(Elsp(problem.instance, [equal.solution]), options, run)
    known = problem.outcome_of(unrolled(problem.items, equal.solution))
    if _cost(problem, known) < _cost(problem, outcome) * _BEATS:
        outcome = replace(outcome, solution=known.solution, objective=known.objective, x=None)
    _mention_equal_lots(problem, equal, outcome, run)
    return outcome


def _best_equal_lots(problem: "Elsp", run: Run) -> Outcome:
    budget = min(run.max_evaluations or np.inf, default_evaluations(problem.count))
    return run_method(problem.with_lots("equal"), "auto", run.aside(max_evaluations=int(budget), jobs=1, notes=[]))


def _mention_equal_lots(problem: "Elsp", equal: Outcome, outcome: Outcome, run: Run) -> None:
    if (cost := _cost(problem.with_lots("equal"), equal)) < _cost(problem, outcome) * _BEATS:
        run.note(f'With lots="equal" a schedule costs {cost:.7g}, but its cycle has too many runs.')


class Elsp(Problem[ElspInstance]):
    """economic lot scheduling: a cyclic schedule for many items on one machine"""

    name = "elsp"
    instance_type = ElspInstance
    encoding_options = ScheduleOptions
    example = Path(__file__).with_name("example.json")
    generator = Generator(draw, ElspDesign)
    variants = [{"lots": "varying"}]
    auto_seconds = 20.0
    methods = {
        "exact": Method(_exact, "the best power-of-two multipliers, or the best short sequence", ExactOptions),
        "search": replace(_MEMETIC, solve=_search),
        "common-cycle": Method(partial(_construct, common_cycle), "every item once in each cycle", baseline=True),
        "bomberger": Method(partial(_construct, bomberger), "Bomberger's dynamic programme", baseline=True),
        "doll-whybark": Method(partial(_construct, doll_whybark), "Doll and Whybark, repaired to fit", baseline=True),
        "dobson": Method(_dobson, "Dobson's power-of-two frequencies and bin packing", baseline=True),
        "independent": Method(partial(_relax, independent), "a bound only: each item's own best cycle"),
        "capacity-bound": Method(
            partial(_relax, capacity_bound), "a bound only: own cycles that leave time for setups"
        ),
    }

    def __init__(self, instance: ElspInstance, equal_lots: Sequence[Solution] = ()) -> None:
        """`equal_lots` are schedules for a search with varying lots to start from."""
        super().__init__(instance)
        self.count, self.varies, self._equal_lots = len(instance.demand), instance.lots == "varying", equal_lots

    @cached_property
    def items(self) -> np.ndarray:
        return self.instance.coefficients()

    def with_lots(self, lots: str) -> "Elsp":
        return Elsp(self.instance.model_copy(update={"lots": lots}))

    def alternatives(self) -> Mapping[str, "Elsp"]:
        other = "equal" if self.varies else "varying"
        return {f"{other} lots": self.with_lots(other)}

    def outcome_of(self, runs: np.ndarray, stopped_by: str = "completed") -> Outcome:
        solution = timing.as_solution(self.items, self.instance.demand, runs)
        return Outcome(solution, timing.price(self.items, runs), stopped_by=stopped_by)

    def encoding(self, options: ScheduleOptions, run: Run) -> Encoding:
        if not self.varies:
            return ScheduleEncoding(self.items, options, run)
        if options.multipliers != ScheduleOptions().multipliers:
            raise InputError('multipliers: is for lots="equal"; with varying lots an item may have any frequency')
        equal_lots = self._equal_lots or [as_solution(self.items, doll_whybark(self.items, run.part(0.5)))]
        return SequenceEncoding(self.items, self.instance.demand, equal_lots)

    def check(self, solution: Solution) -> float:
        if self.varies:
            costs = simulate(Rota.of(self.instance, solution))
        else:
            costs = simulation.simulate(simulation.Timetable.of(self.instance, solution))
        return float(sum(part.sum() for part in costs.values()))

    def bound(self, run: Run) -> float | None:
        return None if self.infeasibility() else capacity_bound(self.items).cost

    def infeasibility(self) -> str | None:
        utilisation = self.instance.utilisation
        if utilisation < 1 - DUST:
            return None
        return f"The utilisation is {utilisation:.6g}: production alone takes {100 * utilisation:.4g} % of the time."

    def exact_is_quick(self) -> bool:
        """With varying lots it is quick only for sequences that are shorter than those that `search` finds."""
        return self.count <= _QUICK_ITEMS and not self.varies

    def tables(self, solution: Solution) -> Sequence[Table]:
        if self.varies:
            return rota_tables(Rota.of(self.instance, solution))
        return timetable_tables(simulation.Timetable.of(self.instance, solution))

    def plot(self, figure: "FigureBase", solution: Solution) -> None:
        if self.varies:
            plot_rota(figure, Rota.of(self.instance, solution))
        else:
            plot_schedule(figure, simulation.Timetable.of(self.instance, solution))
