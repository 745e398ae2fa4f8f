"""A user's function as an encoding: its answers as arrays, from this process, from workers or from the cache."""

import hashlib
import math
import re
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from metalot.encoding import Encoding, LimitedValues, Limits, Solution, Unfinished, Values
from metalot.errors import ReturnError
from metalot.functions.calls import Answers, Calls
from metalot.functions.farm import Farm
from metalot.functions.repair import repaired
from metalot.result import plain
from metalot.run import Run

Pricer = Callable[[np.ndarray], tuple[float, float]]


@dataclass(frozen=True)
class FunctionModel:
    """All that an encoding needs of a `FunctionProblem`."""

    calls: Calls
    repair: Callable[..., Any] | None = None
    starts: np.ndarray | None = None
    cache: int = 0
    objectives: int | None = None
    reference_point: Sequence[float] | None = None
    signs: np.ndarray | None = None
    noisy: bool = False
    evaluation_timeout: float | None = None
    compile: bool = False
    deltas: Any = None
    moves: Any = None
    memory: Any = None


class FunctionEncoding(Encoding):
    def __init__(self, model: FunctionModel, run: Run, resident: Sequence[object] = ()) -> None:
        self.model, self.calls, self.run, self.space = model, model.calls, run, model.calls.space
        self.multi_objective = None if model.objectives is None else model.objectives > 1
        self.reference_point, self.signs, self.noisy = model.reference_point, model.signs, model.noisy
        self.constrained = bool(self.calls.constraints or self.calls.equalities)
        self.batched = self.calls.vectorized
        self.no_value = "failed or gave NaN" if self.calls.skip_errors else "gave NaN"
        self.objectives = self._width = model.objectives
        self._limit_widths: set[tuple[int, int]] = set()
        self._known: OrderedDict[bytes, tuple[Any, float, Any]] = OrderedDict()
        self._farm = Farm(self.calls, run, model.evaluation_timeout, resident)

    def code_digest(self) -> str:
        """Of the code and the arguments. What else the function reads is left out, as it may be a log or a counter."""
        calls = self.calls
        codes = [getattr(each, "__code__", None) for each in (calls.function, *calls.constraints, *calls.equalities)]
        parts: list[Any] = [(code.co_code, code.co_names, plain(code.co_consts)) if code else None for code in codes]
        if calls.args:
            from metalot.user_code.digests import digest

            parts.append(digest(*calls.args))
        return hashlib.sha256(re.sub(r" at 0x\w+", "", repr([parts, plain(calls.function)])).encode()).hexdigest()[:16]

    def close(self) -> None:
        self._farm.close()

    def starts(self, rng: np.random.Generator) -> np.ndarray | None:
        if self.model.starts is None and self.space.start is not None:
            return self.space.start[None]
        return self.model.starts

    def repair(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return repaired(self.model.repair, self.calls, population) if self.model.repair else population

    def evaluate(self, population: np.ndarray) -> Values:
        return self._as_values(self._through_cache(population) if self.model.cache else self._call(population))

    def decode(self, genome: np.ndarray) -> Solution:
        return {"x": self.space.each_point(genome[None])[0]}

    def pricer(self) -> Pricer | None:
        """A light way to the objective and violation of one genome, or None where the function needs batches."""
        model, calls = self.model, self.calls
        in_workers = self.run.jobs > 1 or model.evaluation_timeout
        if in_workers or calls.vectorized or calls.skip_errors or model.repair or model.cache or self.multi_objective:
            return None

        def price(genome: np.ndarray) -> tuple[float, float]:
            objective, violation = calls.price(genome)
            return objective if type(objective) is float else float(self._as_table([objective])[0, 0]), violation

        return price

    def _through_cache(self, population: np.ndarray) -> Answers:
        keys, known = [genome.tobytes() for genome in population], self._known
        fresh = list({key: row for row, key in enumerate(keys) if key not in known}.values())
        if fresh:
            try:
                answers = self._call(population[fresh])
            except Unfinished as unfinished:
                unfinished.rows = np.array(fresh)[unfinished.rows]
                raise
            limits = answers.limits or [None] * len(fresh)
            for row, objective, violation, limit in zip(
                fresh, answers.objective, answers.violation, limits, strict=True
            ):
                known[keys[row]] = (np.ravel(objective).tolist(), float(violation), limit)
        objectives, violations, limits = map(list, zip(*(known[key] for key in keys), strict=True))
        for key in keys:
            known.move_to_end(key)
        while len(known) > self.model.cache:
            known.popitem(last=False)
        return Answers(objectives, violations, limits)

    def _answer(self, population: np.ndarray) -> list[tuple[int, Answers]]:
        if self.model.evaluation_timeout or self.run.jobs > 1:
            return self._farm.answer(population)
        return [(0, self.calls.answer(population, self.run.expired))]

    def _call(self, population: np.ndarray) -> Answers:
        """The answers for all rows. Where some are missing, Unfinished carries the others."""
        parts = self._answer(population)
        answers = parts[0][1] if len(parts) == 1 else _joined([part for _, part in parts])
        if answers.skipped and not any(note.startswith(_SKIPPED) for note in self.run.notes):
            self.run.note(f"{_SKIPPED} {answers.skipped[0].error()}")
        if len(answers.objective) == len(population) and not answers.failure:
            return answers
        rows = np.array([first + row for first, part in parts for row in range(len(part.objective))], int)
        interrupted = answers.failure and isinstance(answers.failure.cause, KeyboardInterrupt)
        if interrupted:
            self.run.interrupt()
        error = answers.failure.error() if answers.failure and not interrupted else None
        raise Unfinished(rows, self._as_values(answers), error)

    def _as_values(self, answers: Answers) -> Values:
        violation = np.asarray(answers.violation, float)
        try:
            objective = self._as_table(answers.objective)
        except ReturnError as error:
            raise Unfinished(np.empty(0, int), Values(self._as_table([]), violation[:0]), error) from None
        limits = self._as_limits(answers.limits) if self.constrained else None
        if limits is None:
            return Values(objective, violation)
        values = LimitedValues(objective, violation)
        values.limits = limits
        return values

    def _as_limits(self, rows: list[Any]) -> Limits | None:
        """None from the moment that the number of values is seen to vary from point to point."""
        self._limit_widths.update((len(row[0]), len(row[1])) for row in rows if row is not None)
        if len(self._limit_widths) != 1:
            return None
        (widths,) = self._limit_widths
        failed = [[math.nan] * width for width in widths]
        inequalities, equalities = (
            np.array([(row or failed)[kind] for row in rows], float).reshape(len(rows), width)
            for kind, width in enumerate(widths)
        )
        return Limits(inequalities, equalities, self.calls.equality_tolerance or 0.0)

    def _as_table(self, objective: Any) -> np.ndarray:
        """A row of objectives for each point. A single value that is not finite stands for all of its row."""
        if not len(objective):
            return np.empty((0, self._width or 1))
        try:
            table = np.asarray(objective, float).reshape(len(objective), -1 if np.size(objective[0]) else 0)
        except ValueError:
            width = max(np.size(value) for value in objective)
            if any(np.size(value) != width and not _stands_for_all(value) for value in objective):
                raise ReturnError("the objective returns a different number of values from point to point") from None
            table = np.array([np.resize(value, width) for value in objective])
        if self.multi_objective and table.shape[1] == 1 and not np.isfinite(table).any():
            table = table.repeat(self._width or 2, axis=1)
        width = table.shape[1]
        if not width or (width > 1) != bool(self.multi_objective) or width != (self._width or width):
            needed = self._width or ("two or more" if self.multi_objective else "one")
            advice = (
                f"; for several objectives give objectives={width}" if width > 1 and not self.model.objectives else ""
            )
            raise ReturnError(
                f"the objective returns {width} value(s) for a point, but this method needs {needed}{advice}"
            )
        self._width = width
        return table


_SKIPPED = "Failed evaluations counted as points without a value. The first:"


def _stands_for_all(value: Any) -> bool:
    return np.size(value) == 1 and not np.isfinite(value).any()


def _joined(parts: list[Answers]) -> Answers:
    return Answers(
        [value for part in parts for value in part.objective],
        [value for part in parts for value in part.violation],
        [value for part in parts for value in part.limits or [None] * len(part.objective)],
        next(filter(None, (part.failure for part in parts)), None),
        [failure for part in parts for failure in part.skipped],
    )
