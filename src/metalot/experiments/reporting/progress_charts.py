"""How the runs got on over their budget, in evaluations and in seconds."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from metalot.experiments.reporting.drawing import (
    Chart,
    clipped,
    error_scale,
    panels,
    plain_numbers,
    styles,
    with_legend,
)
from metalot.experiments.sample import TARGETS, Curve, Sample

# By the column of a curve's points.
_CLOCKS = ("evaluations", "seconds")
_POINTS = 200
_MOST_ROWS = 6
_MOST_BANDS = 4


def progress_charts(sample: Sample) -> Iterator[Chart]:
    curves = [curve for each in sample.curves.values() for curve in each]
    clocks = [clock for clock in range(2) if any(_has(curve, clock) for curve in curves)]
    if any(len(curve.points) > 1 for curve in curves):
        yield _convergence(sample, clocks)
    if clocks:
        yield _targets_reached(sample, clocks)


def reached(curves: list[Curve], clock: int, grid: np.ndarray) -> np.ndarray:
    """The share of all pairs of a run and a target that are reached by each budget of the grid."""
    hits = [
        np.minimum.accumulate(_errors_at(curve, clock, grid)) <= curve.targets[:, None] * (1 + 1e-9) for curve in curves
    ]
    return np.mean(hits, axis=(0, 1))


def _convergence(sample: Sample, clocks: list[int]) -> Chart:
    apart = len(sample.instances) <= _MOST_ROWS
    groups = [{index} for index in range(len(sample.instances))] if apart else [set(range(len(sample.instances)))]
    figure, grid = panels(len(groups), len(clocks), 3.8 if len(groups) == 1 else 2.9, sharey="row")
    for row, group in zip(grid, groups, strict=True):
        medians = [
            line for axes, clock in zip(row, clocks, strict=True) for line in _medians(axes, sample, group, clock)
        ]
        error_scale(row[0], "y", medians)
        row[0].set_ylabel(f"error{sample.unit}")
        if apart:
            row[0].set_title(clipped(sample.instances[min(group)]), loc="left", fontweight="bold", fontsize="medium")
    band = ", and the band holds the middle 80 %" * (len(sample.methods) <= _MOST_BANDS)
    text = f"The median error of the runs{band}. A dot marks the end of a method's longest run."
    return Chart("Convergence", text, with_legend(figure, sample))


def _medians(axes: Axes, sample: Sample, instances: set[int], clock: int) -> list[np.ndarray]:
    lines = []
    for index, look in styles(sample).items():
        curves = [curve for curve in sample.curves[sample.methods[index]] if curve.instance in instances]
        if (grid := _grid(curves, clock)) is None:
            continue
        errors = [_errors_at(curve, clock, grid) for curve in curves]
        low, middle, high = np.quantile(errors, [0.1, 0.5, 0.9], axis=0, method="nearest")
        axes.plot(grid, middle, marker="o", markevery=[-1], markersize=4, **look)
        lines.append(middle)
        if len(sample.methods) <= _MOST_BANDS:
            axes.fill_between(grid, low, high, color=look["color"], alpha=0.15, linewidth=0)
            lines += [low, high]
    _clock_axis(axes, clock)
    return lines


def _targets_reached(sample: Sample, clocks: list[int]) -> Chart:
    figure, grid = panels(1, len(clocks), 3.8, sharey=True)
    for axes, clock in zip(grid[0], clocks, strict=True):
        for index, look in styles(sample).items():
            curves = sample.curves[sample.methods[index]]
            if (budgets := _grid(curves, clock)) is not None:
                axes.plot(budgets, reached(curves, clock, budgets), marker="o", markevery=[-1], markersize=4, **look)
        _clock_axis(axes, clock)
    grid[0, 0].set(ylabel="share of targets reached", ylim=(0, 1.03))
    text = (
        f"Each instance has {TARGETS} targets: errors in equal steps on a log scale, from the worst start of any run "
        "to the best end of any. A line gives the share of them that a method's runs reach within each budget."
    )
    return Chart("Targets reached over the budget", text, with_legend(figure, sample))


def _clock_axis(axes: Axes, clock: int) -> None:
    axes.set_xlabel(_CLOCKS[clock])
    if any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in axes.lines):
        axes.set_xscale("log")
        plain_numbers(axes.xaxis)


def _has(curve: Curve, clock: int) -> bool:
    """A method that counts no evaluations has no place on that axis."""
    return bool(len(curve.points) and curve.points[-1, clock] > 0)


def _grid(curves: list[Curve], clock: int) -> np.ndarray | None:
    spent = [curve.points[:, clock] for curve in curves if _has(curve, clock)]
    if not spent:
        return None
    return np.geomspace(min(each[each > 0][0] for each in spent), max(each[-1] for each in spent), _POINTS)


def _errors_at(curve: Curve, clock: int, grid: np.ndarray) -> np.ndarray:
    """Infinite before the first solution. A finished run keeps its last value."""
    errors = np.append(math.inf, curve.points[:, 2])
    return errors[np.searchsorted(curve.points[:, clock], grid * (1 + 1e-12), side="right")]
