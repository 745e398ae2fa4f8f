"""What all worker processes are: one thread each, deaf to Ctrl-C, and gone when their parent goes."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SAFE_PATH = "PYTHONSAFEPATH"
# Tells our setting of that variable from the user's own.
_OURS = "metalot"


@contextmanager
def safe_imports() -> Iterator[None]:
    """Processes that start in here do not import from the working directory, where a stray random.py may lie."""
    os.environ.setdefault(_SAFE_PATH, _OURS)
    try:
        yield
    finally:
        _forget_safe_path()


def _forget_safe_path() -> None:
    if os.environ.get(_SAFE_PATH) == _OURS:
        os.environ.pop(_SAFE_PATH, None)


def settle_worker(parent: int) -> None:
    """Runs first in each worker process. The parent decides what Ctrl-C means."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _forget_safe_path()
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
    from joblib import Parallel, delayed
    from joblib.parallel import LokyBackend

    backend = LokyBackend(inner_max_num_threads=1, initializer=settle_worker, initargs=(os.getpid(),))
    parallel = Parallel(n_jobs=jobs, backend=backend, max_nbytes=None, batch_size=1, **options)
    with safe_imports():
        list(parallel([delayed(int)()]))  # the first task starts all workers
    return parallel
