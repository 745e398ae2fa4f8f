"""One instance, both methods, and how badly the attacked one did."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import fmean, stdev
from typing import Any, Literal

import numpy as np

from metalot.adversary.ranges import Fields
from metalot.adversary.sides import Side
from metalot.errors import CheckError, InputError, ObjectiveError
from metalot.problem import Problem
from metalot.result import Result
from metalot.run import Run
from metalot.solving import AGREEMENT

Measure = Literal["ratio", "difference", "effort", "seconds"]
# Why an instance has no figure, as a note says it.
SKIPS = {
    "invalid": "invalid",
    "constraint": "outside the constraints",
    "infeasible": "infeasible",
    "refused": "refused by a method",
    "unsolved": "not solved by the rival",
    "undefined": "without a ratio, as an objective is not above zero (the measure 'difference' takes those)",
}
# A divisor below this share of the dividend may be nothing but rounding.
_DUST = 1e-9


@dataclass
class Verdict:
    """The figure of an instance, or else why it was `skipped`, or the `failure` that it showed."""

    value: float = math.nan
    skipped: str | None = None
    cause: str = ""
    violation: float = 0.0
    failure: dict[str, Any] | None = None
    standard_error: float | None = None
    own: list[Result] = field(default_factory=list)
    rivals: list[Result] = field(default_factory=list)


class _Ended(Exception):
    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


def failed(method: str, kind: str, message: str, seed: int | None = None) -> Verdict:
    return Verdict(failure={"method": method, "kind": kind, "message": message, "seed": seed})


@dataclass
class Duel:
    base: Problem[Any]
    method: Side
    rival: Side
    measure: Measure
    constraints: Sequence[Callable[[Any], Any]]

    @property
    def is_random(self) -> bool:
        """Whether one run says too little, so that figures are means over seeds."""
        return self.method.is_seeded or self.rival.is_seeded

    @property
    def par(self) -> float:
        """The figure of a method that loses nothing."""
        return 1.0 if self.measure == "ratio" else 0.0

    def problem(self, fields: Fields) -> Problem[Any]:
        return type(self.base)(type(self.base.instance).model_validate(fields))

    def judge(self, fields: Fields, seeds: Sequence[int], run: Run) -> Verdict:
        try:
            problem = self._admitted(fields)
            rivals = [self._solved(self.rival, problem, seed, run) for seed in _own_seeds(self.rival, seeds)]
            goal = self._goal(rivals[0])
            own = [self._solved(self.method, problem, seed, run, goal) for seed in _own_seeds(self.method, seeds)]
            self._confront(own, rivals)
        except _Ended as ended:
            return ended.verdict
        return self.weigh(own, rivals)

    def weigh(self, own: list[Result], rivals: list[Result]) -> Verdict:
        """The verdict on runs that all have a solution."""
        if self.measure in ("effort", "seconds"):
            figures = [float(result.evaluations) if self.measure == "effort" else result.seconds for result in own]
            value = fmean(figures)
        else:
            mine, theirs = [each.objective or 0.0 for each in own], [each.objective or 0.0 for each in rivals]
            value = self.figure(math.fsum(mine) / len(mine), math.fsum(theirs) / len(theirs))
            if math.isnan(value):
                return Verdict(skipped="undefined", own=own, rivals=rivals)
            pairs = np.broadcast(mine, theirs) if len(own) + len(rivals) > 2 else ()
            figures = [self.figure(*pair) for pair in pairs]
        spread = len(figures) > 1 and not any(map(math.isnan, figures))
        error = stdev(figures) / math.sqrt(len(figures)) if spread else None
        return Verdict(value, standard_error=error, own=own, rivals=rivals)

    def figure(self, own: float, rival: float) -> float:
        """The ratio or the difference, the higher the worse for the method in either sense. NaN if there is none."""
        high, low = (own, rival) if self.base.sense == "min" else (rival, own)
        if self.measure == "difference":
            return high - low
        if high == low == 0:
            return 1.0
        return high / low if high > 0 and low > _DUST * high else math.nan

    def _admitted(self, fields: Fields) -> Problem[Any]:
        try:
            problem = self.problem(fields)
            violation = sum([_violation(constraint, problem, fields) for constraint in self.constraints])
            reason = not violation and problem.infeasibility()
        except ObjectiveError:
            raise
        except ValueError:
            raise _Ended(Verdict(skipped="invalid")) from None
        except Exception as error:
            raise _Ended(failed(self.base.name, "crash", f"{type(error).__name__}: {error}")) from None
        if violation or reason:
            raise _Ended(Verdict(skipped="constraint" if violation else "infeasible", violation=violation))
        return problem

    def _goal(self, rival: Result) -> float | None:
        """The effort of a search is what it needs to draw level with the rival."""
        if self.measure in ("ratio", "difference") or not self.method.is_search or rival.objective is None:
            return None
        return rival.objective + self._sign * AGREEMENT * abs(rival.objective)

    @property
    def _sign(self) -> float:
        return 1.0 if self.base.sense == "min" else -1.0

    def _solved(self, side: Side, problem: Problem[Any], seed: int, run: Run, goal: float | None = None) -> Result:
        if run.expired():
            raise _Ended(Verdict(skipped="unsolved"))
        try:
            return side.solve(problem, seed, run, goal)
        except CheckError as error:
            raise _Ended(failed(side.name, "check", str(error), seed)) from None
        except Exception as error:
            if isinstance(error, InputError) and not isinstance(error, ObjectiveError):
                raise _Ended(Verdict(skipped="refused", cause=str(error))) from None
            raise _Ended(failed(side.name, "crash", f"{type(error).__name__}: {error}", seed)) from None

    def _confront(self, own: list[Result], rivals: list[Result]) -> None:
        """End the duel where a side has no solution, or one side's solution refutes the other's proof."""
        for side, claim, others in ((self.rival, rivals[0], own), (self.method, own[0], rivals)):
            for other in others if claim.status in ("optimal", "infeasible") else ():
                if _has_solution(other) and (refuted := self._refutation(claim, other)):
                    raise _Ended(failed(side.name, "proof", refuted, other.seed))
        if not all(map(_has_solution, rivals)):
            raise _Ended(Verdict(skipped="infeasible" if rivals[0].status == "infeasible" else "unsolved"))
        for result in own:
            if not _has_solution(result):
                cause = f"no feasible solution, though {self.rival.name} has one"
                raise _Ended(failed(self.method.name, "no solution", cause, result.seed))

    def _refutation(self, claim: Result, other: Result) -> str | None:
        if claim.status == "infeasible":
            return f"calls the instance infeasible, but {other.method} has a solution"
        if not is_proved(claim) or self.base.noisy or claim.objective is None or other.objective is None:
            return None
        if self._sign * (claim.objective - other.objective) > _REFUTING * abs(claim.objective) + _DUST:
            return f"calls {claim.objective!r} optimal, but {other.method} has {other.objective!r}"
        return None


# Proofs hold to the tolerances of a solver, which are wider than that of the check.
_REFUTING = 10 * AGREEMENT


def is_proved(result: Result) -> bool:
    return result.status == "optimal" and not result.optimal_within


def _has_solution(result: Result) -> bool:
    return result.status in ("optimal", "feasible")


def _own_seeds(side: Side, seeds: Sequence[int]) -> Sequence[int]:
    return seeds if side.is_seeded else seeds[:1]


def _violation(constraint: Callable[[Any], Any], problem: Problem[Any], fields: Fields) -> float:
    """A constraint holds where it is True, or where its numbers are at most 0."""
    name = getattr(constraint, "__name__", "the constraint")
    try:
        answer = constraint(problem.instance.model_copy(deep=True))
        values = np.asarray(answer)
    except Exception as error:
        raise ObjectiveError(f"constraints: {name} raised {type(error).__name__}: {error}", fields) from error
    if values.dtype.kind not in "biuf" or np.isnan(values).any():
        raise ObjectiveError(f"constraints: {name} must return True, False or numbers, not {answer!r}", fields)
    return float((~values if values.dtype.kind == "b" else np.maximum(values, 0)).sum())
