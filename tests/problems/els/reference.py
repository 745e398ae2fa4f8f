"""Random instances with awkward data, and the textbook MIP to compare with."""

import numpy as np

import metalot
from metalot.plugin import LinearModel, Run


def amounts(rng, periods, most, step=1.0):
    return rng.integers(0, most + 1, periods) * step * (rng.random(periods) < 0.8)


def random_els(seed, limited, periods=None):
    rng = np.random.default_rng(seed)
    periods, step = periods or int(rng.integers(1, 11)), (1.0, 0.1, 0.37)[seed % 3]
    demand, initial = amounts(rng, periods, 6, step), step * rng.choice([0, 0, 3, 8])
    limit = np.maximum(rng.integers(0, 14, periods) * step, initial - np.cumsum(demand))
    return metalot.load(
        "els",
        demand=demand,
        setup=amounts(rng, periods, 20, step),
        unit=amounts(rng, periods, 4),
        holding=amounts(rng, periods, 3, 0.5),
        initial_stock=initial,
        max_stock=limit if limited else None,
    )


def textbook(instance, longest=None):
    """The optimum. With `longest`, each demand must be made within that many periods."""
    periods, total = len(instance.demand), instance.demand.sum()
    model = LinearModel()
    lots = model.variables(instance.unit)
    setups = model.variables(instance.setup, upper=1, integer=True)
    stock = model.variables(instance.holding, upper=np.inf if instance.max_stock is None else instance.max_stock)
    needed = instance.demand - instance.initial_stock * (np.arange(periods) == 0)
    balance, linking = model.rows(needed, needed), model.rows(upper=np.zeros(periods))
    model.add(balance, lots)
    model.add(balance, stock, -1)
    model.add(balance[1:], stock[:-1])
    model.add(linking, lots)
    model.add(linking, setups, -total)
    for period in range(periods if longest else 0):
        reach = max(instance.demand[: period + longest].sum() - instance.initial_stock, 0)
        model.add(model.rows(upper=reach), lots[: period + 1])
    return model.solve(Run(), mip_feasibility_tolerance=1e-9).objective


def plain_els(demand, setup=1, holding=1, **fields):
    return metalot.load("els", demand=demand, setup=setup, holding=holding, **fields)


def starts(result):
    return np.flatnonzero(result.solution["production"]).tolist()
