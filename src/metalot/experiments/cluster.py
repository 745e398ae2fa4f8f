"""A Dask cluster as a backend of joblib."""

import logging
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from metalot.errors import InputError

_FIRST_WORKER_SECONDS = 60
_LOOK_SECONDS = 2.0
_REMINDER_SECONDS = 60.0


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'metalot[dask]'") from None
    from joblib._dask import DaskDistributedBackend

    class Backend(DaskDistributedBackend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            # With a count of 1, joblib would do the work here and leave the cluster idle.
            return max(2, super().effective_n_jobs(n_jobs))

    try:
        with Client(address, timeout=15, set_as_default=False) as client, _watching(client, address):
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
            yield Backend(client=client)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, CancelledError, KilledWorker) as error:
        raise InputError(f"the cluster at {address}: {error or type(error).__name__}; finished runs are kept") from None


@contextmanager
def _watching(client: Any, address: str) -> Iterator[None]:
    """Say when the cluster has no worker, as the batch then stands still."""
    over, log = threading.Event(), logging.getLogger("metalot")

    def watch() -> None:
        said_at = None
        while not over.wait(_LOOK_SECONDS):
            with suppress(Exception):  # the batch itself reports a scheduler that is gone
                if client.nthreads():
                    if said_at:
                        log.warning("The cluster has a worker again.")
                    said_at = None
                elif said_at is None or time.monotonic() - said_at > _REMINDER_SECONDS:
                    said_at = time.monotonic()
                    log.warning(
                        "The cluster at %s has no workers. Waiting for one; Ctrl-C keeps what is done.", address
                    )

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()
