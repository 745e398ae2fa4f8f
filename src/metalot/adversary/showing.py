"""A witness for people: its numbers, and both plans side by side."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from metalot.adversary.duel import Duel
from metalot.adversary.ranges import Ranges
from metalot.encoding import Solution
from metalot.problem import Problem, Table
from metalot.report.summary import number
from metalot.result import Result, plain

_SIDES = ("method", "rival")


def attack_tables(duel: Duel, ranges: Ranges, solution: Solution) -> list[Table]:
    fields = solution["instance"]
    varied = list(dict.fromkeys(str(each.paths[0][0]) for each in ranges.ranges))
    problem, names = duel.problem(fields), _names(solution)
    own, rivals = ({table.title: table for table in problem.tables(solution[side]["solution"])} for side in _SIDES)
    tables = [Table("Witness", {"field": varied, "value": [_written(fields.get(name)) for name in varied]})]
    for title in {**own, **rivals}:
        tables += _paired(own.get(title), rivals.get(title), names)
    return tables


def _written(value: Any) -> str:
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "\n".join(map(number, value))
    return "  ".join(map(number, value)) if isinstance(value, list) else number(value)


def _names(solution: Solution) -> tuple[str, str]:
    own, rival = (solution[side]["name"] for side in _SIDES)
    return (own, rival) if own != rival else (own, "rival")


def _paired(own: Table | None, rival: Table | None, names: tuple[str, str]) -> Iterator[Table]:
    """One table where the rows are the same things, with the columns that agree only once. Otherwise two."""
    if own and rival and list(own.columns) == list(rival.columns):
        pairs = {key: (plain(list(own.columns[key])), plain(list(rival.columns[key]))) for key in own.columns}
        shared = {key: mine for key, (mine, theirs) in pairs.items() if mine == theirs}
        if next(iter(pairs), None) in shared:
            apart = {
                f"{key}\n{name}": pair[side]
                for side, name in enumerate(names)
                for key, pair in pairs.items()
                if key not in shared
            }
            yield Table(own.title, shared | apart)
            return
    for table, name in zip((own, rival), names, strict=True):
        if table:
            yield Table(f"{table.title}: {name}", table.columns)


def headline(result: Result) -> str:
    """The figure, what it rests on, and whether the rival's side is proved."""
    details, solution = result.details, result.solution
    title = f"{details['problem']}, {result.method} against {details['against']}"
    if solution is None:
        return f"{title}: no witness"
    measure, rival = details["measure"], solution["rival"]
    figure = f"{result.objective:,.6g}"
    if details.get("standard_error") is not None:
        figure += f" ± {details['standard_error']:.2g}"
    figure = {"effort": f"{figure} evaluations", "seconds": f"{figure} seconds"}.get(measure, f"{measure} {figure}")
    if "seeds" in details:
        figure += f" over {len(details['seeds'])} fresh seeds"
    proof = "proved optimal" if details["proved"] else "not proved optimal"
    if rival["optimal_within"]:
        proof = f"proved optimal only within {rival['optimal_within']}"
    return f"{title}: {figure} ({number(solution['method']['mean'])} against {number(rival['mean'])}, which is {proof})"


def save_attack_plot(path: Path, problem: Problem[Any], result: Result) -> None:
    """`problem` is the witness. Its two plans stand side by side on the same scales, above the search's progress."""
    from matplotlib.figure import Figure

    from metalot.files.atomic import replacing
    from metalot.report.plots import keep_dollars, plot_style

    solution = result.solution or {}
    with plot_style():
        figure = Figure(figsize=(15, 8.5), layout="constrained", dpi=100)
        figure.suptitle(headline(result), wrap=True)
        above, below = figure.subfigures(2, 1, height_ratios=[3, 1], squeeze=False)[:, 0]
        panels = above.subfigures(1, 2)
        for panel, side in zip(panels, (solution[side] for side in _SIDES), strict=True):
            if problem.draws(side["solution"]):
                problem.plot(panel, side["solution"])
            else:
                _plot_numbers(panel, side["solution"])
            seed = f" (seed {side['seed']})" if side["runs"] > 1 else ""
            panel.suptitle(f"{side['name']}{seed}: {number(side['objective'])}", fontweight="bold")
        for pair in zip(*(panel.axes for panel in panels), strict=False):
            _level(pair)
        evaluations, _, figures = map(list, zip(*result.history, strict=True))
        axes = below.subplots()
        axes.step([*evaluations, result.evaluations], [*figures, figures[-1]], where="post")
        axes.plot(evaluations, figures, ".", color="C0")
        axes.set(xscale="log", xlabel="instances tried", ylabel=f"worst {result.details['measure']}")
        keep_dollars(figure)
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower())


def _level(pair: tuple[Any, ...]) -> None:
    """Give two like charts the same scales."""
    for name in "xy":
        limits = np.array([getattr(axes, f"get_{name}lim")() for axes in pair])
        if len({getattr(axes, f"get_{name}label")() for axes in pair}) == 1 and (limits[:, 0] < limits[:, 1]).all():
            for axes in pair:
                axes.set(**{f"{name}lim": (limits.min(), limits.max())})


def _plot_numbers(panel: Any, solution: Solution) -> None:
    """For a problem that draws nothing itself: bars for each part of the solution that is a list of numbers."""
    parts = {name: value if isinstance(value, list) else [value] for name, value in solution.items()}
    parts = {name: values for name, values in parts.items() if all(isinstance(each, int | float) for each in values)}
    for row, (name, values) in enumerate(parts.items(), 1):
        axes = panel.add_subplot(len(parts), 1, row, ylabel=name)
        axes.bar(range(1, len(values) + 1), values)
        axes.locator_params(axis="x", integer=True)
