"""Evaluating a compiled function on a whole population, in one compiled pass."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from metalot.clock import stopwatch
from metalot.compiled import keyed
from metalot.encoding import Values
from metalot.errors import InputError
from metalot.functions.calls import OBJECTIVE, Answers
from metalot.functions.encoding import FunctionEncoding, FunctionModel, Pricer
from metalot.functions.returns import AS_EQUALITY, AS_INEQUALITY, AS_NUMBER, Truth, Unreadable, read_values
from metalot.run import Run
from metalot.user_code.digests import digest
from metalot.walks.answers import store
from metalot.walks.native import DIGEST
from metalot.walks.translation import Translated, compilable

# So many rows go through the form that checks indices at first, and later one row of every so many passes.
_CHECKED_ROWS, _CHECKED_PASSES = 64, 32
# A pass takes no longer than the first, so that the clock is heeded, and is worth threads from the second on.
_PASS_SECONDS, _THREAD_SECONDS = 0.02, 0.001
_PASS = """
def each_row(points, table, truth, data):
    for row in range(len(points)):
        if store(table[row], 0, function(points[row], *data), truth) != table.shape[1]:
            return False
    return True
"""


class _Vectorised:
    """A function of one point as a function of a population."""

    def __init__(self, function: Any, label: str, truth: Truth) -> None:
        self.translated, self.truth = Translated(function, label), truth
        self._rows = self._passes = self._width = 0
        self._each_row: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_each_row": None}

    def prepare(self, points: Any, args: tuple[Any, ...]) -> None:
        self.translated.prepare(_as_array(points)[0], *args)

    def __call__(self, given: Any, *args: Any) -> np.ndarray:
        points = _as_array(given)
        self._passes += 1
        is_new = self._rows < _CHECKED_ROWS or len(points) == 1
        checked = min(len(points), _CHECKED_ROWS if is_new else int(self._passes % _CHECKED_PASSES == 0))
        rows = [read_values(self.translated(point, *args), self.truth) for point in points[:checked]]
        self._rows, self._width = self._rows + checked, len(rows[0]) if rows else self._width
        table = np.empty((len(points), self._width))
        fits = all(len(row) == self._width for row in rows)
        if fits and rows:
            table[:checked] = rows
        if not fits or (
            checked < len(points) and not self._pass()(points[checked:], table[checked:], self.truth, args)
        ):
            raise Unreadable("returns a different number of values from point to point")
        return table

    def _pass(self) -> Any:
        if self._each_row is None:
            scope = {"function": self.translated.fast, "store": store, "__name__": __name__}
            # Under the name of the user's file, the result is cached beside it.
            exec(compile(_PASS, self.translated.function.__code__.co_filename, "exec"), scope)
            self._each_row = keyed(scope["each_row"], digest(DIGEST, self.translated.key), no_cfunc_wrapper=True)
        return self._each_row


def _as_array(points: Any) -> np.ndarray:
    """The points of a mixed space become records, which numba indexes by name as Python does a dict."""
    parts = points if isinstance(points, dict) else {"x": points}
    if any(part.dtype == object for part in parts.values()):
        raise InputError("compile: the options of a Choice must be all numbers or all texts")
    if parts is not points:
        return np.ascontiguousarray(points)
    layout = np.dtype([(name, part.dtype, part.shape[1:]) for name, part in parts.items()], align=True)
    records = np.empty(len(next(iter(parts.values()))), layout)
    for name, part in parts.items():
        records[name] = part
    return records


class CompiledEncoding(FunctionEncoding):
    releases_gil = True

    def __init__(self, model: FunctionModel, run: Run) -> None:
        super().__init__(model, run)
        plain = model.calls
        objective = _Vectorised(plain.function, OBJECTIVE, AS_NUMBER)
        constraints = [_Vectorised(function, "a constraint", AS_INEQUALITY) for function in plain.constraints]
        equalities = [_Vectorised(function, "an equality", AS_EQUALITY) for function in plain.equalities]
        functions = {"function": objective, "constraints": constraints, "equalities": equalities}
        self.calls = replace(plain, **functions, vectorized=True, args=compilable(plain.args))  # type: ignore[arg-type]
        self._unprepared = [objective, *constraints, *equalities]
        self._row_seconds = _PASS_SECONDS
        self._threads: ThreadPoolExecutor | None = None

    def code_digest(self) -> str:
        return digest(self.model.calls, self.model.repair)

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown()
            self._threads = None

    def pricer(self) -> Pricer | None:
        return None

    def evaluate(self, population: np.ndarray) -> Values:
        for function in self._unprepared:
            with stopwatch.paused():
                function.prepare(self.space.points(population[:1]), self.calls.args)
        self._unprepared = []
        return super().evaluate(population)

    def _answer(self, population: np.ndarray) -> list[tuple[int, Answers]]:
        parts: list[tuple[int, Answers]] = []
        first = 0
        while first < len(population) and not (parts and (self.run.expired() or parts[-1][1].failure)):
            began, seconds = perf_counter(), self._row_seconds
            jobs = self.run.jobs if seconds * (len(population) - first) > _THREAD_SECONDS else 1
            last = min(len(population), first + jobs * max(1, int(_PASS_SECONDS / seconds)))
            parts += self._in_threads(population, first, last, min(jobs, last - first))
            self._row_seconds, first = max(jobs * (perf_counter() - began) / (last - first), 1e-9), last
        return parts

    def _in_threads(self, population: np.ndarray, first: int, last: int, jobs: int) -> list[tuple[int, Answers]]:
        def answer(start: int, stop: int) -> tuple[int, Answers]:
            return start, self.calls.answer(population[start:stop], self.run.expired)

        if jobs == 1:
            return [answer(first, last)]
        self._threads = self._threads or ThreadPoolExecutor(self.run.jobs)
        cuts = [first + (last - first) * job // jobs for job in range(jobs + 1)]
        parts = list(self._threads.map(answer, cuts, cuts[1:]))
        return parts[: 1 + next((index for index, part in enumerate(parts) if part[1].failure), jobs)]
