"""Slow and obvious ways to the same answers."""

from itertools import product

import numpy as np
from scipy.optimize import linprog


def plans(periods):
    return ((1, *later) for later in product((0, 1), repeat=periods - 1))


def waits(plan):
    return np.array([period - max(at for at in range(period + 1) if plan[at]) for period in range(len(plan))])


def cost(plan, demand):
    return sum(plan) + sum(int(wait) * amount for wait, amount in zip(waits(plan), demand, strict=True))


def optimum(demand):
    return min(cost(plan, demand) for plan in plans(len(demand)))


def supremum(weights, periods, cap):
    """A Charnes-Cooper programme for each pair of plans, with every period empty, extending or setting up."""
    worst, unit = 1.0, np.eye(periods)
    for fates in product(("empty", "extends", "sets up"), repeat=periods - 1):
        rows, start = [(-unit[0], 0, 1), *((row, cap, 0) for row in unit)], 0
        for period, fate in enumerate(fates, 1):
            test = np.array(weights[period - start - 1]) @ unit[start : period + 1]
            rows.append((unit[period], 0, 0) if fate == "empty" else (-unit[period], 0, 1))
            rows += {"empty": [], "extends": [(test, 1, 0)], "sets up": [(-test, -1, 1)]}[fate]
            start = period if fate == "sets up" else start
        matrix, limits, strict = map(np.array, zip(*rows, strict=True))
        inside = linprog([0] * periods + [-1], np.c_[matrix, strict], limits)
        if inside.status or -inside.fun < 1e-7:
            continue
        own = (1, *(fate == "sets up" for fate in fates))
        for rival in plans(periods):
            gains, scaling = -np.r_[waits(own), sum(own)], [np.r_[waits(rival), sum(rival)]]
            worst = max(worst, -linprog(gains, np.c_[matrix, -limits], 0 * limits, scaling, [1]).fun)
    return worst


def random_weights(seed, periods):
    """By the seed, a rule that ignores its first demand, its latest, or neither. Halves make many ties."""
    rng = np.random.default_rng(seed)
    rows = [(rng.integers(-1, 6, length) / 2).tolist() for length in range(2, periods + 1)]
    for row in rows:
        if seed % 3 < 2:
            row[-(seed % 3)] = 0
    return rows
