"""What every solving command does after it has its problems: solve, print, write and set the exit status."""

import gc
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from metalot.catalogue import method_name
from metalot.cli.flags import assignments
from metalot.errors import InputError, ObjectiveError
from metalot.files.atomic import ensure_writable
from metalot.files.notes import Notes
from metalot.files.options import read_options
from metalot.files.writers import write_csv, write_json
from metalot.problem import Problem, Table
from metalot.registry import announce_code
from metalot.report.summary import (
    is_bound_only,
    number,
    respelled,
    results_table,
    solution_tables,
    stacked,
    total_of,
    total_verdict,
    verdict,
)
from metalot.report.terminal import print_line, print_result, print_table, progress_bar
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
    like_input: bool = False,
    notes: Notes | None = None,
    allow_code: bool = True,
    **flags: Any,
) -> None:
    """`load` gives the problems by item name, and fills `notes`. The others are those of `solving_flags`."""
    for path, suffixes in ((out, (".json", ".csv", ".xlsx")), (plot, (".png", ".svg", ".pdf"))):
        if path:
            ensure_writable(path, suffixes)
    settings = read_options(options_file) if options_file else {}
    announce_code(settings, options_file, allow_code)
    settings |= assignments(options, "--option") | {name: flag for name, flag in flags.items() if flag is not None}
    for name in settings.keys() & {"problem", "callback"}:
        raise InputError(f"--option {name}: not an option of a method")
    with stdout_to_stderr() if as_json else nullcontext():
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
            _write(out, found, notes or Notes(), like_input)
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
    with progress_bar(method_name(settings.get("method", "auto"))) as update:

        def report(progress: Progress) -> None:
            total = None if progress.fraction is None else 1
            update(progress.fraction or 0, total, f"best {number(progress.objective)}")

        try:
            result = solve(problem, **{"callback": report if sys.stderr.isatty() else None, **settings})
        except ObjectiveError as error:
            if error.result is None:
                raise
            result = error.result
            print_line(f"error: {error}", stderr=True)
    return _Answer(
        result.to_dict,
        lambda: [*solution_tables(problem, result), results_table("Result", "method", {result.method: result})],
        lambda: print_result(problem, result),
        _has_solution(result) or is_bound_only(result),
        result,
    )


def _compared(problem: Problem[Any], settings: dict[str, Any]) -> _Answer:
    from metalot.comparing import compare_methods

    with progress_bar("comparing"):
        results = compare_methods(problem, settings)
    sign, others = 1 if problem.sense == "min" else -1, problem.alternatives()
    solved = [result for name, result in results.items() if _has_solution(result) and name not in others]
    best = min(reversed(solved), key=lambda result: round(sign * (result.objective or 0), 9), default=None)
    table = results_table("Methods", "method", results)

    def show() -> None:
        print_table(table)
        if best:
            print_line(f"Best: {best.method}, {verdict(best)}", bold=True)
            print_line(
                f"To see its solution, use --method {best.method} in place of --compare, or add --out plan.xlsx."
            )

    def tables() -> list[Table]:
        return [*(solution_tables(problem, best) if best else []), table]

    return _Answer(lambda: _collection("methods", results), tables, show, bool(solved), best)


def _many(problems: Problems, settings: dict[str, Any]) -> _Answer:
    from metalot.many import solve_items

    gc.freeze()  # the items live to the end, so the collector need not go through them again
    results: dict[str, Result] = {}
    method, jobs = settings.pop("method", "auto"), settings.pop("jobs", -1)
    with progress_bar("items") as update, suppress(KeyboardInterrupt):
        for name, result in solve_items(problems, method, jobs, settings):
            results[name] = result
            update(len(results), len(problems))
    if len(results) < len(problems):
        print_line(f"Interrupted after {len(results):,} of {len(problems):,} items.", stderr=True)
    total = total_of(results.values())

    @cache
    def tables() -> list[Table]:
        totals = Table("Total", {name: [value] for name, value in total.items()})
        return [stacked(problems, results), results_table("Items", "item", results), totals]

    def show() -> None:
        for table in tables()[:-1]:
            print_table(table)
        print_line(total_verdict(total), bold=True)

    solved = len(results) == len(problems) and all(map(_has_solution, results.values()))
    return _Answer(lambda: _collection("items", results) | {"total": total}, tables, show, solved)


def _collection(key: str, results: Mapping[str, Result]) -> dict[str, Any]:
    return {"format": RESULT_FORMAT, key: {name: result.to_dict() for name, result in results.items()}}


def _write(path: Path, found: _Answer, notes: Notes, like_input: bool) -> None:
    style = notes if like_input else Notes()
    if path.suffix.lower() == ".json":
        write_json(path, found.document())
    elif path.suffix.lower() == ".csv":
        write_csv(path, respelled(found.tables()[0], " ", "_"), style.separator, style.decimal)
    else:
        from metalot.files.workbook_writer import write_xlsx

        write_xlsx(path, found.tables(), notes.dates)


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Solvers and users' functions may print, even from C, which would corrupt the JSON."""
    import ctypes

    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        with suppress(OSError):
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
