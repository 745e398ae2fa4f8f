"""Calling a user's objective and constraints. Worker processes import this module, so it stays light."""

import math
import time
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from metalot.errors import ObjectiveError, ReturnError
from metalot.functions.returns import (
    AS_EQUALITY,
    AS_INEQUALITY,
    AS_NUMBER,
    SCALARS,
    Truth,
    Unreadable,
    read_rows,
    read_values,
)
from metalot.pool import portable
from metalot.spaces import Space

Function = Callable[..., Any]
OBJECTIVE = "the objective"


@dataclass
class Failure:
    """One of the user's functions, the `culprit`, raised at a point."""

    culprit: str
    cause: BaseException
    x: Any

    def error(self) -> ObjectiveError:
        unreadable = isinstance(self.cause, Unreadable)
        what = str(self.cause) if unreadable else f"failed with {type(self.cause).__name__}: {self.cause}"
        with np.printoptions(threshold=200, linewidth=10**6):
            error = (ReturnError if unreadable else ObjectiveError)(f"{self.culprit} {what} at x = {self.x}", self.x)
        error.__cause__ = self.cause
        return error


@dataclass
class Answers:
    """The values of the first rows of a batch, and what stopped it short, if anything."""

    objective: Any = field(default_factory=list)
    violation: Any = field(default_factory=list)
    # With constraints, their values for each row: the inequalities and the equalities, or None where one failed.
    limits: list[tuple[Sequence[float], Sequence[float]] | None] = field(default_factory=list)
    failure: Failure | None = None
    # The failures that counted as points without a value.
    skipped: list[Failure] = field(default_factory=list)

    def skip(self, failure: Failure, violation: float = math.nan, limits: Any = None) -> None:
        self.objective.append(math.nan)
        self.violation.append(violation)
        self.limits.append(limits)
        self.skipped.append(failure)


class _Limit(NamedTuple):
    name: str
    function: Function
    truth: Truth


class _Blame(Exception):
    """Carries the name of the function that raised; the exception itself is the cause."""


