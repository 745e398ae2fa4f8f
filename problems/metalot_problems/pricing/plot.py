"""Prices by period, or profit against the one price, above the lots."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Solution, label_axis
from metalot_problems._shared.plots import legends_above
from metalot_problems.pricing.accounts import cycles, ledger
from metalot_problems.pricing.model import ConstantInstance, DynamicInstance
from metalot_problems.pricing.plans import Planner

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_MOST_PLANS = 300
_MOST_PERIODS = 2000


def plot_prices(figure: "FigureBase", instance: DynamicInstance, solution: Solution) -> None:
    ledgers = [ledger(instance, plan) for plan in cycles(solution)]
    columns = {name: np.concatenate([one[name] for one in ledgers])[:_MOST_PERIODS] for name in ledgers[0]}
    prices, lots = figure.subplots(2, 1, sharex=True)
    periods = np.arange(1, len(columns["price"]) + 1)
    prices.stairs(columns["price"], np.append(periods - 0.5, periods[-1] + 0.5), baseline=None, label="price")
    for marked, marker, name in (
        (columns["production"] > 0, "C0o", "setup"),
        (columns["sales"] == 0, "C3x", "no sales"),
    ):
        if marked.any():
            prices.plot(periods[marked], columns["price"][marked], marker, markersize=4, label=name)
    prices.set_ylabel("price")
    legends_above(prices)
    _plot_lots(lots, columns, None if "cycles" in solution else instance.labels)
    if "cycles" in solution:
        repeats = (f"{plan['repeats']:,} × {len(plan['price']):,}" for plan in solution["cycles"])
        lots.set_xlabel(f"period, with each cycle shown once ({' and '.join(repeats)} periods)")
    elif instance.horizon > _MOST_PERIODS:
        lots.set_xlabel(f"period (the first {_MOST_PERIODS:,})")


def plot_profit(figure: "FigureBase", instance: ConstantInstance, solution: Solution) -> None:
    profits, lots = figure.subplots(2, 1, height_ratios=(3, 2))
    planner, chosen = Planner(instance), solution["price"]
    low, high = max(planner.low, 0.6 * chosen), min(planner.high, 1.5 * chosen)
    if chosen == planner.high:
        low = min(low, planner.promising_range()[0])
    most = min(_MOST_PLANS, 2_000_000 // instance.horizon)
    points, changes = planner.plan_changes(low, high, most)
    fixed, slope = np.array([(point.line.fixed, point.line.slope) for point in points]).T

    def profit(prices: np.ndarray) -> np.ndarray:
        effects = planner.effect.at(prices) if planner.total_scale else np.zeros(len(prices))
        costs = (fixed + slope * effects[:, None]).min(axis=1)
        return prices * (planner.total_base + planner.total_scale * effects) - costs

    prices = np.union1d(np.linspace(low, high, 400), changes)
    profits.plot(prices, profit(prices), label="profit with the best plan")
    if changes:
        name = "the plan changes" if len(points) < most else "some of the plan changes"
        profits.plot(changes, profit(np.array(changes)), "|", color="black", markersize=9, label=name)
    profits.plot(chosen, planner.plan(chosen)[0], "o", color="C1", label=f"chosen price, {chosen:.6g}")
    profits.set(xlabel="price", ylabel="profit")
    legends_above(profits)
    _plot_lots(lots, ledger(instance, solution), instance.labels)


def _plot_lots(axes: "Axes", columns: dict[str, np.ndarray], labels: list[str] | None) -> None:
    edges = np.arange(len(columns["price"]) + 1) + 0.5
    axes.stairs(columns["production"], edges, fill=True, color="C0", label="production")
    lost = columns["demand"] > columns["sales"] * (1 + 1e-6)
    if lost.any():
        axes.stairs(columns["demand"] * lost, edges, fill=True, color="C3", label="lost sales")
    axes.stairs(columns["demand"], edges, baseline=None, color="black", label="demand")
    axes.set(xlabel="period", ylabel="units")
    label_axis(axes.xaxis, labels and labels[: len(edges) - 1])
    legends_above(axes)
