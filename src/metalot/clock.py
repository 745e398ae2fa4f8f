"""The clock that time limits use. It stands still during one-off work, such as compilation."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        # Seconds left out so far, and when the current pause began. One tuple, so that reading needs no lock.
        self._state: tuple[float, float | None] = (0.0, None)

    def now(self) -> float:
        skipped, paused_at = self._state
        return (paused_at or time.perf_counter()) - skipped

    @property
    def is_paused(self) -> bool:
        return self._pauses > 0

    def pause(self) -> None:
        with self._lock:
            self._pauses += 1
            if self._pauses == 1:
                self._state = (self._state[0], time.perf_counter())

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            skipped, paused_at = self._state
            if self._pauses == 0 and paused_at:
                self._state = (skipped + time.perf_counter() - paused_at, None)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


stopwatch = Stopwatch()
