"""Worker processes through joblib: one thread each, deaf to Ctrl-C, and gone when their parent goes."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable
from pickle import PicklingError
from typing import Any

from metalot.clock import stopwatch
from metalot.errors import InputError

Pool = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], list[Any]]


def settle_worker(parent: int) -> None:
    """Runs first in each worker process. The parent decides what Ctrl-C means."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow_parent, args=(parent,), daemon=True).start()


def _follow_parent(parent: int) -> None:
    import psutil

    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    except psutil.Error:
        pass
    os._exit(1)


def processes(jobs: int, **options: Any) -> Any:
    """A `joblib.Parallel` on loky whose workers use one BLAS and one numba thread each."""
    from joblib import Parallel
    from joblib.parallel import LokyBackend

    backend = LokyBackend(inner_max_num_threads=1, initializer=settle_worker, initargs=(os.getpid(),))
    return Parallel(n_jobs=jobs, backend=backend, max_nbytes=None, batch_size=1, **options)


def worker_pool(jobs: int, threads: bool = False, warm_with: object = None) -> Pool:
    """A function that maps over tuples of arguments in order. Workers start off the clock.

    Sending `warm_with` ahead makes the workers import its modules before the clock runs.
    """
    if jobs == 1:
        return lambda function, tasks: [function(*task) for task in tasks]
    with stopwatch.paused():
        from joblib import Parallel, delayed

        parallel = Parallel(n_jobs=jobs, backend="threading") if threads else processes(jobs)

    def pool(function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> list[Any]:
        try:
            return parallel(delayed(function)(*task) for task in tasks)
        except PicklingError:
            raise InputError("jobs: the problem cannot be sent to a worker process; use jobs=1") from None

    if not threads:
        with stopwatch.paused():
            pool(_receive, [(warm_with,)] * jobs)
    return pool


def _receive(_: object) -> None:
    time.sleep(0.05)  # long enough for another worker to take the next task
