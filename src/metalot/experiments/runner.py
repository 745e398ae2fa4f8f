"""The program of a run process: take chunks of runs from standard input, and answer with their rows."""

import ctypes
import gc
import json
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from metalot.clock import stopwatch
from metalot.workers import settle_worker

Row = tuple[Any, ...]
# Chunks whose runs take longer than expected are cut off here, and their rest is dealt out again.
_LONGEST_CHUNK_SECONDS = 2.0
_HISTORY_POINTS = 24
_PR_SET_PDEATHSIG = 1
_to_json = json.JSONEncoder(separators=(",", ":")).encode


class Task(NamedTuple):
    instance: int
    setting: int
    seed: int
    document: str
    timeout: float | None

    def failed(self, cause: str) -> Row:
        return (*self[:3], "failed", None, None, None, None, None, None, None, cause, None, None, None)


def serve(parent: int) -> None:
    """Each message is (rows, finished). One without rows is a sign of life."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)  # works even while a run holds the GIL
    settle_worker(parent)
    gc.set_threshold(50_000)
    # Whatever a run prints must stay out of the pipes.
    requests, replies, lock = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def send(rows: list[Row], finished: bool = False) -> None:
        with lock, suppress(BrokenPipeError):
            replies.write(pickle.dumps((rows, finished)))
            replies.flush()

    def excuse_compilation() -> None:
        while True:
            time.sleep(0.1)
            if stopwatch.is_paused:
                send([])

    threading.Thread(target=excuse_compilation, daemon=True).start()
    while requests.peek(1):
        context, tasks, one_by_one = pickle.load(requests)
        problem, settings = _unpack(context)
        send([])
        rows, until = [], stopwatch.now() + _LONGEST_CHUNK_SECONDS
        for task in tasks:
            rows.append(_run(problem, settings[task.setting], task))
            if one_by_one:
                send([rows.pop()])
            if stopwatch.now() > until:
                break
        send(rows, finished=True)


@lru_cache(maxsize=1)
def _unpack(context: bytes) -> Any:
    import metalot.loading
    import metalot.solving  # noqa: F401  (imported before the first run's clock starts)

    return pickle.loads(context)


@lru_cache(maxsize=1)
def _build(problem: Any, document: str) -> Any:
    from metalot.loading import load

    return load(problem, json.loads(document)) if isinstance(problem, type) else problem


def _run(problem: Any, setting: tuple[str, dict[str, Any]], task: Task) -> Row:
    from metalot.solving import solve

    try:
        result = solve(_build(problem, task.document), setting[0], seed=task.seed, **setting[1])
    except (Exception, SystemExit) as error:
        return task.failed(f"{type(error).__name__}: {error}"[:2000])
    history = result.history[:: 1 + len(result.history) // _HISTORY_POINTS][:-1] + result.history[-1:]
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
        _to_json([(spent, round(seconds, 6), value) for spent, seconds, value in history]) if history else None,
        _to_json(remarks) if remarks else None,
    )
