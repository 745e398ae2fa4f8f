"""Printing tables and results."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from metalot.problem import Problem, Table
from metalot.report.summary import number, solution_tables, verdict
from metalot.result import Result, plain

_MOST_ROWS = 120
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    """Users' text is never markup, and piped output is not squeezed into 80 columns."""
    settings: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False, "stderr": stderr}
    return Console(**settings, width=None if Console(stderr=stderr).is_terminal else 200)


def printable(text: str) -> str:
    return _CONTROL.sub("\ufffd", text)


def print_line(text: str, bold: bool = False, stderr: bool = False) -> None:
    console(stderr).print(printable(text), style="bold" if bold else None, soft_wrap=True)


def print_table(table: Table, most_rows: int | None = _MOST_ROWS) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    columns = [plain(list(islice(column, most_rows))) for column in table.columns.values()]
    for heading, column in zip(table.columns, columns, strict=True):
        numeric = all(isinstance(value, int | float | None) for value in column)
        shown.add_column(printable(heading), justify="right" if numeric else "left", overflow="fold")
    for row in zip(*columns, strict=True):
        shown.add_row(*(printable(number(value)) for value in row))
    out = console()
    out.print(printable(table.title), style="bold")
    out.print(shown)
    hidden = max((len(column) for column in table.columns.values()), default=0) - shown.row_count
    out.print(f"... and {hidden:,} more rows; --out writes them all\n" if hidden else "")


def print_result(problem: Problem[Any], result: Result) -> None:
    for table in solution_tables(problem, result):
        print_table(table)
    out = console()
    chosen = f" ({result.details['chosen']})" if "chosen" in result.details else ""
    out.print(f"{result.problem} by {result.method}{chosen}: {verdict(result)}", style="bold", soft_wrap=True)
    effort = f"{result.seconds:.3g} s"
    if result.evaluations:
        effort += f", {result.evaluations:,} evaluations, seed {result.seed}"
    out.print(effort if result.stopped_by == "completed" else f"{effort}, stopped by {result.stopped_by}")
    for note in result.notes:
        out.print(printable(note), soft_wrap=True)


@contextmanager
def progress_bar(title: str) -> Iterator[Any]:
    """Yields `update(done, total, text)`. The bar shows on a terminal only, and leaves no trace."""
    out = console(stderr=True)
    if not out.is_terminal:
        yield lambda done, total, text="": None
        return
    from rich import progress

    columns = (
        progress.TextColumn(printable(title), markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=out, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total, text="": bar.update(task, completed=done, total=total, description=text)
