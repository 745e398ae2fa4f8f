"""Choosing the plan for a search. Each kind of space has its own file."""

from metalot.algorithms.portfolio import boxes, discrete, walks
from metalot.algorithms.portfolio.member import Member
from metalot.encoding import Encoding

# Each gives the members for an encoding and a budget, or None to leave that encoding to the next.
_PLANNERS = (walks.plan, discrete.plan, boxes.plan)


def plan_for(encoding: Encoding, budget: int) -> list[Member]:
    """The members for about `budget` evaluations. A resumed search asks again, and must get the same answer."""
    return next(members for planner in _PLANNERS if (members := planner(encoding, budget)))


def suits_any_budget(encoding: Encoding) -> bool:
    """Whether one plan serves budgets from small to large, so that none needs estimating."""
    return plan_for(encoding, 10) == plan_for(encoding, 10_000) == plan_for(encoding, 10**8)
