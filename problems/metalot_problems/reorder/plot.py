"""Why a policy sits where it does, and the stock that it leads to."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Solution, label_axis
from metalot_problems._shared.plots import legends_above
from metalot_problems._shared.pmf import Pmf
from metalot_problems._shared.stocked_item import Item
from metalot_problems.reorder.forecast import Forecast, HistoryInstance
from metalot_problems.reorder.normal_model import NormalItem
from metalot_problems.reorder.report import total_cost

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_MOST_POINTS = 400


def plot_discrete(
    figure: "FigureBase", item: Item, low: int, positions: np.ndarray, shares: np.ndarray, cost: float
) -> None:
    rates, levels = figure.subplots(2, 1)
    high = int(positions[0])
    margin = 2 + (high - low) // 4
    shown = np.unique(np.linspace(low - margin, high + margin, _MOST_POINTS).round().astype(np.int64))
    rates.axvspan(low + 0.5, high + 0.5, alpha=0.15, label=f"positions of the policy, {low + 1:,} to {high:,}")
    rates.plot(shown, item.cost_rates(shown), marker="." if len(shown) < 80 else None, label="holding and backorders")
    rates.axhline(cost, color="black", linestyle="--", label="the policy's average, with setups")
    rates.set(xlabel="inventory position", ylabel="cost a time unit", ylim=(0, 2 * cost or None))
    label_axis(rates.xaxis, None)
    position = Pmf.of(np.bincount(positions - low, shares), low)
    level = position + Pmf(-item.exposure.last, item.exposure.mass[::-1])
    visible = level.mass > 1e-3 * level.mass.max()
    for part, colour, name in ((level.values < 0, "C3", "backorders"), (level.values >= 0, "C0", "in stock")):
        if len(kept := np.flatnonzero(part & visible)):
            stride = 1 + len(kept) // _MOST_POINTS
            edges = np.append(np.arange(kept[0], kept[-1] + 1, stride), kept[-1] + 1)
            heights = np.add.reduceat(level.mass[: edges[-1]], edges[:-1]) / np.diff(edges)
            levels.stairs(heights, level.first + edges - 0.5, fill=True, color=colour, label=name)
    levels.set(xlabel="inventory level", ylabel="probability")
    legends_above(rates, levels)


def plot_quantities(costs: "Axes", points: "Axes | None" = None, *, item: NormalItem, solution: Solution) -> None:
    """The cost and the reorder point against the quantity, each quantity with its best reorder point."""
    chosen = solution["quantity"]
    quantities = np.linspace(0.25, 2.5, 100) * (chosen or item.deviation or 1)
    curve = [item.solution(item.best_safety(quantity), quantity) for quantity in quantities.tolist()]
    costs.plot(quantities, list(map(total_cost, curve)), color="black", label="total")
    for name in ("setup", "holding", "backorder")[: 3 if item.terms.backorder else 2]:
        costs.plot(quantities, [policy[f"{name}_cost"] for policy in curve], label=name)
    costs.plot(chosen, total_cost(solution), "o", color="C3", label=f"Q = {chosen:,.6g}")
    costs.set(ylabel="cost a time unit", ylim=(0, None))
    (points or costs).set_xlabel("order quantity")
    legends_above(costs)
    if points:
        points.plot(quantities, [policy["reorder_point"] for policy in curve], label="best reorder point")
        points.axhline(item.mean, color="grey", linestyle="--", label="mean lead-time demand")
        points.plot(chosen, solution["reorder_point"], "o", color="C3", label=f"R = {solution['reorder_point']:,.6g}")
        points.set_ylabel("units")
        legends_above(points)


def plot_history(axes: "Axes", history: HistoryInstance, forecast: Forecast) -> None:
    count = len(history.demand)
    periods, ahead = np.arange(1, count + 1), np.arange(1, 3 + count // 6)
    expected = np.maximum(forecast.level + forecast.trend * ahead, 0)
    axes.plot(periods, history.demand, color="black", marker="." if count <= 120 else None, label="demand")
    axes.plot([*periods, *(count + ahead)], [*forecast.past, *expected], label="forecast")
    band = np.maximum(expected - forecast.mad, 0), expected + forecast.mad
    axes.fill_between(count + ahead, *band, alpha=0.2, label="± MAD")
    axes.set(xlabel="period", ylabel="units")
    label_axis(axes.xaxis, history.labels)
    legends_above(axes)
