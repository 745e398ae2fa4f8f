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


def random_limits(seed, periods=None):
    """Any of capacity, max_stock, receipts and safety stock. Many instances have no plan."""
    rng = np.random.default_rng(seed)
    fields = random_els(seed, seed % 4 == 0, periods).instance.to_dict()
    periods, step = len(fields["demand"]), (1.0, 0.1, 0.37)[seed % 3]
    extras = {
        "capacity": step * (rng.integers(4, 9) if seed % 5 == 0 else 2 + amounts(rng, periods, 9)),
        "receipts": amounts(rng, periods, 5, step) * (rng.random(periods) < 0.3),
        "safety_stock": step if seed % 2 else amounts(rng, periods, 2, step),
    }
    chances = {"capacity": 0.8, "receipts": 0.3, "safety_stock": 0.3}
    return metalot.load("els", fields, **{name: extras[name] for name in extras if rng.random() < chances[name]})


def textbook(instance, longest=None):
    """The optimum. With `longest`, each demand must be made within that many periods."""
    periods, total = len(instance.demand), instance.demand.sum() + 2
    model = LinearModel()
    lots = model.variables(instance.unit)
    least = 0 if instance.safety_stock is None else instance.safety_stock
    setups = model.variables(instance.setup, upper=1, integer=True)
    stock = model.variables(instance.holding, least, np.inf if instance.max_stock is None else instance.max_stock)
    needed = instance.demand - instance.initial_stock * (np.arange(periods) == 0)
    needed -= 0 if instance.receipts is None else instance.receipts
    balance, linking = model.rows(needed, needed), model.rows(upper=np.zeros(periods))
    model.add(balance, lots)
    model.add(balance, stock, -1)
    model.add(balance[1:], stock[:-1])
    model.add(linking, lots)
    model.add(linking, setups, -total if instance.capacity is None else -instance.capacity)
    for period in range(periods if longest else 0):
        reach = max(instance.demand[: period + longest].sum() - instance.initial_stock, 0)
        model.add(model.rows(upper=reach), lots[: period + 1])
    return model.solve(Run(), mip_feasibility_tolerance=1e-9).objective


def plain_els(demand, setup=1, holding=1, **fields):
    return metalot.load("els", demand=demand, setup=setup, holding=holding, **fields)


def starts(result):
    return np.flatnonzero(result.solution["production"]).tolist()
