"""The picture of a result: the problem's own plot, and the convergence of a search."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure, FigureBase
from matplotlib.text import Text

from metalot.errors import InputError
from metalot.files.atomic import replacing
from metalot.problem import Problem
from metalot.report.summary import verdict
from metalot.result import Result

_STYLE: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": "small",
}


@contextmanager
def plot_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def save_plot(path: Path, problem: Problem[Any], result: Result) -> None:
    if result.solution is None:
        raise InputError(f"{path}: there is no solution to plot")
    own = problem.draws(result.solution)
    heights = [6.0] * own + [2.2 if own else 4.0] * bool(result.history)
    if not heights:
        raise InputError(f"{path}: this result has nothing to plot")
    with plot_style():
        figure = Figure(figsize=(10, sum(heights) + 0.4), layout="constrained", dpi=110)
        figure.suptitle(f"{result.problem} by {result.method}: {verdict(result)}", wrap=True)
        panels = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
        if own:
            problem.plot(panels[0], result.solution)
        if result.history:
            _convergence(panels[-1], result)
        keep_dollars(figure)
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower())


def _convergence(panel: FigureBase, result: Result) -> None:
    evaluations, _, objectives = map(list, zip(*result.history, strict=True))
    axes = panel.subplots()
    axes.step([*evaluations, result.evaluations], [*objectives, objectives[-1]], where="post", label="best so far")
    if result.bound is not None:
        axes.axhline(result.bound, color="grey", linestyle="--", label="bound")
    axes.set(xscale="log", xlabel="evaluations", ylabel="objective")
    axes.legend()


def keep_dollars(figure: Figure) -> None:
    """A dollar sign in a user's label is no formula. Logarithmic ticks are the only formulas here."""
    for text in figure.findobj(Text):
        if "$" in text.get_text() and not text.get_text().startswith("$\\mathdefault"):
            text.set_parse_math(False)
