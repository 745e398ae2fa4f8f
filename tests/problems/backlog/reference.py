"""Random instances, and answers that share no formula with the plugin."""

import numpy as np

import metalot

KINDS = {
    "npv": {},
    "paid-at-end": {"setup_paid": "end"},
    "average-cost": {"objective": "average-cost"},
    "no-shortage": {"shortages": False, "earliest_start": -60},
    "no-shortage-cost": {"shortages": False, "earliest_start": -60, "objective": "average-cost"},
}


def random_problem(seed, kind="npv", events=None, **changes):
    rng = np.random.default_rng(seed)
    count = events or rng.integers(1, 8)
    fields = {
        "times": np.cumsum(rng.integers(1, 5, count)),
        "demand": rng.integers(1, 13, count),
        "setup": rng.choice([0, 1, 5, 36]),
        "production_rate": rng.choice([2, 3, 5, 10, 30]),
        "unit": rng.choice([0, 4, 10, 10]),
        "price": 15,
        "interest_rate": rng.choice([0.02, 0.1, 0.4]),
        "earliest_start": rng.choice([-20, 0, 0, 3]),
    }
    return metalot.load("backlog", fields | KINDS[kind] | changes)


def integrated(instance, first, stop, starts, slices=40):
    """A batch's objective at each start, as a sum over thin slices of its units. Events must be in order."""
    sizes = np.repeat(instance.demand[first:stop] / slices, slices)
    due = np.repeat(instance.times[first:stop], slices)
    made = np.asarray(starts, float)[:, None] + (np.cumsum(sizes) - sizes / 2) / instance.production_rate
    if instance.objective == "average-cost":
        holding, backorder = instance.cost_rates
        return instance.setup + np.maximum(holding * (due - made), backorder * (made - due)) @ sizes
    paid = np.asarray(starts) + (instance.setup_paid == "end") * sizes.sum() / instance.production_rate
    rate = instance.interest_rate
    flows = instance.price * np.exp(-rate * np.maximum(made, due)) - instance.unit * np.exp(-rate * made)
    return flows @ sizes - instance.setup * np.exp(-rate * paid)


def best_on_grid(instance, points=400):
    """The best plan whose batches wait for each other on a grid of idle times, whatever their own best starts."""
    sign, count = (1 if instance.objective == "npv" else -1), len(instance.times)
    busy = np.append(0, np.cumsum(instance.demand)) / instance.production_rate
    upper, lower = instance.times - busy[1:], instance.times - busy[:-1]
    idle = np.concatenate([upper, lower, np.linspace(upper.min(), lower.max(), points)])
    idle = np.unique(np.maximum(idle, instance.earliest_start))
    best = np.full((count + 1, len(idle)), -np.inf)
    best[0] = 0
    for stop in range(1, count + 1):
        for first in range(stop):
            latest = lower[first:stop].max() if instance.shortages else upper[first:stop].min()
            values = best[first] + sign * integrated(instance, first, stop, idle + busy[first])
            values[idle > max(latest, instance.earliest_start)] = -np.inf
            best[stop] = np.maximum(best[stop], np.maximum.accumulate(values))
    return sign * best[-1, -1]
