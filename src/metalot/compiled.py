"""The decorator for hot loops, and the accounting that keeps compilation off the clock."""

import glob
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.caching import FunctionCache

from metalot.clock import stopwatch

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_KEY_MARK = "_metalot_"


def compiled(function: Function) -> Function:
    """Compile a function with numba on its first call. The code is cached on disk and releases the GIL.

    Time limits do not count the compilation. Division by zero gives infinity or NaN, as in NumPy.

    Args:
        function: A function of numbers, arrays and tuples of those. It may call other compiled functions.
    """
    return _with_cache(numba.njit(**_OPTIONS)(function), _Cache)


def keyed(function: Any, key: str, cache: bool = True, **options: Any) -> Any:
    """The same for a function that is made at run time. `key` must change with all that its machine code depends on.

    The key becomes part of the name, which keeps apart both the files in the cache and the symbols in a process.
    """
    function.__qualname__ = f"{function.__qualname__.rpartition('.')[2]}{_KEY_MARK}{key}"
    dispatcher = numba.njit(**(_OPTIONS | options))(function)
    return _with_cache(dispatcher, _KeyedCache) if cache else dispatcher


def _with_cache(dispatcher: Any, kind: type) -> Any:
    # It fails where the function has no file, or where neither its folder nor the user's cache can be written.
    with suppress(RuntimeError, OSError, AttributeError):
        dispatcher._cache = kind(dispatcher.py_func)
    return dispatcher


class _Cache(FunctionCache):
    """What cannot be loaded is compiled again, such as the code of a file that was imported under another name."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:
            with suppress(OSError):
                self.flush()  # an index that cannot be read would otherwise stay for ever


class _KeyedCache(_Cache):
    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return signature, codegen.magic_tuple()

    def save_overload(self, signature: Any, result: Any) -> None:
        super().save_overload(signature, result)
        # Each edit of the file brings new keys, and what was cached before it is never read again.
        source = Path(self._py_func.__code__.co_filename)
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{glob.escape(source.stem)}.*{_KEY_MARK}*.nb[ic]"):
                if path.stat().st_mtime < source.stat().st_mtime <= time.time():
                    path.unlink()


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
