"""The least cost against the cycle length, and the net stock over time."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Solution
from metalot_problems._shared.plots import legends_above
from metalot_problems.epq.encoding import PolicyEncoding
from metalot_problems.epq.exact import line_optima
from metalot_problems.epq.model import EpqInstance, cost_breakdown
from metalot_problems.epq.pieces import CYCLE, best_level

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_CYCLES_SHOWN = 3


def plot_policy(figure: "FigureBase", encoding: PolicyEncoding, solution: Solution) -> None:
    costs, stock = figure.subplots(2, 1, height_ratios=(3, 2))
    _cost_curve(costs, encoding, solution)
    _net_stock(stock, encoding.instance, solution)
    legends_above(costs, stock)


def _cost_curve(axes: "Axes", encoding: PolicyEncoding, solution: Solution) -> None:
    demand_rate, cost = encoding.instance.demand_rate, sum(cost_breakdown(encoding.instance, solution).values())

    def least_costs(cycles: np.ndarray) -> np.ndarray:
        unit_costs = encoding.lot_cost(demand_rate * cycles) / (demand_rate * cycles)
        levels = [best_level(encoding.costs, *point) for point in zip(unit_costs, cycles, strict=True)]
        return encoding.average_cost(np.array(levels), cycles)

    # A line's optimum is a local minimum if that line is the cheapest there.
    slopes, intercepts = encoding.lines
    optima = line_optima(encoding.costs, encoding.lines)[:, CYCLE]
    cheapest = [np.argmin(slopes * demand_rate * cycle + intercepts) for cycle in optima]
    minima = optima[cheapest == np.arange(len(optima))]
    marked = np.append(minima, solution["cycle"])
    cycles = np.linspace(marked.min() / 2, marked.max() * 1.6, 500)
    axes.plot(cycles, least_costs(cycles), label="cost at the best order-up-to level")
    axes.plot(minima, least_costs(minima), "o", color="C1", fillstyle="none", markersize=9, label="local minima")
    axes.plot(solution["cycle"], cost, "o", color="black", markersize=4, label="this policy")
    axes.set(xlabel="cycle length", ylabel="cost for a unit of time")


def _net_stock(axes: "Axes", instance: EpqInstance, solution: Solution) -> None:
    policy = instance.policy(solution["order_up_to"], solution["cycle"])
    turns = np.arange(2 * _CYCLES_SHOWN + 1)
    times = turns // 2 * policy["cycle"] + turns % 2 * policy["production_time"]
    levels = np.where(turns % 2, policy["order_up_to"], -policy["largest_backlog"])
    axes.plot(times, levels, color="black", linewidth=1)
    for name, colour, where in (("stock", "C0", levels > 0), ("backlog", "C3", levels < 0)):
        axes.fill_between(
            times, levels, where=where, interpolate=True, color=colour, alpha=0.3, linewidth=0, label=name
        )
    axes.set(xlabel="time", ylabel="net stock")
