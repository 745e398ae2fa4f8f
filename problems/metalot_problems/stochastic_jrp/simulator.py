"""The compiled simulator that a search runs every policy through, always on the same customers.

When orders go out depends only on the deficits, not on the order-up-to levels. So one pass records how long each
deficit lasts, and each item's best level then follows from its exact cost rates. That takes the levels out of the
genome, and the lead-time demand and the gaps between customers out of the noise.
"""

from typing import NamedTuple

import numpy as np

from metalot.plugin import compiled
from metalot_problems._shared.stocked_item import Item
from metalot_problems.stochastic_jrp.model import GroupInstance
from metalot_problems.stochastic_jrp.replications import draw_customers


class Scenario(NamedTuple):
    items: np.ndarray
    units: np.ndarray
    # How far through its cycle each item starts.
    phases: np.ndarray
    customer_rate: float
    major_setup: float
    # By item: the demand rate, setup, holding and backorder.
    terms: np.ndarray
    # Item i's cost rates are rates[starts[i]:starts[i + 1]], from the position firsts[i] on, and linear outside.
    rates: np.ndarray
    starts: np.ndarray
    firsts: np.ndarray

    @classmethod
    def draw(cls, group: GroupInstance, items: list[Item], customers: int, seed: int) -> "Scenario":
        rng = np.random.default_rng(seed)
        tables = [item.cost_rates(item.exposure.values) for item in items]
        return cls(
            *draw_customers(group, customers, rng),
            rng.random(len(items)),
            float(group.arrival_rate.sum()),
            float(group.major_setup),
            np.column_stack([group.demand_rates, group.setup, group.holding, group.backorder]),
            np.concatenate(tables),
            np.cumsum([0, *map(len, tables)]),
            np.array([item.exposure.first for item in items]),
        )


@compiled
def simulate(scenario: Scenario, quantity: int, can: np.ndarray, must: np.ndarray, levels: np.ndarray) -> float:
    """The cost a time unit of a `Rule` without reviews. Writes the best order-up-to levels into `levels`."""
    count, items, units = len(can), scenario.items, scenario.units
    offsets, deficits = np.zeros(count + 1, np.int64), np.zeros(count, np.int64)
    changed, orders, ordered = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    for item in range(count):
        # A deficit that can be ordered does not outlast the next trigger.
        offsets[item + 1] = offsets[item] + min(must[item], can[item] + quantity)
        deficits[item] = int(scenario.phases[item] * can[item])
    # Time is counted in customers.
    dwell = np.zeros(offsets[count], np.int64)
    total = joint_orders = now = 0
    # The customers repeat until the next order, as a cycle cut short would favour some quantities.
    while now < 2 * len(items):
        customer = now if now < len(items) else now - len(items)
        item, now = items[customer], now + 1
        dwell[offsets[item] + deficits[item]] += now - changed[item]
        changed[item] = now
        deficits[item] += units[customer]
        total += units[customer]
        if deficits[item] >= must[item] or total >= quantity:
            total, placed = 0, 0
            for other in range(count):
                if deficits[other] >= can[other]:
                    if other != item:
                        dwell[offsets[other] + deficits[other]] += now - changed[other]
                    ordered[other] += deficits[other]
                    orders[other] += 1
                    deficits[other], changed[other], placed = 0, now, 1
            joint_orders += placed
            if now >= len(items):
                break
    cost = scenario.major_setup * scenario.customer_rate * joint_orders / now
    for item in range(count):
        dwell[offsets[item] + deficits[item]] += now - changed[item]
        demand_rate = scenario.terms[item, 0]
        lot = ordered[item] / orders[item] if orders[item] else can[item] + 0.0
        # One imagined cycle through all deficits keeps a slow item from being fitted to its few customers.
        imagined = scenario.customer_rate / demand_rate if demand_rate else 0.0
        levels[item], rate = _best_level(scenario, item, dwell[offsets[item] : offsets[item + 1]], can[item], imagined)
        cost += rate + scenario.terms[item, 1] * demand_rate / lot
    return cost


@compiled
def _best_level(scenario: Scenario, item: int, dwell: np.ndarray, can: int, imagined: float) -> tuple[int, float]:
    """By bisection, as the average cost rate is convex in the level."""
    seen = len(dwell)
    while seen > can and not dwell[seen - 1]:
        seen -= 1
    low = scenario.firsts[item]
    high = low + scenario.starts[item + 1] - scenario.starts[item] + seen
    while low < high:
        middle = (low + high) // 2
        here = _average_rate(scenario, item, middle, dwell[:seen], can, imagined)
        if _average_rate(scenario, item, middle + 1, dwell[:seen], can, imagined) < here:
            low = middle + 1
        else:
            high = middle
    return low, _average_rate(scenario, item, low, dwell[:seen], can, imagined)


@compiled
def _average_rate(scenario: Scenario, item: int, level: int, dwell: np.ndarray, can: int, imagined: float) -> float:
    rates = scenario.rates[scenario.starts[item] : scenario.starts[item + 1]]
    holding, backorder, top = scenario.terms[item, 2], scenario.terms[item, 3], level - scenario.firsts[item]
    total = time = 0.0
    for deficit in range(len(dwell)):
        place = min(max(top - deficit, 0), len(rates) - 1)
        beyond = top - deficit - place
        weight = dwell[deficit] + (imagined if deficit < can else 0.0)
        total += weight * (rates[place] + (holding if beyond > 0 else -backorder) * beyond)
        time += weight
    return total / time
