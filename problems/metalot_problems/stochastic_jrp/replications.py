"""The plain simulation behind every reported cost. It follows real stock levels, and uses no formula."""

import math
from typing import NamedTuple

import numpy as np

from metalot.plugin import Solution
from metalot_problems.stochastic_jrp.model import GroupInstance, Rule

# Keeps these random numbers apart from those that a search with the same seed has seen.
_FRESH = 1
_LEAST_CYCLES = 10


class Events(NamedTuple):
    times: np.ndarray
    items: np.ndarray
    units: np.ndarray


def draw_customers(group: GroupInstance, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Which item each customer wants, and how many units."""
    items = rng.choice(len(group.arrival_rate), count, p=group.arrival_rate / group.arrival_rate.sum())
    units = np.ones(count, np.int64)
    for item, sizes in enumerate(group.sizes):
        if sizes.last > 1:
            own = np.flatnonzero(items == item)
            units[own] = rng.choice(sizes.values, len(own), p=sizes.mass)
    return items, units


def place_orders(rule: Rule, deficits: list[int], demands: Events, end: float) -> Events:
    """One event for each item in each order."""
    can, must, quantity, review = rule.can, rule.must, rule.quantity, rule.period
    lines: list[tuple[float, int, int]] = []
    ready: set[int] = set()
    total = 0

    def order(time: float) -> None:
        for item in sorted(ready):
            lines.append((time, item, deficits[item]))
            deficits[item] = 0
        ready.clear()

    for time, item, units in zip(*(column.tolist() for column in demands), strict=True):
        if time > review:
            order(review)
            review = (time // rule.period + 1) * rule.period
        deficits[item] = deficit = deficits[item] + units
        total += units
        if deficit >= can[item]:
            ready.add(item)
        if deficit >= must[item] or total >= quantity:
            order(time)
            total = 0
    if review < end:
        order(review)
    table = np.array(lines).reshape(-1, 3)
    return Events(table[:, 0], table[:, 1].astype(np.int64), table[:, 2].astype(np.int64))


def history(
    group: GroupInstance, rule: Rule, end: float, rng: np.random.Generator
) -> tuple[np.ndarray, Events, Events]:
    """The stock at time 0, and the demands and orders up to `end`. Each item starts somewhere within its cycle."""
    count = rng.poisson(group.arrival_rate.sum() * end)
    demands = Events(np.sort(rng.uniform(0, end, count)), *draw_customers(group, count, rng))
    steps = np.array([np.gcd.reduce(sizes.values[sizes.mass > 0]) for sizes in group.sizes])
    deficits = (rng.random(len(steps)) * -(-np.array(rule.can) // steps)).astype(np.int64) * steps
    deficits[group.arrival_rate == 0] = 0
    return rule.order_up_to - deficits, demands, place_orders(rule, deficits.tolist(), demands, end)


def _replicate(group: GroupInstance, rule: Rule, length: float, rng: np.random.Generator) -> tuple[float, np.ndarray]:
    """Joint orders a time unit; and by item, orders, stock, backorders, units demanded and units filled."""
    # A warm-up of random length starts the count at a random point of the order cycle.
    start = group.lead_time.max() + length * rng.uniform(0.1, 0.2)
    end, count = start + length, len(rule.can)
    opening, demands, orders = history(group, rule, end, rng)
    times = np.concatenate([np.zeros(count), demands.times, orders.times + group.lead_time[orders.items]])
    items = np.concatenate([np.arange(count), demands.items, orders.items])
    changes = np.concatenate([0 * opening, -demands.units, orders.units])
    ranked = np.lexsort((times, items.astype(np.int16)))
    times, items, changes = times[ranked], items[ranked], changes[ranked]
    firsts, totals = np.searchsorted(items, np.arange(count)), changes.cumsum()
    levels = totals + (opening - totals[firsts])[items]
    until = np.roll(times, -1)
    until[firsts - 1] = end
    spans = until.clip(start, end) - times.clip(start, end)
    demanded = np.where(times >= start, np.maximum(-changes, 0), 0)
    filled = (levels + demanded).clip(0, demanded)
    counted = orders.times >= start
    sums = [np.bincount(orders.items[counted], minlength=count)]
    for weights in (spans * np.maximum(levels, 0), spans * np.maximum(-levels, 0), demanded, filled):
        sums.append(np.bincount(items, weights))
    return len(np.unique(orders.times[counted])) / length, np.array(sums) / length


def estimate(group: GroupInstance, rule: Rule, seed: int) -> Solution:
    """Averages for a time unit over independent replications, with a 95 % confidence interval for the cost."""
    from scipy.special import stdtrit

    cycle = group.cycle if rule.period == math.inf else rule.period
    length = max(group.customers / group.arrival_rate.sum(), _LEAST_CYCLES * cycle)
    streams = np.random.default_rng([seed, _FRESH]).spawn(group.replications)
    joint, by_item = map(np.array, zip(*(_replicate(group, rule, length, rng) for rng in streams), strict=True))
    orders, stock, backorders, demanded, filled = by_item.transpose(1, 0, 2)
    parts = {
        "major_setup_cost": group.major_setup * joint,
        "setup_cost": orders @ group.setup,
        "holding_cost": stock @ group.holding,
        "backorder_cost": backorders @ group.backorder,
    }
    costs = np.sum(list(parts.values()), axis=0)
    margin = stdtrit(len(costs) - 1, 0.975) * costs.std(ddof=1) / math.sqrt(len(costs))
    asked = demanded.sum(axis=0)
    return {
        "cost": float(costs.mean()),
        "confidence_interval": [float(costs.mean() - margin), float(costs.mean() + margin)],
        **{name: float(part.mean()) for name, part in parts.items()},
        "joint_order_rate": float(joint.mean()),
        "order_rate": orders.mean(axis=0),
        "fill_rate": np.divide(filled.sum(axis=0), asked, out=np.ones(len(asked)), where=asked > 0),
        "average_stock": stock.mean(axis=0),
    }
