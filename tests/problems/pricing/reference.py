"""Random instances, and optima by enumerating every set of setups."""

from itertools import product

import numpy as np

FORMS = ("linear", "iso-elastic", "iso-elastic-with-base", "curve")


def random_fields(seed, form, varying=True, periods=None):
    """Costs may reward making early, and some periods may have no demand."""
    rng = np.random.default_rng([seed, FORMS.index(form)])
    periods = periods or int(rng.integers(1, 7))

    def draw(low, high):
        return rng.uniform(low, high, periods if varying else None)

    active = rng.random(periods) < 0.85 if varying else 1
    fields = {
        "periods": periods,
        "setup": draw(0, rng.choice([20, 150])),
        "unit": draw(0.5, 5),
        "holding": draw(0, 1.5),
    }
    if rng.random() < 0.4:
        fields["min_price"] = rng.uniform(1, 4)
    if rng.random() < 0.5 or form == "iso-elastic-with-base":
        fields["max_price"] = rng.uniform(4, 14)
    if form == "linear":
        sensitivity = draw(1, 4) * active
        return fields | {"base_demand": sensitivity * draw(5, 14), "price_sensitivity": sensitivity}
    if form == "curve":
        demand = np.sort(rng.uniform(-5, 30, 6).clip(0))[::-1]
        curve = {"curve_prices": np.cumsum(rng.uniform(1, 3, 6)), "curve_demand": demand}
        return fields | curve | {"demand_scale": draw(0.5, 2) * active, "base_demand": draw(0, 2) * (seed % 2)}
    elasticity = rng.uniform(0.5 if "max_price" in fields else 1.5, 3)
    base = draw(0, 1) if form == "iso-elastic-with-base" else 0
    return fields | {"elasticity": elasticity, "demand_scale": draw(50, 400) * active, "base_demand": base}


def demand_on_a_grid(instance, one_price=False):
    """Prices close together, including every price at which demand has a corner, and the demand by period."""
    low = max(np.max(instance.min_price), 0.2 if instance.elasticity else 0)
    high = 150 if instance.max_price is None else np.max(instance.max_price)
    base, corners = instance.base_demand[:, None], []
    if instance.curve_prices is not None:
        corners = instance.curve_prices
        low, high = max(low, corners[0]), min(high, corners[-1])
    if instance.price_sensitivity is not None and instance.price_sensitivity.any():
        active = instance.price_sensitivity > 0
        corners = instance.base_demand[active] / instance.price_sensitivity[active]
        high = min(high, corners.min() if one_price else corners.max())
    prices = np.union1d(low + (high - low) * np.linspace(0, 1, 6000) ** 2, np.clip(corners, low, high))
    if instance.price_sensitivity is not None:
        demand = base - instance.price_sensitivity[:, None] * prices
    elif instance.elasticity:
        demand = base + instance.demand_scale[:, None] * prices**-instance.elasticity
    else:
        demand = base + instance.demand_scale[:, None] * np.interp(prices, corners, instance.curve_demand)
    return prices, np.where(demand > 1e-11, demand, 0)


def plans(instance, shelf_life=None):
    """For each set of setups, their cost and the least cost of a unit in each period, which may be infinite."""
    periods = range(instance.horizon)
    for setups in product((0, 1), repeat=instance.horizon):
        lots = [[j for j in periods[: t + 1] if setups[j] and t - j < (shelf_life or np.inf)] for t in periods]
        costs = [
            min((instance.unit[j] + instance.holding[j:t].sum() for j in lots[t]), default=np.inf) for t in periods
        ]
        yield instance.setup @ setups, costs


def earnings(prices, demand, cost):
    return (prices - cost) * demand if cost < np.inf else np.where(demand > 0, -np.inf, 0)


def best_dynamic(instance):
    prices, demand = demand_on_a_grid(instance)
    idle = np.full(instance.horizon, -np.inf)
    if instance.lost_sale is not None:
        idle = -instance.lost_sale * demand.min(axis=1)
    return max(
        sum(max(earnings(prices, demand[t], cost).max(), idle[t]) for t, cost in enumerate(costs)) - setups
        for setups, costs in plans(instance, instance.shelf_life)
    )


def best_constant(instance):
    prices, demand = demand_on_a_grid(instance, one_price=True)
    return max(
        sum(earnings(prices, demand[t], cost) for t, cost in enumerate(costs)).max() - setups
        for setups, costs in plans(instance)
    )


# A market and setups of twice the size earn twice as much, under every form of demand.
UNITS = dict.fromkeys(("base_demand", "price_sensitivity", "demand_scale", "setup"), "size")
