"""What a method is given besides the problem: its budget, its seed and its observers."""

# The wrappers in `signal` turn handlers into enums, which takes longer than a small solve.
import _signal  # type: ignore[import-not-found]
import math
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from metalot.clock import stopwatch

_UNWATCHED = dict.fromkeys(("callback", "max_evaluations", "stagnation", "target", "generations")) | {
    "statistics": False,
    "hall_of_fame": 0,
}


@dataclass(frozen=True)
class Progress:
    """What a callback sees after each step of a search."""

    evaluations: int
    """The evaluations so far."""
    seconds: float
    """The time so far, without compilation."""
    objective: float | None
    """The best feasible value so far, or the hypervolume of the front."""
    x: Any
    """A copy of the best feasible point, or of the front's points."""
    fraction: float | None
    """The share of the budget that is spent, where that is known."""
    generation: int = 0
    """The step's number, with 0 for the first population."""
    front: np.ndarray | None = None
    """With several objectives, a row of them for each point in `x`."""


@dataclass
class Run:
    """One call of a method. Long loops ask `expired()` often and then return what they have."""

    seed: int = 0
    """The seed of `rng`."""
    seed_given: bool = True
    """False where the seed was drawn, so that a checkpoint's may replace it."""
    time_limit: float | None = None
    """The seconds that the method may take."""
    max_evaluations: int | None = None
    """The evaluations that a search may spend."""
    stagnation: int | None = None
    """The evaluations without improvement that end a search."""
    target: float | None = None
    """An objective that is good enough."""
    jobs: int = 1
    """The number of workers."""
    callback: Callable[[Progress], object] | None = None
    """The caller's observer of a search."""
    notes: list[str] = field(default_factory=list)
    """What `note` has collected for the result."""
    started: float = field(default_factory=stopwatch.now)
    """When the run began, on a clock that leaves out compilation."""
    # Shared with every part of this run, so that one Ctrl-C stops them all.
    _interrupts: list[bool] = field(default_factory=list)
    generations: int | None = None
    """The steps that a search may take after its first."""
    statistics: bool = False
    """Whether a search keeps a record of each generation."""
    hall_of_fame: int = 0
    """How many of its best points a search keeps."""

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of randomness that a method may use."""
        return np.random.default_rng(self.seed)

    @property
    def seconds(self) -> float:
        """The time so far."""
        return stopwatch.now() - self.started

    @property
    def seconds_left(self) -> float:
        """The time until the limit, or infinity."""
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.seconds)

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C was pressed."""
        return bool(self._interrupts)

    def interrupt(self) -> None:
        """End this run and all its parts, as Ctrl-C does."""
        self._interrupts.append(True)

    def expired(self) -> str | None:
        """Why the run must stop now ("interrupt" or "time_limit"), or None."""
        if self._interrupts:
            return "interrupt"
        if self.time_limit is not None and stopwatch.now() - self.started >= self.time_limit:
            return "time_limit"
        return None

    def part(self, share: float = 1.0, **changes: Any) -> "Run":
        """A run for one stage of a method, with a share of the time that is left."""
        limit = None if self.time_limit is None else share * self.seconds_left
        return replace(self, **{"time_limit": limit, "started": stopwatch.now(), **changes})

    def aside(self, share: float = 1.0, **changes: Any) -> "Run":
        """Like `part`, for side work that the caller's other budgets and observers are not meant for."""
        return self.part(share, **{**_UNWATCHED, **changes})

    def note(self, text: str) -> None:
        """Tell the user something about this result."""
        if text not in self.notes:
            self.notes.append(text)

    def __getstate__(self) -> dict[str, Any]:
        # Another process has its own clock, and the callback stays with the caller.
        return {**self.__dict__, "callback": None, "started": self.seconds}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, started=stopwatch.now() - state["started"])


class graceful_interrupt:
    """Let the first Ctrl-C end the run at its next check. The second one raises as usual."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._ours = False

    def __enter__(self) -> None:
        self._ours = _signal.getsignal(signal.SIGINT) is signal.default_int_handler
        self._ours = self._ours and threading.current_thread() is threading.main_thread()
        if self._ours:
            _signal.signal(signal.SIGINT, self._ask_to_stop)

    def __exit__(self, *_: object) -> None:
        if self._ours:
            _signal.signal(signal.SIGINT, signal.default_int_handler)

    def _ask_to_stop(self, *_: object) -> None:
        self._run.interrupt()
        self.__exit__()
