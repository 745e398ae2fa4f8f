"""A simulated stretch of time, to show how the items' orders fall together."""

import math
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Solution
from metalot_problems._shared.plots import legends_above
from metalot_problems.stochastic_jrp.model import GroupInstance, Rule
from metalot_problems.stochastic_jrp.replications import history

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_MOST_ITEMS, _CYCLES = 6, 8
_LEVELS = {"order_up_to": ("order-up-to", "C2"), "can_order": ("can-order", "C1"), "reorder_point": ("reorder", "C3")}


def plot_positions(figure: "FigureBase", group: GroupInstance, solution: Solution) -> None:
    count = len(group.arrival_rate)
    rule = Rule.of(solution, count)
    end = _CYCLES * max(group.cycle, rule.period if rule.period < math.inf else 0)
    opening, demands, orders = history(group, rule, end, np.random.default_rng(0))
    shown = np.sort(np.argsort(-group.arrival_rate, kind="stable")[:_MOST_ITEMS])
    panels = figure.subplots(len(shown), 1, sharex=True, squeeze=False)[:, 0]
    for axes, item in zip(panels, shown, strict=True):
        taken, ordered = demands.items == item, orders.items == item
        times = np.concatenate([[0], demands.times[taken], orders.times[ordered], [end]])
        changes = np.concatenate([[opening[item]], -demands.units[taken], orders.units[ordered], [0]])
        ranked, across = times.argsort(kind="stable"), axes.get_xaxis_transform()
        axes.vlines(np.unique(orders.times), 0, 1, transform=across, color="lightgrey", label="an order")
        axes.step(times[ranked], changes[ranked].cumsum(), where="post", label="inventory position")
        for key, (name, colour) in _LEVELS.items():
            if key in solution:
                axes.axhline(solution[key][item], color=colour, linestyle="--", linewidth=1, label=f"{name} level")
        axes.set_ylabel(group.labels[item][:16] if group.labels else f"item {item + 1}", rotation=0, ha="right")
    legends_above(panels[0])
    panels[-1].set_xlabel("time" if count == len(shown) else f"time; the {len(shown)} busiest of {count} items")
