"""The program of a run process: take chunks of runs from standard input, and answer with their rows."""

import gc
import json
import math
import os
import pickle
import sys
import threading
import time
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from metalot.clock import stopwatch
from metalot.workers import settle_worker

if TYPE_CHECKING:
    from metalot.user_code.parcels import Parcel

Row = tuple[Any, ...]
# Chunks whose runs take longer than expected are cut off here, and their rest is dealt out again.
_LONGEST_CHUNK_SECONDS = 2.0
_HISTORY_POINTS = 64
_to_json = json.JSONEncoder(separators=(",", ":")).encode


class Task(NamedTuple):
    """One run. `problem` and `method` are the keys of parcels, and `memory_limit` is in megabytes."""

    instance: int
    setting: int
    seed: int
    document: str
    problem: str
    method: str
    timeout: float | None
    memory_limit: float | None

    def failed(self, cause: str) -> Row:
        return (*self[:3], "failed", None, None, None, None, None, None, None, cause, None, None, None)


class Reply(NamedTuple):
    """One without rows is a sign of life. `fault` says why the user's code does not load."""

    rows: list[Row]
    finished: bool = False
    fault: str | None = None


class _Shelf:
    """The parcels that this process has received."""

    def __init__(self) -> None:
        self._opened: dict[str, tuple[Parcel, Any, dict[str, object]]] = {}
        self._in_use = ("", "")

    def add(self, parcel: "Parcel") -> None:
        self._opened[parcel.key] = (parcel, *parcel.open())
        self._in_use = ("", "")

    def take(self, task: Task) -> list[Any]:
        opened = [self._opened[task.problem], self._opened[task.method]]
        if self._in_use != (task.problem, task.method):
            self._in_use = (task.problem, task.method)
            for parcel, _, named in opened:
                parcel.use(named)
        return [value for _, value, _ in opened]


def serve(parent: int) -> None:
    """Each request holds the parcels that are new here, the tasks, and whether to answer each by itself."""
    settle_worker(parent)
    gc.set_threshold(50_000)
    # Whatever a run prints must stay out of the pipes.
    requests, replies, lock = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # This stream has no buffer to lose when the process is ended, and takes any character in any locale.
    sys.stdout = sys.stderr

    def send(reply: Reply) -> None:
        with lock, suppress(BrokenPipeError):
            replies.write(pickle.dumps(reply))
            replies.flush()

    def excuse_compilation() -> None:
        while True:
            time.sleep(0.1)
            if stopwatch.is_paused:
                send(Reply([]))

    threading.Thread(target=excuse_compilation, daemon=True).start()
    shelf = _Shelf()
    while requests.peek(1):
        parcels, tasks, one_by_one = pickle.load(requests)
        if fault := _receive(parcels, shelf):
            send(Reply([], finished=True, fault=fault))
            return
        send(Reply([]))
        rows, until = [], stopwatch.now() + _LONGEST_CHUNK_SECONDS
        for task in tasks:
            rows.append(_run(task, *shelf.take(task)))
            if one_by_one:
                send(Reply([rows.pop()]))
            if stopwatch.now() > until:
                break
        send(Reply(rows, finished=True))


def _receive(parcels: list["Parcel"], shelf: _Shelf) -> str | None:
    """Do all one-off work before the first run's clock starts."""
    import metalot.loading
    import metalot.solving

    try:
        for parcel in parcels:
            shelf.add(parcel)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    if "numba" in sys.modules:
        import metalot.compiled  # noqa: F401  (stops the clock while numba compiles)
    return None


@lru_cache(maxsize=1)
def _build(kind: Any, document: str) -> Any:
    from metalot.loading import load

    return load(kind, json.loads(document))


def _run(task: Task, problem: Any, setting: tuple[Any, dict[str, Any]]) -> Row:
    from metalot.solving import solve

    try:
        built = _build(problem, task.document) if isinstance(problem, type) else problem
        result = solve(built, setting[0], seed=task.seed, **setting[1])
    except (Exception, SystemExit) as error:
        return task.failed(f"{type(error).__name__}: {error}"[:2000])
    history = [(spent, round(seconds, 6), value) for spent, seconds, value in _thinned(result.history)]
    remarks = {
        name: value for name in ("optimal_within", "violation", "details", "notes") if (value := getattr(result, name))
    }
    return (
        *task[:3],
        result.status,
        result.sense,
        result.objective,
        result.bound,
        result.gap,
        result.evaluations,
        result.seconds,
        result.stopped_by,
        None,
        _to_json(result.solution),
        _to_json(history) if history else None,
        _to_json(remarks) if remarks else None,
    )


def _thinned(history: list[tuple[int, float, float]]) -> list[tuple[int, float, float]]:
    """The first improvement, and the last one in each of equal spans on a log scale of evaluations."""
    if len(history) <= _HISTORY_POINTS:
        return history
    first, last = math.log(max(history[0][0], 1)), math.log(max(history[-1][0], 1))
    width = (last - first) / (_HISTORY_POINTS - 2) or 1.0
    return [history[0], *{(math.log(max(row[0], 1)) - first) // width: row for row in history[1:]}.values()]
