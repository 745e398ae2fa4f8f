"""What all worker processes are: one thread each, deaf to Ctrl-C, and gone when their parent goes."""

import os
import signal
import threading
import time
from typing import Any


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
