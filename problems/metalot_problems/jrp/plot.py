"""Which orders each item joins, and its cycle beside the one it would choose alone."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Solution
from metalot_problems._shared.plots import named_items
from metalot_problems.jrp.model import Family, JrpInstance

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_MOST_ORDERS = 48


def plot_policy(figure: "FigureBase", instance: JrpInstance, solution: Solution) -> None:
    period, multipliers = solution["basic_period"], np.array(solution["multipliers"])
    calendar, cycles = figure.subplots(1, 2, width_ratios=[3, 2])
    shown, names = named_items(instance.names(len(multipliers)))
    orders = np.arange(min(max(2 * multipliers.max(), 6), _MOST_ORDERS) + 1)
    row, order = np.nonzero(orders % multipliers[shown, None] == 0)
    calendar.vlines(orders * period, -0.5, len(shown) - 0.5, "lightgrey", linewidth=0.6, zorder=0)
    calendar.scatter(order * period, row, s=20)
    calendar.set_yticks(range(len(shown)), names)
    some = "" if len(shown) == len(multipliers) else f" ({len(shown)} of {len(multipliers):,})"
    calendar.set(xlabel="time of the order", ylabel=f"item{some}", ylim=(len(shown) - 0.5, -0.5))
    own = Family.of(instance).own_cycles / period
    cycles.axline((0, 0), slope=1, color="lightgrey", linewidth=0.8, zorder=0)
    cycles.scatter(own, multipliers, s=20)
    cycles.set(xlabel="best cycle alone, in basic periods", ylabel="multiplier")
