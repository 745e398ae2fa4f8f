"""Calling a user's objective and constraints. Worker processes import this module, so it stays light."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metalot.errors import ObjectiveError
from metalot.spaces import Space


@dataclass
class Answers:
    """The values of the first rows of a batch, and what stopped it short, if anything."""

    objective: Any = field(default_factory=list)
    violation: Any = field(default_factory=list)
    failure: BaseException | None = None
    failed_at: Any = None

    def error(self) -> ObjectiveError | None:
        if not isinstance(self.failure, Exception):
            return None
        cause = f"{type(self.failure).__name__}: {self.failure}"
        with np.printoptions(threshold=200, linewidth=10**6):
            error = ObjectiveError(f"the objective failed with {cause} at x = {self.failed_at}", self.failed_at)
        error.__cause__ = self.failure
        return error


@dataclass(frozen=True)
class Calls:
    """Every call gets its own copy of the point, so a function that changes its argument harms nothing."""

    function: Callable[[Any], Any]
    constraints: Sequence[Callable[[Any], Any]]
    space: Space
    vectorized: bool

    def answer(self, genomes: np.ndarray, expired: Callable[[], object]) -> Answers:
        if not self.vectorized:
            return self._one_by_one(genomes, expired)
        try:
            return self._together(genomes)
        except KeyboardInterrupt as interrupt:
            return Answers(failure=interrupt)
        except Exception as error:
            return self._find_culprit(genomes, error)

    def answer_in_worker(self, genomes: np.ndarray, deadline: float) -> Answers:
        import pickle

        import cloudpickle

        answers = self.answer(genomes, lambda: time.time() >= deadline)
        try:
            pickle.loads(cloudpickle.dumps(answers.failure))
        except Exception:
            answers.failure = RuntimeError(f"{type(answers.failure).__name__}: {answers.failure}")
        return answers

    def _one_by_one(self, genomes: np.ndarray, expired: Callable[[], object]) -> Answers:
        answers, function = Answers(), self.function
        objective, violation = answers.objective, answers.violation
        copies = [self.space.each_point(genomes) for _ in self.constraints]
        try:
            for row, point in enumerate(self.space.each_point(genomes)):
                if row and expired():
                    break
                if copies:
                    pairs = zip(self.constraints, copies, strict=True)
                    violation.append(sum(float(_excess(limit(points[row])).sum()) for limit, points in pairs))
                value = function(point)
                objective.append(float(value) if isinstance(value, _SCALARS) else _numbers(value))
        except (Exception, KeyboardInterrupt) as error:
            answers.failure, answers.failed_at = error, self.space.each_point(genomes[[len(objective)]])[0]
        answers.violation = violation[: len(objective)] if copies else np.zeros(len(objective))
        return answers

    def _together(self, genomes: np.ndarray) -> Answers:
        count = len(genomes)
        violation = np.zeros(count)
        for constraint in self.constraints:
            violation += _by_row(constraint(self.space.points(genomes)), count, _excess).reshape(count, -1).sum(axis=1)
        return Answers(_by_row(self.function(self.space.points(genomes)), count, _numbers), violation)

    def _find_culprit(self, genomes: np.ndarray, error: Exception) -> Answers:
        """A vectorised call failed. Calling again row by row shows at which point."""
        answers = Answers(failure=error, failed_at=self.space.points(genomes))
        for row in range(0 if isinstance(error, _WrongShape) else len(genomes)):
            try:
                single = self._together(genomes[[row]])
            except Exception as again:
                answers.failure, answers.failed_at = again, self.space.each_point(genomes[[row]])[0]
                break
            answers.objective.append(single.objective[0])
            answers.violation.append(single.violation[0])
        return answers


class _WrongShape(ValueError):
    pass


_SCALARS = (float, int, np.floating, np.integer)


def _numbers(value: Any) -> Any:
    if value is None or isinstance(value, str | bytes):
        raise TypeError(f"it returned {value!r} instead of a number")
    numbers = (
        np.ma.filled(value.astype(float), np.nan) if hasattr(value, "mask") and hasattr(value, "filled") else value
    )
    numbers = np.array(numbers, dtype=float)
    return numbers.item() if numbers.size == 1 and not isinstance(value, np.ndarray) else numbers


def _excess(value: Any) -> np.ndarray:
    """A constraint holds where it gives at most 0, or True."""
    if isinstance(value, list | tuple):
        return np.array([_excess(entry) for entry in value])  # one by one, as they may be of both kinds
    given = np.asarray(value)
    return (~given).astype(float) if given.dtype == bool else np.maximum(_numbers(value), 0.0)


def _by_row(value: Any, count: int, convert: Callable[[Any], Any]) -> np.ndarray:
    """A tuple holds one array for each objective or constraint; anything else has one row for each point."""
    rows = np.column_stack([*map(convert, value)]) if isinstance(value, tuple) else np.asarray(convert(value))
    if rows.shape[:1] != (count,) or rows.ndim > 2:
        raise _WrongShape(f"a vectorised function must return one value for each of {count} rows, not {rows.shape}")
    return rows
