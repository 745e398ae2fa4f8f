"""One instance, both methods, and how badly the attacked one did."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, islice
from statistics import fmean, stdev
from typing import Any, Literal, NamedTuple

import numpy as np

from metalot.adversary.ranges import Fields
from metalot.adversary.sides import Answer, Side
from metalot.errors import CheckError, InputError, ObjectiveError
from metalot.functions.returns import AS_INEQUALITY, Unreadable, read_values
from metalot.problem import Problem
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
# Proofs hold to the tolerances of a solver, which are wider than that of the check.
_REFUTING = 10 * AGREEMENT


class Verdict(NamedTuple):
    """The figure of an instance, or else why it was `skipped`, or the `failure` that it showed."""

    value: float = math.nan
    skipped: str | None = None
    own: Sequence[Answer] = ()
    rivals: Sequence[Answer] = ()
    violation: float = 0.0
    failure: dict[str, Any] | None = None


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
            rivals = self._answers(self.rival, problem, seeds, run, None)
            own = self._answers(self.method, problem, seeds, run, self._goal(rivals[0]))
            self._confront(own, rivals)
        except _Ended as ended:
            return ended.verdict
        return self.weigh(own, rivals)

    def weigh(self, own: Sequence[Answer], rivals: Sequence[Answer]) -> Verdict:
        """The verdict on runs that all have a solution."""
        if self.measure in ("effort", "seconds"):
            value = fmean(map(self._effort, own))
        else:
            value = self.figure(mean_objective(own), mean_objective(rivals))
        return Verdict(value, "undefined" if math.isnan(value) else None, own, rivals)

    def standard_error(self, verdict: Verdict) -> float | None:
        """Of a verdict's figure, from the figures of its single runs."""
        runs = max(len(verdict.own), len(verdict.rivals))
        pairs = islice(zip(cycle(verdict.own), cycle(verdict.rivals), strict=False), runs)
        figures = [self.weigh([own], [rival]).value for own, rival in pairs]
        return stdev(figures) / math.sqrt(runs) if runs > 1 and not any(map(math.isnan, figures)) else None

    def _effort(self, answer: Answer) -> float:
        return answer.evaluations if self.measure == "effort" else answer.seconds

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
            violation = 0.0
            for constraint in self.constraints:
                violation += _violation(constraint, problem, fields)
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

    def _goal(self, rival: Answer) -> float | None:
        """The effort of a search is what it needs to draw level with the rival."""
        if self.measure in ("ratio", "difference") or not self.method.is_search or rival.solution is None:
            return None
        return rival.objective + self._sign * AGREEMENT * abs(rival.objective)

    @cached_property
    def _sign(self) -> float:
        return 1.0 if self.base.sense == "min" else -1.0

    def _answers(
        self, side: Side, problem: Problem[Any], seeds: Sequence[int], run: Run, goal: float | None
    ) -> list[Answer]:
        answers = []
        for seed in seeds if side.is_seeded else seeds[:1]:
            try:
                answers.append(side.solve(problem, seed, run, goal))
            except CheckError as error:
                raise _Ended(failed(side.name, "check", str(error), seed)) from None
            except Exception as error:
                if isinstance(error, InputError) and not isinstance(error, ObjectiveError):
                    raise _Ended(Verdict(skipped="refused")) from None
                raise _Ended(failed(side.name, "crash", f"{type(error).__name__}: {error}", seed)) from None
        return answers

    def _confront(self, own: Sequence[Answer], rivals: Sequence[Answer]) -> None:
        """End the duel where one side's solution refutes the other's proof, or a side has no solution."""
        for claim, others in ((rivals[0], own), (own[0], rivals)):
            for other in others if claim.proved else ():
                if other.solution is not None and (refuted := self._refutation(claim, other)):
                    raise _Ended(failed(claim.method, "proof", refuted, other.seed))
        for answer in rivals:
            if answer.solution is None:
                raise _Ended(Verdict(skipped="infeasible" if answer.proved else "unsolved"))
        for answer in own:
            if answer.solution is None:
                given = "no feasible solution" if answer.bound is None else "a bound but no solution"
                cause = f"{given}, though {self.rival.name} has one"
                raise _Ended(failed(answer.method, "no solution", cause, answer.seed))

    def _refutation(self, claim: Answer, other: Answer) -> str | None:
        if claim.solution is None:
            return f"calls the instance infeasible, but {other.method} has a solution"
        lead = self._sign * (claim.objective - other.objective)
        if lead > _REFUTING * abs(claim.objective) + _DUST and not self.base.noisy:
            return f"calls {claim.objective!r} optimal, but {other.method} has {other.objective!r}"
        return None


def mean_objective(answers: Sequence[Answer]) -> float:
    return answers[0].objective if len(answers) == 1 else fmean([answer.objective for answer in answers])


def _violation(constraint: Callable[[Any], Any], problem: Problem[Any], fields: Fields) -> float:
    """A constraint holds where it is True, or where its numbers are at most 0."""
    name = getattr(constraint, "__name__", "the constraint")
    try:
        answer = constraint(problem.instance.model_copy(deep=True))
        values = np.array(read_values(answer, AS_INEQUALITY))
    except Unreadable:
        values = np.array([math.nan])
    except Exception as error:
        raise ObjectiveError(f"constraints: {name} raised {type(error).__name__}: {error}", fields) from error
    if np.isnan(values).any():
        raise ObjectiveError(f"constraints: {name} must return True, False or numbers, not {answer!r}", fields)
    return float(np.maximum(values, 0).sum())
