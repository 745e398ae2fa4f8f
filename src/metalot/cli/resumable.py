"""Flags, progress and Ctrl-C for the commands that can be resumed."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from metalot.cli.flags import FILE

_LOG_SECONDS = 30
_FLAGS = (
    click.option("--out", type=FILE, required=True, metavar="DIR", help="The folder for the results."),
    click.option("--jobs", "-j", default=-1, metavar="N", help="Workers; by default one a core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster there."),
    click.option("--no-code", is_flag=True, help="Refuse files that name Python code (file.py:name)."),
)


def batch_flags(command: Callable[..., None]) -> Callable[..., None]:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


@contextmanager
def resumable(unit: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and otherwise a line now and then."""
    from metalot.report.terminal import progress_bar

    marks: list[tuple[float, int]] = []

    def update(done: int, total: int) -> None:
        bar(done, total, f"{done:,} of {total:,}")
        now = time.monotonic()
        if not marks:
            marks.append((now, done))
        elif not sys.stderr.isatty() and now - marks[-1][0] > _LOG_SECONDS:
            marks.append((now, done))
            left = (total - done) * (now - marks[0][0]) / max(done - marks[0][1], 1)
            click.echo(f"{done:,} of {total:,} {unit}, about {left / 60:.1f} min left", err=True)

    try:
        with progress_bar(unit) as bar:
            yield update
    except KeyboardInterrupt:
        click.echo("Interrupted. The finished runs are stored, and the same command goes on from there.", err=True)
        sys.exit(130)
