"""The decorator for hot loops, and the accounting that keeps compilation off the clock."""

import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from metalot.clock import stopwatch

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba on first use, cached on disk and releasing the GIL."""
    try:
        return numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:
        # Neither the install folder nor the user's cache folder can be written.
        return numba.njit(nogil=True, error_model="numpy")(function)


class _StopTheClock(event.Listener):
    """Numba holds its compiler lock both to compile and to load from the cache."""

    def on_start(self, event: Any) -> None:
        stopwatch.pause()

    def on_end(self, event: Any) -> None:
        stopwatch.resume()


class _Announce(event.Listener):
    def __init__(self) -> None:
        self._first = threading.Lock()

    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].targetoptions.get("nogil") and self._first.acquire(blocking=False):
            logging.getLogger("metalot").warning("Compiling for this machine; later runs skip this step.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _Announce())