@dataclass(frozen=True)
class Calls:
    """Every call gets its own copy of the point, so a function that changes its argument harms nothing."""

    function: Function
    constraints: Sequence[Function]
    space: Space
    vectorized: bool
    equalities: Sequence[Function] = ()
    equality_tolerance: float | None = None
    args: tuple[Any, ...] = ()
    skip_infeasible: bool = False
    skip_errors: bool = False

    @cached_property
    def _limits(self) -> list[_Limit]:
        groups = (("constraint", self.constraints, AS_INEQUALITY), ("equality", self.equalities, AS_EQUALITY))
        return [
            _Limit(f"{noun} {number}" if len(functions) > 1 else f"the {noun}", function, truth)
            for noun, functions, truth in groups
            for number, function in enumerate(functions, 1)
        ]

    @cached_property
    def _plain_type(self) -> type | None:
        """The type of a point's numbers, where a point is only a copy of its genome."""
        return None if self.space.converts else self.space.points(self.space.lower[None]).dtype.type

    @cached_property
    def _answers_by_column(self) -> dict[str, bool]:
        return {}

    def answer(self, genomes: np.ndarray, expired: Callable[[], object]) -> Answers:
        return (self._together if self.vectorized else self._one_by_one)(genomes, expired)

    def price(self, genome: np.ndarray) -> tuple[Any, float]:
        """The objective and the violation of one genome. A failure raises ObjectiveError."""
        try:
            violation = self._violation(*self._limit_values(genome[None])) if self._limits else 0.0
            if violation and self.skip_infeasible:
                return math.nan, violation
            plain = self._plain_type
            value = self.function(genome.astype(plain) if plain else self.space.each_point(genome[None])[0], *self.args)
            return float(value) if isinstance(value, SCALARS) else read_values(value, AS_NUMBER), violation
        except Exception as error:
            raise self._failure(error, self.space.each_point(genome[None])[0]).error()  # noqa: B904

    def _one_by_one(self, genomes: np.ndarray, expired: Callable[[], object]) -> Answers:
        answers, function, args, constrained = Answers(), self.function, self.args, bool(self._limits)
        for row, point in enumerate(self.space.each_point(genomes)):
            if row and expired():
                break
            violation, limits = math.nan if constrained else 0.0, None
            try:
                if constrained:
                    limits = self._limit_values(genomes[row : row + 1])
                    violation = self._violation(*limits)
                value = math.nan if violation and self.skip_infeasible else function(point, *args)
                answers.objective.append(float(value) if isinstance(value, SCALARS) else read_values(value, AS_NUMBER))
            except (Exception, KeyboardInterrupt) as error:
                failure = self._failure(error, self.space.each_point(genomes[[row]])[0])
                if not self._skips(failure):
                    answers.failure = failure
                    break
                answers.skip(failure, violation, limits)
                continue
            answers.violation.append(violation)
            answers.limits.append(limits)
        return answers

    def _limit_values(self, row: np.ndarray) -> tuple[list[float], list[float]]:
        inequalities: list[float] = []
        equalities: list[float] = []
        for name, function, truth in self._limits:
            try:
                values = read_values(function(self.space.each_point(row)[0], *self.args), truth)
            except Exception as error:
                raise _Blame(name) from error
            (inequalities if truth is AS_INEQUALITY else equalities).extend(values)
        return inequalities, equalities

    def _violation(self, inequalities: list[float], equalities: list[float]) -> float:
        # Written with `not`, so that NaN stays in the sum.
        excess = inequalities + [abs(value) - (self.equality_tolerance or 0.0) for value in equalities]
        return float(sum(value for value in excess if not value <= 0))

    def _together(self, genomes: np.ndarray, expired: Callable[[], object]) -> Answers:
        try:
            return self._all_rows(genomes)
        except (Exception, KeyboardInterrupt) as error:
            failure = self._failure(error, self.space.points(genomes))
        if isinstance(failure.cause, Unreadable | KeyboardInterrupt):
            return Answers(failure=failure)
        # Calling again row by row shows at which points the call failed.
        answers = Answers(failure=None if self.skip_errors else failure)
        for row in range(len(genomes)):
            if self.skip_errors and row and expired():
                break
            try:
                single = self._all_rows(genomes[[row]])
            except Exception as error:
                failure = self._failure(error, self.space.each_point(genomes[[row]])[0])
                if not self._skips(failure):
                    answers.failure = failure
                    break
                answers.skip(failure)
                continue
            answers.objective.append(single.objective[0])
            answers.violation.append(single.violation[0])
            answers.limits.append(single.limits[0] if single.limits else None)
        return answers

    def _all_rows(self, genomes: np.ndarray) -> Answers:
        count = len(genomes)
        if not self._limits:
            return Answers(self._rows(OBJECTIVE, self.function, genomes, AS_NUMBER), np.zeros(count))
        blocks = {AS_INEQUALITY: [np.empty((count, 0))], AS_EQUALITY: [np.empty((count, 0))]}
        for name, function, truth in self._limits:
            try:
                blocks[truth].append(self._rows(name, function, genomes, truth))
            except Exception as error:
                raise _Blame(name) from error
        inequalities, equalities = np.hstack(blocks[AS_INEQUALITY]), np.hstack(blocks[AS_EQUALITY])
        excess = np.hstack([inequalities, np.abs(equalities) - (self.equality_tolerance or 0.0)])
        violation = np.maximum(excess, 0.0).sum(axis=1)
        wanted = violation == 0 if self.skip_infeasible else np.ones(count, bool)
        values = self._rows(OBJECTIVE, self.function, genomes[wanted], AS_NUMBER) if wanted.any() else np.empty((0, 1))
        objective = np.full((count, values.shape[1]), np.nan)
        objective[wanted] = values
        return Answers(objective, violation, list(zip(inequalities, equalities, strict=True)))

    def _rows(self, name: str, function: Function, genomes: np.ndarray, truth: Truth) -> np.ndarray:
        value = function(self.space.points(genomes), *self.args)
        if type(value) is np.ndarray and value.shape == (len(genomes),) and value.dtype.kind in "iuf":
            return value.astype(float)[:, None]  # the usual case, in which reading would cost a twentieth of a step

        def by_column() -> bool:
            """A square answer can be read both ways, and the answer for a single row shows which is meant."""
            if name not in self._answers_by_column:
                single = function(self.space.points(genomes[:1]), *self.args)
                self._answers_by_column[name] = len(single if isinstance(single, Sized) else list(single)) > 1
            return self._answers_by_column[name]

        return read_rows(value, len(genomes), truth, by_column)

    def _failure(self, error: BaseException, x: Any) -> Failure:
        return (
            Failure(str(error), error.__cause__ or error, x)
            if isinstance(error, _Blame)
            else Failure(OBJECTIVE, error, x)
        )

    def _skips(self, failure: Failure) -> bool:
        return self.skip_errors and not isinstance(failure.cause, Unreadable | KeyboardInterrupt)


def answer_in_worker(calls: Calls, genomes: np.ndarray, deadline: float) -> Answers:
    answers = calls.answer(genomes, lambda: time.time() >= deadline)
    for failure in filter(None, [answers.failure, *answers.skipped]):
        failure.cause = portable(failure.cause)
    return answers
