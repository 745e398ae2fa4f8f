"""Direct minimisation of the average cost, sharing no formula with the plugin."""

import numpy as np
from scipy.optimize import minimize_scalar


def average_cost(instance, level, cycle, line=None):
    """The trapezoid rule on the falling and the rising phase of a cycle, which is exact between breakpoints."""
    demand, rate = instance.demand_rate, instance.production_rate or np.inf
    costs = instance.cost_slopes * demand * cycle + instance.cost_intercepts
    lot = costs.min() if line is None else costs[line]
    bottom = level - demand * cycle * (1 - demand / rate)
    breaks = np.append(0, [] if instance.holding_breakpoints is None else instance.holding_breakpoints)
    levels = np.concatenate([[bottom], breaks[breaks < level], [level]])
    rates = np.clip(levels[:, None] - breaks, 0, np.diff(breaks, append=np.inf)) @ instance.holding_slopes
    rates += np.where(levels < 0, -instance.backorder, instance.carrying_charge * lot / (demand * cycle)) * levels
    return (instance.setup + lot + np.trapezoid(rates, levels) * (1 / demand + 1 / (rate - demand))) / cycle


def direct_minimum(instance):
    swing = instance.demand_rate * (1 - instance.demand_rate / (instance.production_rate or np.inf))

    def least(function, bounds):
        return minimize_scalar(function, bounds=bounds, method="bounded", options={"xatol": 1e-7}).fun

    def over_levels(cycle, line):
        return least(lambda share: average_cost(instance, share * swing * cycle, cycle, line), (0, 1))

    lines = range(len(instance.cost_slopes))
    return min(least(lambda log, line=line: over_levels(np.exp(log), line), (-6, 6)) for line in lines)
