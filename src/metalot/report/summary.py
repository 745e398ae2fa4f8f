"""Results as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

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


def verdict(result: Result) -> str:
    """One line with the objective and how far from optimal it can be."""
    if result.objective is None:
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
        for table in solution_tables(problems[name], result)[:1]:
            title, before = table.title, len(columns["item"])
            own: dict[str, Sequence[Any]] = {key: plain(values) for key, values in table.columns.items()}
            count = len(next(iter(own.values())))
            own["item"] = [name] * count
            for key in {**columns, **own}:
                columns.setdefault(key, [None] * before).extend(own.get(key, [None] * count))
    return Table(title, columns)
