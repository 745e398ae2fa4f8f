"""The staircase with its ramps, each batch's value against its start, and the scatter of all structures."""

from typing import TYPE_CHECKING, Any

import numpy as np

from metalot_problems._shared.plots import legends_above
from metalot_problems.backlog.accounting import Batch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_MOST_CURVES = 40
_MOST_LABELS = 30
Plan = list[tuple[Batch, float]]


def plot_nothing(figure: "FigureBase") -> None:
    axes = figure.subplots()
    axes.text(0.5, 0.5, "There is no demand, so nothing is made.", ha="center")
    axes.set_axis_off()


def plot_plan(figure: "FigureBase", plan: Plan) -> None:
    levels, values = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    _staircase(levels, plan)
    _values(values, plan)
    legends_above(levels, values)


def _staircase(axes: "Axes", plan: Plan) -> None:
    instance, events = plan[0][0].instance, plan[0][0].events
    levels = events.levels
    ramp_times = np.array([(start, start + batch.duration) for batch, start in plan]).ravel()
    ramp_levels = np.array([(levels[batch.first], levels[batch.stop]) for batch, _ in plan]).ravel()
    # Each event is drawn twice, before and after its step.
    others = np.append(ramp_times, min(max(instance.earliest_start, 0), ramp_times[0], events.times[0]))
    times = np.concatenate([events.times, events.times, others])
    demanded = np.concatenate([levels[:-1], levels[1:], levels[np.searchsorted(events.times, others)]])
    order = np.lexsort((demanded, times))
    times, demanded = times[order], demanded[order]
    made = np.interp(times, ramp_times, ramp_levels)
    for name, colour, where in (("stock", "C0", made >= demanded), ("backlog", "C3", made <= demanded)):
        axes.fill_between(
            times, demanded, made, where=where, interpolate=True, color=colour, alpha=0.3, linewidth=0, label=name
        )
    axes.plot(times, demanded, color="black", linewidth=1, label="demand")
    axes.plot(times, made, color="C0", linewidth=2, label="production")
    if instance.labels and len(events.times) <= _MOST_LABELS:
        for time, level, row in zip(events.times, levels[1:], events.rows, strict=True):
            axes.annotate(instance.labels[row], (time, level), ha="right", va="bottom", fontsize="x-small")
    axes.set_ylabel("cumulative units")


def _values(axes: "Axes", plan: Plan) -> None:
    curves = plan[:_MOST_CURVES]
    for number, (batch, start) in enumerate(curves):
        opens, closes = batch.window
        margin = (closes - opens) / 4
        starts = np.linspace(min(opens - margin, start), max(closes + margin, start), 80)
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.array([batch.objective(other) for other in starts])
        inside = (starts >= opens) & (starts <= closes)
        axes.plot(starts, values, color="C2", linestyle=":", linewidth=1)
        axes.plot(starts[inside], values[inside], color="C2", label=None if number else "start within the window")
    chosen = [(start, batch.objective(start)) for batch, start in curves]
    title = "chosen start" if len(curves) == len(plan) else f"chosen start (first {len(curves)} batches)"
    axes.plot(*zip(*chosen, strict=True), "o", color="black", markersize=4, label=title)
    axes.set(xlabel="time", ylabel="NPV of a batch" if plan[0][0].instance.objective == "npv" else "cost of a batch")


def plot_structures(figure: "FigureBase", plan: Plan, structures: dict[str, Any]) -> None:
    grid = figure.subplots(2, 3)
    batches = np.array(structures["batches"])
    best, best_overlaps = np.array(structures["npv"]["npv"], float), np.array(structures["npv"]["overlaps"])
    _scatter(grid[0, 0], batches, best, best_overlaps, "NPV with backlogs")
    grid[0, 0].legend()
    _staircase(grid[1, 0], plan)
    grid[1, 0].set(xlabel="time")
    grid[1, 0].set_title("the best structure", fontsize="medium")
    others = (
        ("no-shortage", "NPV without shortages", "gain from allowing backlogs"),
        ("average-cost", "NPV with average-cost starts", "loss from average-cost starts"),
    )
    for (upper, lower), (name, title, difference) in zip(grid.T[1:], others, strict=True):
        if name in structures:
            values, overlaps = np.array(structures[name]["npv"], float), np.array(structures[name]["overlaps"])
            _scatter(upper, batches, values, overlaps, title)
            _scatter(lower, batches, best - values, overlaps | best_overlaps, difference)
        else:
            upper.set_axis_off()
            lower.set_axis_off()
            upper.text(0.5, 0.5, "every plan has a shortage", ha="center")


def _scatter(axes: "Axes", batches: np.ndarray, values: np.ndarray, overlaps: np.ndarray, title: str) -> None:
    for shown, side, colour, name in ((overlaps, 0.12, "0.7", "ramps overlap"), (~overlaps, -0.12, "C0", "feasible")):
        axes.plot(batches[shown] + side, values[shown], ".", markersize=3, color=colour, label=name, rasterized=True)
    axes.locator_params(axis="x", integer=True)
    axes.set_xlabel("batches")
    axes.set_title(title, fontsize="medium")
