"""What needs no simulation: Viswanathan's periodic policy, independent control, and a lower bound."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run, Solution
from metalot_problems._shared.reorder_policies import best_ss, ss_bound, ss_occupancy
from metalot_problems._shared.stocked_item import Item
from metalot_problems.stochastic_jrp.model import GroupInstance


class Periodic(NamedTuple):
    """The policy, and why the grid was not finished."""

    solution: Solution
    stopped_by: str | None


def default_periods(group: GroupInstance) -> list[float]:
    """From 1/16 to 4 times the estimated cycle, 9 % apart and rounded to three digits."""
    return [float(f"{group.cycle * 2 ** (step / 8):.3g}") for step in range(-32, 17)]


def best_periodic(group: GroupInstance, items: list[Item], periods: list[float], run: Run) -> Periodic:
    """Viswanathan (1997): minimise (7.60). The likeliest periods go first, in case time runs out."""
    best: Solution = {"formula_cost": math.inf}
    # Reviewing less often never helps an item, so these floors rule out most periods before all items are solved.
    floors = [ss_bound(item) for item in items]
    for period in sorted(periods, key=lambda period: abs(math.log(period / group.cycle))):
        cost, reviewed = group.major_setup / period + sum(floors), []
        for item, rate, sizes, floor in zip(items, group.arrival_rate.tolist(), group.sizes, floors, strict=True):
            if cost >= best["formula_cost"]:
                break
            own = Item.accruing(period, rate, sizes, item.lead_time_demand, item.setup, item.holding, item.backorder)
            policy, stopped_by = best_ss(own, run)
            if "review_period" in best and (stopped_by := stopped_by or run.expired()):
                return Periodic(best, stopped_by)
            cost += policy.cost - floor
            reviewed.append((policy, ss_occupancy(own, policy.low, policy.high)[2] * period))
        if cost < best["formula_cost"]:
            idle = math.prod(1 - chance for _, chance in reviewed)
            best = {
                "policy": "periodic",
                "review_period": period,
                "reorder_point": [policy.low for policy, _ in reviewed],
                "order_up_to": [policy.high for policy, _ in reviewed],
                "formula_cost": cost,
                # The items are independent, so the chance of a review without any order is a product.
                "expected_cost": cost - idle * group.major_setup / period,
            }
    return Periodic(best, run.expired())


def independent(group: GroupInstance, items: list[Item], run: Run) -> Solution:
    """Each item has its own best (s, S) policy under continuous review, and pays the major setup itself."""
    policies = [best_ss(replace(item, setup=item.setup + group.major_setup), run)[0] for item in items]
    lows, highs, costs = zip(*policies, strict=True)
    return {"policy": "independent", "reorder_point": lows, "order_up_to": highs, "expected_cost": sum(costs)}


def lower_bound(group: GroupInstance, items: list[Item], run: Run) -> float:
    """Atkins and Iyogun's idea: an order pays at least its items' shares of the major setup, so they decouple."""
    costs = []
    for item, share in zip(items, group.major_shares.tolist(), strict=True):
        charged = replace(item, setup=item.setup + share)
        policy, stopped_by = best_ss(charged, run)
        costs.append(ss_bound(charged) if stopped_by else policy.cost)
    return float(np.sum(costs))
