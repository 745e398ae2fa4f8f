"""A user's function as an encoding, with parallel evaluation and a cache."""

import hashlib
import math
import re
import time
from collections import OrderedDict
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot.encoding import Encoding, Solution, Unfinished, Values
from metalot.errors import InputError, ObjectiveError
from metalot.functions.calls import Answers
from metalot.result import plain
from metalot.run import Run
from metalot.workers import worker_pool

if TYPE_CHECKING:
    from metalot.functions.problem import FunctionProblem

# Work for one task: long enough to hide its dispatch, and short enough to balance the load and heed Ctrl-C.
_TASK_SECONDS = 0.25


class FunctionEncoding(Encoding):
    def __init__(self, problem: "FunctionProblem", run: Run) -> None:
        self.problem, self.run, self.space = problem, run, problem.space
        self.multi_objective = None if problem.objectives is None else problem.objectives > 1
        self.reference_point = problem.reference_point
        self._width = problem.objectives
        self._known: OrderedDict[bytes, tuple[Any, float]] = OrderedDict()
        self._seconds_a_row = 0.0
        self._pool: Any = None

    def code_digest(self) -> str:
        calls = self.problem.calls
        codes = [getattr(function, "__code__", None) for function in (calls.function, *calls.constraints)]
        parts = [(code.co_code, code.co_names, plain(code.co_consts)) if code else None for code in codes]
        return hashlib.sha256(re.sub(r" at 0x\w+", "", repr([parts, plain(calls.function)])).encode()).hexdigest()[:16]

    def starts(self, rng: np.random.Generator) -> np.ndarray | None:
        return self.problem.starts

    def repair(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        mend = self.problem.repair
        if mend is None:
            return population
        points = [self.space.points(population)] if self.problem.calls.vectorized else self.space.each_point(population)
        mended = []
        for point in points:
            try:
                returned = mend(point)
            except Exception as error:
                raise ObjectiveError(f"repair failed with {error!r} at x = {point}", point) from error
            mended.append(point if returned is None else returned)
        genomes = self.space.genomes(mended[0] if self.problem.calls.vectorized else mended, "repair", confine=True)
        if len(genomes) != len(population):
            raise InputError(f"repair: returned {len(genomes)} points for {len(population)}")
        return genomes

    def evaluate(self, population: np.ndarray) -> Values:
        return self._through_cache(population) if self.problem.cache else self._call(population)

    def decode(self, genome: np.ndarray) -> Solution:
        return {"x": self.space.each_point(genome[None])[0]}

    def _through_cache(self, population: np.ndarray) -> Values:
        keys, known = [genome.tobytes() for genome in population], self._known
        fresh = list({key: row for row, key in enumerate(keys) if key not in known}.values())
        if fresh:
            try:
                values = self._call(population[fresh])
            except Unfinished as unfinished:
                unfinished.rows = np.array(fresh)[unfinished.rows]
                raise
            known.update(
                zip((keys[row] for row in fresh), zip(*(part.tolist() for part in values), strict=True), strict=True)
            )
        objective, violation = zip(*(known[key] for key in keys), strict=True)
        for key in keys:
            known.move_to_end(key)
        while len(known) > self.problem.cache:
            known.popitem(last=False)
        return Values(np.array(objective), np.array(violation))

    def _call(self, population: np.ndarray) -> Values:
        if self.run.jobs > 1 and len(population) > 1:
            parts = self._in_workers(population)
        else:
            parts = [(0, self.problem.calls.answer(population, self.run.expired))]
        if len(parts) == 1 and len(parts[0][1].objective) == len(population) and not parts[0][1].failure:
            return Values(self._checked(parts[0][1].objective), np.asarray(parts[0][1].violation))
        rows = np.array([first + row for first, part in parts for row in range(len(part.objective))], int)
        objective = self._checked([value for _, part in parts for value in part.objective])
        values = Values(objective, np.concatenate([part.violation for _, part in parts]))
        if any(isinstance(part.failure, KeyboardInterrupt) for _, part in parts):
            self.run.interrupt()
        error = next(filter(None, (part.error() for _, part in parts)), None)
        if error or len(rows) < len(population):
            raise Unfinished(rows, values, error)
        return values

    def _in_workers(self, population: np.ndarray) -> list[tuple[int, Answers]]:
        from concurrent.futures import BrokenExecutor

        calls, jobs = self.problem.calls, self.run.jobs
        rounds = max(1, round(self._seconds_a_row * len(population) / jobs / _TASK_SECONDS))
        cuts = np.unique(np.linspace(0, len(population), rounds * jobs + 1).astype(int)).tolist()
        try:
            self._pool = self._pool or worker_pool(jobs, warm_with=calls)
            started, deadline = time.monotonic(), time.time() + self.run.seconds_left
            tasks = ((part, deadline) for part in np.split(population, cuts[1:-1]) if not self.run.interrupted)
            answers = self._pool(calls.answer_in_worker, tasks) or [Answers()]
        except BrokenExecutor:
            died = RuntimeError("a worker process died on one of these points")
            return [(0, Answers(failure=died, failed_at=self.space.points(population)))]
        self._seconds_a_row = (time.monotonic() - started) * jobs / len(population)
        return list(zip(cuts, answers, strict=False))

    def _checked(self, objective: Any) -> np.ndarray:
        if not len(objective):
            return np.empty((0, self._width or 1))
        if self._width == 1 and not self.multi_objective and getattr(objective, "ndim", 0) == 1:
            return objective[:, None]  # the usual case, in which the checks below would cost a twentieth of a step
        try:
            values = np.asarray(objective, dtype=float).reshape(len(objective), -1 if np.size(objective[0]) else 0)
        except ValueError:
            # One NaN may stand for all the objectives of a point.
            width = max(np.size(value) for value in objective)
            if any(np.size(value) != width and not np.isnan(value).all() for value in objective):
                raise InputError("the objective returns a different number of values from point to point") from None
            values = np.array([np.resize(value, width) for value in objective])
        width = values.shape[1]
        if self.multi_objective and width == 1 and all(map(math.isnan, values[:, 0])):
            return values.repeat(self._width or 2, axis=1)
        if not width or (width > 1) != bool(self.multi_objective) or width != (self._width or width):
            needed = self._width or ("two or more" if self.multi_objective else "one; nsga2 takes several")
            raise InputError(f"the objective returns {width} value(s) for a point, but this method needs {needed}")
        self._width = width
        return values
