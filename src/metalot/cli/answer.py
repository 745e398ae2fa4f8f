"""What every solving command does after it has its problems: solve, print, write and set the exit status."""

import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from metalot.cli.flags import assignments
from metalot.comparing import compare_methods
from metalot.errors import InputError, ObjectiveError
from metalot.files.atomic import ensure_writable
from metalot.files.options import read_options
from metalot.files.writers import write_csv, write_json, write_xlsx
from metalot.many import solve_items
from metalot.problem import Problem, Table
from metalot.report.summary import number, respelled, results_table, solution_tables, stacked
from metalot.report.terminal import console, print_result, print_table, progress_bar
from metalot.result import RESULT_FORMAT, Result
from metalot.run import Progress
from metalot.solving import solve

Problems = Mapping[str, Problem[Any]]


@dataclass
class _Answer:
    document: Callable[[], dict[str, Any]]
    tables: Callable[[], list[Table]]
    show: Callable[[], None]
    solved: bool
    best: Result | None = None


def answer(
    load: Callable[[], Problems],
    options: tuple[str, ...],
    options_file: Path | None,
    compare: bool,
    as_json: bool,
    out: Path | None,
    plot: Path | None,
    **flags: Any,
) -> None:
    """`load` gives the problems by item name; the other arguments are those of `solving_flags`."""
    for path, suffixes in ((out, (".json", ".csv", ".xlsx")), (plot, (".png", ".svg", ".pdf"))):
        if path:
            ensure_writable(path, suffixes)
    settings = read_options(options_file) if options_file else {}
    settings |= assignments(options, "--option") | {name: flag for name, flag in flags.items() if flag is not None}
    for name in settings.keys() & {"problem", "callback"}:
        raise InputError(f"--option {name}: not an option of a method")
    with _stdout_to_stderr() if as_json else nullcontext():
        problems = load()
        problem = next(iter(problems.values()))
        if len(problems) > 1 and (compare or plot):
            raise InputError(f"--compare and --plot take one item of the {len(problems)}; pick it with --item")
        if len(problems) > 1:
            found = _many(problems, settings)
        else:
            found = _compared(problem, settings) if compare else _single(problem, settings)
    try:
        if out:
            _write(out, found)
        if plot and found.best and found.best.solution is not None:
            from metalot.report.plots import save_plot

            save_plot(plot, problem, found.best)
    finally:
        # A file that cannot be written must not cost the answer.
        print(json.dumps(found.document(), allow_nan=False)) if as_json else found.show()
        sys.stdout.flush()
    sys.exit(0 if found.solved else 1)


def _has_solution(result: Result) -> bool:
    return result.status in ("optimal", "feasible") and result.stopped_by != "error"


def _single(problem: Problem[Any], settings: dict[str, Any]) -> _Answer:
    with progress_bar(settings.get("method", "auto")) as update:

        def report(progress: Progress) -> None:
            total = None if progress.fraction is None else 1
            update(progress.fraction or 0, total, f"best {number(progress.objective)}")

        try:
            result = solve(problem, **{"callback": report if sys.stderr.isatty() else None, **settings})
        except ObjectiveError as error:
            if error.result is None:
                raise
            result = error.result
            console(stderr=True).print(f"error: {error}", soft_wrap=True)
    return _Answer(
        result.to_dict,
        lambda: [*solution_tables(problem, result), results_table("Result", "method", {result.method: result})],
        lambda: print_result(problem, result),
        _has_solution(result),
        result,
    )


def _compared(problem: Problem[Any], settings: dict[str, Any]) -> _Answer:
    with progress_bar("comparing"):
        results = compare_methods(problem, settings)
    sign = 1 if problem.sense == "min" else -1
    solved = [result for result in results.values() if _has_solution(result)]
    best = min(reversed(solved), key=lambda result: round(sign * (result.objective or 0), 9), default=None)
    table = results_table("Methods", "method", results)
    tables = [*(solution_tables(problem, best) if best else []), table]

    def show() -> None:
        for each in tables:
            print_table(each)

    return _Answer(lambda: _collection("methods", results), lambda: tables, show, bool(solved), best)


def _many(problems: Problems, settings: dict[str, Any]) -> _Answer:
    results: dict[str, Result] = {}
    method, jobs = settings.pop("method", "auto"), settings.pop("jobs", -1)
    with progress_bar("items") as update, suppress(KeyboardInterrupt):
        for name, result in solve_items(problems, method, jobs, settings):
            results[name] = result
            update(len(results), len(problems))
    if len(results) < len(problems):
        console(stderr=True).print(f"Interrupted after {len(results):,} of {len(problems):,} items.")
    summary = results_table("Items", "item", results)
    tables = [stacked(problems, results), summary]

    def show() -> None:
        for table in tables:
            print_table(table)

    solved = len(results) == len(problems) and all(map(_has_solution, results.values()))
    return _Answer(lambda: _collection("items", results), lambda: tables, show, solved)


def _collection(key: str, results: Mapping[str, Result]) -> dict[str, Any]:
    return {"format": RESULT_FORMAT, key: {name: result.to_dict() for name, result in results.items()}}


def _write(path: Path, found: _Answer) -> None:
    if path.suffix.lower() == ".json":
        write_json(path, found.document())
    elif path.suffix.lower() == ".csv":
        write_csv(path, respelled(found.tables()[0], " ", "_"))
    else:
        write_xlsx(path, found.tables())


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Solvers and users' functions may print, even from C, which would corrupt the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        with suppress(OSError, TypeError):
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
