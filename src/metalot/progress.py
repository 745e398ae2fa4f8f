"""`progress=True`: one line that rewrites itself, which a terminal and a notebook can both show."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from metalot.run import Progress, Run

_BAR = 20
# Seconds between updates on a screen, and in a log, where each one stays as a line.
_LIVE_PAUSE = 0.1
_LOG_PAUSE = 5.0


class _Line:
    def __init__(self, title: str) -> None:
        self._title = title
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._shown_at = -math.inf
        self._width = 0
        self._latest: Progress | None = None

    def update(self, progress: Progress) -> None:
        self._latest = progress
        if time.monotonic() - self._shown_at >= (_LIVE_PAUSE if self._live else _LOG_PAUSE):
            self._show(progress, "" if self._live else "\n")

    def finish(self) -> None:
        if self._latest:
            self._show(self._latest, "\n")

    def _show(self, progress: Progress, end: str) -> None:
        share = progress.fraction
        bar = "" if share is None else f" [{'#' * round(_BAR * share):<{_BAR}}] {share:4.0%}"
        measure = "best" if progress.front is None else "hypervolume"
        best = "nothing feasible yet" if progress.objective is None else f"{measure} {progress.objective:.6g}"
        text = f"{self._title}{bar} {progress.evaluations:,} evaluations, {progress.seconds:.1f} s, {best}"
        self._width = max(self._width, len(text))
        print(f"\r{text:<{self._width}}" if self._live else text, end=end, file=sys.stderr, flush=True)
        self._shown_at = time.monotonic()


@contextmanager
def showing_progress(run: Run, title: str) -> Iterator[None]:
    """Put the line in front of the run's own callback."""
    line, callback = _Line(title), run.callback

    def show(progress: Progress) -> object:
        line.update(progress)
        return callback and callback(progress)

    run.callback = show
    try:
        yield
    finally:
        line.finish()
