"""A rule replayed on a demand in rational arithmetic, and the ratio that no demand can pass."""

import numpy as np

from metalot.plugin import Solution
from metalot_problems.worst_case.built_in import BuiltIn
from metalot_problems.worst_case.costs import plan_cost, prefix_optima, rational
from metalot_problems.worst_case.model import WorstCaseInstance
from metalot_problems.worst_case.subject import Subject

# Proved for every horizon by Bitran, Magnanti and Yanasse (1984) and in Theorem 2.7 of van den Heuvel (2006).
_GUARANTEES = {"bmy": 2.0, "h-star": 2.0}


def both_plans(subject: Subject, demand: list[float]) -> Solution:
    """The demand with the rule's plan and an optimal one. Periods count from 1."""
    exact = rational(demand)
    starts, (optima, plans) = subject.starts(exact), prefix_optima(exact)
    return {
        "demand": demand,
        "rule_setups": [start + 1 for start in starts],
        "optimal_setups": [start + 1 for start in plans[-1]],
        "rule_cost": float(plan_cost(starts, exact)),
        "optimal_cost": float(optima[-1]),
    }


def ratio_on(subject: Subject, demand: list[float]) -> float:
    exact = rational(demand)
    return float(plan_cost(subject.starts(exact), exact) / prefix_optima(exact)[0][-1])


def ratio_bound(instance: WorstCaseInstance) -> float:
    """What holds for any rule: a demand d costs it a setup or its wait, and the optimum at least min(1, d)."""
    # Each period either draws a setup for nothing, or has the largest demand held from the first period.
    extras = np.maximum(np.arange(instance.periods - 1, 0, -1) * instance.max_demand - 1, 0)
    loaded = np.arange(instance.periods)
    ratios = (instance.periods + np.append(0, extras.cumsum())) / (1 + loaded * min(1, instance.max_demand))
    known = _GUARANTEES.get(instance.subject.name) if isinstance(instance.subject, BuiltIn) else None
    return min(float(ratios.max()), known or np.inf)
