"""Random instances, and the textbook model with stock variables as an independent reference."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import metalot

KINDS = ("whole", "fractions", "varying", "ties", "any-costs")


def random_problem(seed, kind, periods=None):
    """Every kind has periods without demand or returns. Only `any-costs` breaks the usual cost assumptions."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    periods = periods or int(rng.integers(1, 11))

    def quantities(most):
        drawn = rng.uniform(0, most, periods) * (rng.random(periods) < 0.8)
        return drawn if kind == "fractions" and seed % 2 else drawn.round(1 if kind == "fractions" else 0)

    def costs(most):
        if kind == "ties":
            return float(rng.integers(3) * most / 2)
        return rng.uniform(0, most, periods if kind in ("varying", "any-costs") else None)

    fields = {
        "demand": quantities(20),
        "returns": quantities(rng.choice([5, 15, 30])),
        "setup_manufacture": costs(60),
        "setup_remanufacture": costs(60),
        "unit_manufacture": costs(4),
        "unit_remanufacture": costs(4) if kind == "any-costs" else float(rng.integers(3)),
        "holding_return": costs(2),
        "initial_serviceable": float(rng.choice([0, 0, 25])),
        "initial_returns": float(rng.choice([0, 12])),
    }
    fields["holding_serviceable"] = costs(2) + (0 if kind == "any-costs" else fields["holding_return"])
    return metalot.load("elsr", fields)


def textbook(instance, setups=None):
    """The optimal cost and lots; with `setups` given, those are fixed and free. None if infeasible."""
    periods = len(instance.demand)
    one, none = np.eye(periods), np.zeros((periods, periods))
    change = one - np.eye(periods, k=-1)
    most = instance.demand.sum() + instance.returns.sum() + instance.initial_returns
    balances = np.block([[one, one, -change, none, none, none], [none, one, none, change, none, none]])
    flows = np.concatenate([instance.demand, instance.returns])
    flows[[0, periods]] += -instance.initial_serviceable, instance.initial_returns
    links = np.block([[one, none, none, none, -most * one, none], [none, one, none, none, none, -most * one]])
    names = ("unit_manufacture", "unit_remanufacture", "holding_serviceable", "holding_return")
    cost = np.concatenate([getattr(instance, name) for name in (*names, "setup_manufacture", "setup_remanufacture")])
    is_setup = np.arange(6 * periods) >= 4 * periods
    upper = np.where(is_setup, 1, np.inf)
    if setups is not None:
        upper[is_setup], cost[is_setup] = setups, 0
    constraints = [LinearConstraint(balances, flows, flows), LinearConstraint(links, ub=0)]
    whole = is_setup & (setups is None)
    found = milp(cost, constraints=constraints, integrality=whole, bounds=Bounds(0, upper), options={"mip_rel_gap": 0})
    return (found.fun, found.x[: 2 * periods]) if found.success else None
