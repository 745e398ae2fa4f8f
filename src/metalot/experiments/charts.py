"""The charts that compare final results, and those of a tuning."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metalot.experiments.reporting.drawing import (
    WIDTH,
    Chart,
    clipped,
    error_scale,
    panels,
    plain_numbers,
    shown_methods,
    styles,
    with_legend,
)
from metalot.experiments.sample import Sample
from metalot.experiments.statistics import mean, ranking

_POINTS = 300
_MOST_BOX_PANELS = 6
_OUTCOMES = {
    "pruned": {"label": "dropped early", "color": "#9aa4b0", "s": 18},
    "complete": {"label": "finished a race", "color": "#0b63b0", "s": 30},
    "default": {"label": "the defaults", "color": "#333333", "marker": "s", "s": 40},
    "winner": {"label": "the winner", "color": "#e8710a", "marker": "*", "s": 190},
}


def error_boxes(sample: Sample) -> Chart:
    apart = len(sample.instances) <= _MOST_BOX_PANELS and sample.errors.shape[2] > 1
    groups = list(sample.errors[:, None]) if apart else [sample.errors]
    looks, columns = styles(sample), 2 if len(groups) == 4 else min(len(groups), 3)
    figure, grid = panels(math.ceil(len(groups) / columns), columns, 1.1 + 0.27 * len(looks), sharey=True)
    for number, axes in enumerate(grid.flat):
        if number >= len(groups):
            axes.set_visible(False)
            continue
        errors = [each[~np.isnan(each)] for each in (groups[number][:, index].ravel() for index in looks)]
        for place, (values, look) in enumerate(zip(errors, looks.values(), strict=True)):
            if len(values):
                low, *box, high = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
                axes.plot([low, high], [place] * 2, color=look["color"], linewidth=1, marker="|")
                axes.plot(box[::2], [place] * 2, color=look["color"], linewidth=9, alpha=0.45, solid_capstyle="butt")
                axes.plot(box[1], place, "o", color=look["color"], markersize=5)
        error_scale(axes, "x", errors, 6 if columns < 3 else 3)
        axes.set_yticks(range(len(looks)), [clipped(sample.methods[index]) for index in looks])
        axes.set(xlabel=f"error{sample.unit}", ylim=(len(looks) - 0.4, -0.6))
        axes.set_title(clipped(sample.instances[number]) * apart, loc="left", fontweight="bold", fontsize="medium")
    text = "The dot is the median of the runs, the bar their middle half, and the line their whole range."
    return Chart("Final errors", text, figure)


def critical_difference(sample: Sample) -> Iterator[Chart]:
    if not (ranked := ranking(sample)):
        return
    order = sorted(shown_methods(sample), key=lambda index: ranked.ranks[index])
    ranks, count, half = ranked.ranks[order], len(sample.methods), math.ceil(len(order) / 2)
    groups = alike(ranks, ranked.critical_difference)
    top = 0.7 + 0.45 * len(groups)
    figure = Figure(figsize=(WIDTH, 1.0 + 0.24 * (top + half)), layout="constrained")
    axes, margin = figure.subplots(), 0.04 * (count - 1)
    for place, (index, rank) in enumerate(zip(order, ranks, strict=True)):
        left, name = place < half, clipped(sample.methods[index])
        depth, edge = top + (place if left else len(order) - 1 - place), 1 - margin if left else count + margin
        axes.plot([rank, rank, edge], [0, depth, depth], color=styles(sample)[index]["color"], linewidth=1.2)
        text = f"{name} ({rank:.2f}) " if left else f" ({rank:.2f}) {name}"
        axes.text(edge, depth, text, ha="right" if left else "left", va="center", fontsize=9)
    for level, (first, last) in enumerate(groups):
        axes.plot(ranks[[first, last]], [0.5 + 0.45 * level] * 2, color="black", linewidth=3.5, solid_capstyle="round")
    axes.set(xlim=(1 - margin, count + margin), ylim=(top + half - 0.5, 0), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))
    axes.xaxis.set(ticks_position="top", label_position="top", ticks=range(1, count + 1, math.ceil(count / 15)))
    axes.set_xlabel(f"mean rank; the critical difference is {ranked.critical_difference:.2f}")
    text = (
        f"Mean ranks over {ranked.blocks}, with the best on the left. A black bar joins methods that the Nemenyi test "
        "cannot tell apart at 5 %. It is more cautious than the Wilcoxon tests."
    )
    yield Chart("Critical difference", text, figure)


def alike(ranks: np.ndarray, difference: float) -> list[tuple[int, int]]:
    """The first and last places of each longest stretch of sorted ranks that spans less than the difference."""
    ends = np.searchsorted(ranks, ranks + difference) - 1
    return [(first, int(last)) for first, last in enumerate(ends) if last > max(first, ends[first - 1] * (first > 0))]


def profiles(sample: Sample) -> Chart:
    errors, seconds = mean(sample.errors, 2), mean(sample.seconds, 2)
    excess = errors - np.fmin.reduce(errors, axis=1, keepdims=True)
    ratios = np.where(np.isnan(errors), np.nan, seconds / np.fmin.reduce(seconds, axis=1, keepdims=True))
    figure, ((quality, speed),) = panels(1, 2, 3.6, sharey=True)
    _profile(quality, sample, excess, 0.0)
    error_scale(quality, "x", [excess])
    _profile(speed, sample, ratios, 1.0)
    quality.set(xlabel=f"error{sample.unit} above the best method's", ylabel="share of instances", ylim=(0, 1.03))
    speed.set(xlabel="time as a multiple of the fastest method's", xscale="log")
    plain_numbers(speed.xaxis)
    text = "The share of instances on which a method is that close to the best one, in quality and in time."
    return Chart("Performance profiles", text, with_legend(figure, sample))


def tuning_charts(tuning: dict[str, Any]) -> Iterator[Chart]:
    trials = [each for each in tuning["history"] if each["score"] is not None]
    figure, ((axes,),) = panels(1, 1, 3.8)
    for outcome, look in _OUTCOMES.items():
        if chosen := [each for each in trials if outcome == (each["outcome"] if each["trial"] else "default")]:
            axes.scatter([each["trial"] for each in chosen], [each["score"] for each in chosen], zorder=2, **look)
    for earlier, later in pairwise(trials):
        if earlier["race"] != later["race"]:
            axes.axvline(later["trial"] - 0.5, color="#d8dde4", linewidth=1, zorder=1)
    axes.set(xlabel="trial", ylabel="score against the winner")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(False, axis="x")
    figure.legend(loc="outside upper center", ncols=4)
    text = (
        "A score says how much worse a trial's runs ranked than the winner's on the same instances and seeds, in "
        "standard deviations of all runs there. That of a trial with few runs is rough. Lines part the races. Of the "
        "last three, the winner is the one with the least mean error, or where errors do not add up, the least score."
    )
    yield Chart("The trials' history", text, figure)
    if shares := tuning["importance"]:
        figure, ((axes,),) = panels(1, 1, 0.9 + 0.28 * len(shares))
        axes.barh([clipped(name) for name in shares], [100 * share for share in shares.values()], color="#0b63b0")
        axes.set(xlabel="share of the effect, in per cent", axisbelow=True)
        axes.invert_yaxis()
        text = "How far the predicted score moves when one parameter is drawn anew, by a model of all the trials."
        yield Chart("Which parameters mattered", text, figure)


def _profile(axes: Axes, sample: Sample, values: np.ndarray, least: float) -> None:
    end = 1.2 * np.nan_to_num(values).max() or 1.0
    for index, look in styles(sample).items():
        known = np.sort(values[~np.isnan(values[:, index]), index])
        grid = np.unique([least, *known[:: 1 + len(known) // _POINTS], *known[-1:], max(end, 1.2 * least)])
        axes.step(grid, np.searchsorted(known, grid * (1 + 1e-9), side="right") / len(values), where="post", **look)
