"""The figures of an experiment's report."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from metalot.experiments.statistics import Sample, mean

_LINES = ("-", "--", ":", "-.")
_POINTS = 300
# Errors below this, in per cent, are drawn on a linear scale.
_LINEAR = 0.01


def charts(sample: Sample) -> Iterator[tuple[str, str, Figure]]:
    """Each figure with its title and how to read it."""
    if sample.curves:
        text = (
            "The median error of a sample of runs; the band holds the middle 80 %. A finished run keeps its last value."
        )
        yield "Convergence", text, _convergence(sample)
    errors, seconds = mean(sample.errors, 2), mean(sample.seconds, 2)
    excess = errors - np.fmin.reduce(errors, axis=1, keepdims=True)
    figure = _profile(sample, excess, 0.0, "error above the best method's, in per cent")
    figure.axes[0].set_xscale("symlog", linthresh=_LINEAR)
    figure.axes[0].set_xlim(left=0)
    yield "Performance profile: quality", "The share of instances on which a method is that close to the best.", figure
    ratios = np.where(np.isnan(errors), np.nan, seconds / np.fmin.reduce(seconds, axis=1, keepdims=True))
    figure = _profile(sample, ratios, 1.0, "time as a multiple of the fastest method's")
    figure.axes[0].set_xscale("log")
    yield "Performance profile: time", "The share of instances that a method solves within that multiple.", figure


def _convergence(sample: Sample) -> Figure:
    figure, axes = _blank("evaluations", "error, in per cent")
    for name, curves in sample.curves.items():
        first, last = max(max(curve[0, 0] for curve in curves), 1), max(curve[-1, 0] for curve in curves)
        grid = np.geomspace(first, max(last, first * 1.1), _POINTS)
        errors = [curve[np.searchsorted(curve[:, 0], grid * (1 + 1e-12), side="right") - 1, 1] for curve in curves]
        low, middle, high = np.quantile(errors, [0.1, 0.5, 0.9], axis=0)
        style = _style(sample, name)
        axes.plot(grid, middle, **style)
        axes.fill_between(grid, low, high, color=style["color"], alpha=0.15, linewidth=0)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=10 * _LINEAR)
    lowest = min(curve[-1, 1] for curves in sample.curves.values() for curve in curves)
    axes.set_ylim(bottom=min(1.5 * lowest, 0) - _LINEAR)
    return _with_legend(figure)


def _profile(sample: Sample, values: np.ndarray, least: float, label: str) -> Figure:
    figure, axes = _blank(label, "share of instances")
    end = 1.2 * max(np.nan_to_num(values).max(), least + 10 * _LINEAR)
    for name, column in zip(sample.methods, values.T, strict=True):
        known = np.sort(column[~np.isnan(column)])
        grid = np.unique([least, *known[:: 1 + len(known) // _POINTS], *known[-1:], end])
        axes.step(grid, np.searchsorted(known, grid + 1e-9) / len(column), where="post", **_style(sample, name))
    axes.set_ylim(0, 1.02)
    return _with_legend(figure)


def _blank(x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.25)
    return figure, axes


def _style(sample: Sample, name: str) -> dict[str, Any]:
    index = sample.methods.index(name)
    return {"color": f"C{index % 10}", "linestyle": _LINES[index // 10 % 4], "label": f" {name[:50]}"}


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles[:20], labels[:20], loc="outside right upper")
    return figure
