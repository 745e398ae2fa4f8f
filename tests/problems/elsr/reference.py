"""Random instances, and the textbook model with stock variables as an independent reference."""

from itertools import product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import metalot
from metalot.testing import Conformance

KINDS = ("whole", "fractions", "varying", "ties", "any-costs")
DISPOSALS = ({}, {"unit_disposal": 1.5}, {"unit_disposal": 0.5, "setup_disposal": 8})
FINALS = ({}, {"final_serviceable": 7}, {"final_returns": 3}, {"final_serviceable": 0, "final_returns": 0})
VARIANTS = [disposal | finals for disposal, finals in product(DISPOSALS, FINALS)]
STOCKS = ("initial_serviceable", "initial_returns", "final_serviceable", "final_returns")
LOTS = ("manufacture", "remanufacture", "disposal")


class WithReturns(Conformance):
    """Generated cases with every kind of costs and every optional field."""

    mixed = ["demand", "returns", *STOCKS]
    decades = 8
    capacities = ["capacity"]
    units = {
        **dict.fromkeys(("demand", "returns", "capacity", *STOCKS), "quantity"),
        **dict.fromkeys(("setup", *(f"setup_{lot}" for lot in LOTS)), "money"),
        **dict.fromkeys(
            ("holding_serviceable", "holding_return", *(f"unit_{lot}" for lot in LOTS)), "money / quantity"
        ),
    }

    def draw(self, rng):
        seed, kind, periods = int(rng.integers(2**31)), KINDS[rng.integers(5)], int(rng.integers(1, 8))
        if self.problem == "elsr":
            fields = random_problem(
                seed, kind, periods, **VARIANTS[rng.integers(12) * rng.integers(2)]
            ).instance.to_dict()
        else:
            fields = random_joint(seed, kind, periods).instance.to_dict()
        return fields | ({"capacity": rng.integers(5, 40, periods).tolist()} if rng.random() < 0.5 else {})


def random_problem(seed, kind, periods=None, **extras):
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
    return metalot.load("elsr", fields, **extras)


def random_joint(seed, kind, periods=None, **extras):
    """With an even seed, only `any-costs` breaks the lemmas."""
    fields = random_problem(seed, kind, periods).instance.to_dict()
    fields["setup"] = fields.pop("setup_manufacture")
    del fields["setup_remanufacture"]
    if seed % 2 == 0:
        fields["unit_manufacture"] = np.add(fields["unit_remanufacture"], seed % 3)
    return metalot.load("elsr-joint", fields, **extras)


def textbook(instance, setups=None):
    """The optimal cost and lots; with `setups` given, those are fixed and free. None if infeasible."""
    fields, periods = dict(instance), len(instance.demand)
    one, none = np.eye(periods), np.zeros((periods, periods))
    change = one - np.eye(periods, k=-1)
    finals = [fields.get("final_serviceable"), fields.get("final_returns")]
    most = instance.demand.sum() + instance.returns.sum() + instance.initial_returns + (finals[0] or 0)
    # The variables are three kinds of lot, two stocks and three kinds of setup.
    balances = np.block([[one, one, none, -change, none, *[none] * 3], [none, one, one, none, change, *[none] * 3]])
    flows = np.concatenate([instance.demand, instance.returns])
    flows[[0, periods]] += -instance.initial_serviceable, instance.initial_returns
    setup_of_lot = np.eye(3)[[0, 0, 2] if "setup" in fields else [0, 1, 2]]
    links = np.kron(np.hstack([np.eye(3), np.zeros((3, 2)), -most * setup_of_lot]), one)
    names = ["unit_manufacture", "unit_remanufacture", "unit_disposal", "holding_serviceable", "holding_return"]
    names += ["setup" if "setup" in fields else "setup_manufacture", "setup_remanufacture", "setup_disposal"]
    cost = np.concatenate([np.zeros(periods) if fields.get(name) is None else fields[name] for name in names])
    is_setup = np.arange(8 * periods) >= 5 * periods
    lower, upper = np.zeros(8 * periods), np.where(is_setup, 1, np.inf)
    if fields.get("unit_disposal") is None and fields.get("setup_disposal") is None:
        upper[7 * periods :] = 0
    for last, final in zip((4 * periods - 1, 5 * periods - 1), finals, strict=True):
        if final is not None:
            lower[last] = upper[last] = final
    if setups is not None:
        upper[5 * periods :][: len(setups)], cost[is_setup] = setups, 0
    constraints = [LinearConstraint(balances, flows, flows), LinearConstraint(links, ub=0)]
    if instance.capacity is not None:
        constraints.append(LinearConstraint(np.hstack([one, one, *[none] * 6]), ub=instance.capacity))
    whole, bounds = is_setup & (setups is None), Bounds(lower, upper)
    found = milp(cost, constraints=constraints, integrality=whole, bounds=bounds, options={"mip_rel_gap": 0})
    return (found.fun, found.x[: 2 * periods]) if found.success else None
