"""Results as tables."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from metalot.problem import Problem, Table
from metalot.result import Result, plain


def number(value: Any) -> str:
    """A value for people: up to seven digits, with whole numbers in full."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e6 <= abs(value) < 1e15 else f"{value + 0.0:,.7g}"
    if isinstance(value, list):
        return ", ".join(map(number, value[:100])) + (", ..." if len(value) > 100 else "")
    if isinstance(value, dict):
        return "; ".join(f"{name}: {number(entry)}" for name, entry in value.items())
    return str(value)


def percent(fraction: float | None) -> str:
    return "" if fraction is None else f"{100 * fraction:.3g} %" if fraction < 1 else f"{100 * fraction:,.0f} %"


def is_bound_only(result: Result) -> bool:
    """Whether the method set out to give a bound and no solution, and did."""
    ended = result.status == "unknown" and result.stopped_by == "completed" and not result.evaluations
    return ended and result.solution is None and result.bound is not None


def verdict(result: Result) -> str:
    """One line with the objective and how far from optimal it can be."""
    if is_bound_only(result):
        side = "lower" if result.sense == "min" else "upper"
        return f"{side} bound {number(result.bound)}; this method gives only a bound"
    if result.objective is None and not result.violation:
        bound = "" if result.bound is None else f", bound {number(result.bound)}"
        return "infeasible (proved)" if result.status == "infeasible" else f"no solution found{bound}"
    if result.violation:
        return f"no feasible solution found; least violation {number(result.violation)}"
    status = f"optimal within {result.optimal_within}" if result.optimal_within else result.status
    line = f"{status}, objective {number(result.objective)}"
    if result.status == "optimal" and not result.optimal_within:
        return line
    if result.bound is None:
        return f"{line}, no bound known"
    return f"{line}, bound {number(result.bound)}, gap {percent(result.gap)}"


def total_of(results: Collection[Result]) -> dict[str, float | None]:
    """The sums over the items that have a solution. There is a bound only if each of them has one."""
    solved = [result for result in results if result.status in ("optimal", "feasible")]
    bounds = [result.bound for result in solved if result.bound is not None]
    return {
        "items": len(results),
        "solved": len(solved),
        "objective": plain(math.fsum(result.objective or 0 for result in solved)),
        "bound": plain(math.fsum(bounds)) if len(bounds) == len(solved) else None,
    }


def total_verdict(total: Mapping[str, float | None]) -> str:
    objective, bound = total["objective"], total["bound"]
    some = "" if total["solved"] == total["items"] else f"{number(total['solved'])} solved of "
    line = f"Total of {some}{number(total['items'])} items: objective {number(objective)}"
    if bound is None or objective is None:
        return f"{line}, no bound known"
    return f"{line}, bound {number(bound)}, gap {percent(abs(objective - bound) / (abs(objective) or 1))}"


def solution_tables(problem: Problem[Any], result: Result) -> list[Table]:
    tables = () if result.solution is None else problem.tables(result.solution)
    return [respelled(table, "_", " ") for table in tables]


def respelled(table: Table, old: str, new: str) -> Table:
    """Headings have spaces for people, and underscores in CSV, as the fields and solutions do."""
    return Table(table.title, {heading.replace(old, new): column for heading, column in table.columns.items()})


def results_table(title: str, heading: str, results: Mapping[str, Result]) -> Table:
    """One row a result."""
    rows = list(results.values())
    columns: dict[str, Any] = {heading: list(results)}
    for name in ("status", "objective", "bound"):
        columns[name] = [getattr(result, name) for result in rows]
    if any(result.optimal_within for result in rows):
        columns["optimal within"] = [result.optimal_within or "" for result in rows]
    columns["gap %"] = [None if result.gap is None else round(100 * result.gap, 4) for result in rows]
    columns["seconds"] = [round(result.seconds, 4) for result in rows]
    return Table(title, columns)


def stacked(problems: Mapping[str, Problem[Any]], results: Mapping[str, Result]) -> Table:
    """Every item's main table in one, with the item's name in front."""
    columns: dict[str, list[Any]] = {"item": []}
    title = "Plan"
    for name, result in results.items():
        for table in () if result.solution is None else problems[name].tables(result.solution)[:1]:
            title, before = table.title, len(columns["item"])
            own = {
                key: values.tolist() if isinstance(values, np.ndarray) else values
                for key, values in table.columns.items()
            }
            count = len(next(iter(own.values())))
            own["item"] = [name] * count
            for key in {**columns, **own}:
                if key not in columns:
                    columns[key] = [None] * before
                columns[key].extend(own[key] if key in own else [None] * count)
    return respelled(Table(title, columns), "_", " ")
