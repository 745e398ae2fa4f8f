"""What the charts of a report share: one look for each method, and scales that show zero."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from metalot.experiments.sample import Sample
from metalot.experiments.statistics import mean

WIDTH = 10.0
_MOST_METHODS = 20
_MOST_LETTERS = 44
_MOST_DECADES = 20
_LINES = ("-", "--", "-.", ":")
_COLOURS = ("#0b63b0", "#e8710a", "#188a42", "#d42a2a", "#8552c7", "#17a9b8", "#333333")


class Chart(NamedTuple):
    title: str
    text: str
    figure: Figure


def shown_methods(sample: Sample) -> list[int]:
    """The methods that charts draw, in the experiment's order: all, or of very many the best by rank."""
    return sorted(np.argsort(mean(sample.ranks, (0, 2)), kind="stable")[:_MOST_METHODS].tolist())


def styles(sample: Sample) -> dict[int, dict[str, Any]]:
    """Few colours that are easy to tell apart, and then other dashes."""
    return {
        index: {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _LINES[place // len(_COLOURS)]}
        for place, index in enumerate(shown_methods(sample))
    }


def clipped(name: str) -> str:
    """The middle goes, since the methods of a grid differ at the end."""
    half = _MOST_LETTERS // 2
    return name if len(name) <= _MOST_LETTERS else f"{name[: half - 1]}…{name[-half:]}"


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(WIDTH, rows * height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.grid(alpha=0.25)
    return figure, grid


def with_legend(figure: Figure, sample: Sample) -> Figure:
    looks = styles(sample)
    names = [f" {clipped(sample.methods[index])}" for index in looks]  # a leading underscore would hide a name
    columns = max(1, min(len(names), 125 // (max(map(len, names)) + 9)))
    figure.set_figheight(figure.get_figheight() + 0.23 * math.ceil(len(names) / columns) + 0.1)
    handles = [Line2D([], [], **look) for look in looks.values()]
    figure.legend(handles, names, loc="outside upper center", ncols=columns, handlelength=3)
    return figure


def error_scale(axes: Axes, axis: str, drawn: Iterable[np.ndarray], most_ticks: int = 6) -> None:
    """Logarithmic, with a linear stretch around zero where a value lies there or below."""
    values = np.concatenate([np.ravel(each) for each in drawn] or [np.empty(0)])
    values = values[np.isfinite(values)]
    sizes = np.abs(values[values != 0])
    if not len(sizes) or sizes.max() < 20 * sizes.min():
        return
    least = 10.0 ** math.floor(math.log10(max(sizes.min(), sizes.max() * 10.0**-_MOST_DECADES)))
    if values.min() >= least:
        getattr(axes, f"set_{axis}scale")("log")
        return
    stretch = max(1.0, math.log10(sizes.max() / least) / (most_ticks + 1))
    getattr(axes, f"set_{axis}scale")("symlog", linthresh=least, linscale=stretch)
    getattr(axes, f"set_{axis}lim")(min(2 * values.min(), 0) - 0.3 * least, 2 * max(values.max(), least))
    decades = np.arange(math.log10(least), math.log10(sizes.max()) + 0.3)
    powers = 10.0 ** decades[:: math.ceil(len(decades) / (most_ticks if values.min() >= 0 else most_ticks // 2))]
    ticks = [*(-power for power in powers if -power >= 2 * values.min()), 0, *powers]
    getattr(axes, f"{axis}axis").set_ticks(ticks)
    getattr(axes, f"{axis}axis").set_ticks([], minor=True)


def plain_numbers(axis: Any) -> None:
    """Write 2, 5 and 10 on a short log axis, where powers of ten would be too few."""
    low, high = axis.get_view_interval()
    if high < 100 * low:
        ticks = [
            step * 10.0**power
            for power in range(-7, 10)
            for step in ((1, 2, 5) if high > 4 * low else (1, 1.2, 1.5, 2, 3, 5, 7))
        ]
        axis.set_ticks([tick for tick in ticks if low <= tick <= high])
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
        axis.set_ticks([], minor=True)
