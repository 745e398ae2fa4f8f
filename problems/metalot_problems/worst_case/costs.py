"""Costs of plans when a setup and holding a unit for a period both cost 1. Plain code, exact on Fractions."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

from metalot_problems._shared.lot_rules import Number


def rational(demand: Iterable[float]) -> list[Fraction]:
    return [Fraction(amount) for amount in demand]


def ages(starts: Iterable[int], periods: int) -> list[int]:
    """For each period, how long ago its lot began."""
    setups = set(starts)
    return list(accumulate(range(1, periods), lambda age, period: 0 if period in setups else age + 1, initial=0))


def prefix_costs(starts: Iterable[int], demand: Sequence[Number]) -> list[Number]:
    """What a plan has cost by the end of each period."""
    waits = ages(starts, len(demand))
    return list(accumulate(amount * age if age else 1 for amount, age in zip(demand, waits, strict=True)))


def plan_cost(starts: Sequence[int], demand: Sequence[Number]) -> Number:
    waits = ages(starts, len(demand))
    return len(starts) + sum(amount * age for amount, age in zip(demand, waits, strict=True) if amount)


def prefix_optima(demand: Sequence[Number]) -> tuple[list[Number], list[tuple[int, ...]]]:
    """The least cost and its lot starts for each horizon. Among equals, the earliest last setup is taken."""
    costs: list[Number] = [1]
    plans: list[tuple[int, ...]] = [(0,)]
    # The best plan so far for each last setup that can still win.
    candidates = [(costs[0], plans[0])]
    for period, amount in enumerate(demand[1:], 1):
        if amount:
            candidates = [(cost + amount * (period - plan[-1]), plan) for cost, plan in candidates]
            candidates.append((costs[-1] + 1, (*plans[-1], period)))
        cost, plan = min(candidates, key=lambda candidate: candidate[0])
        costs.append(cost)
        plans.append(plan)
    return costs, plans


def prefix_ratios(starts: Iterable[int], demand: Sequence[Number]) -> list[Number]:
    """A plan's cost over the optimum, were the demand to end after each period."""
    optima = prefix_optima(demand)[0]
    return [cost / least for cost, least in zip(prefix_costs(starts, demand), optima, strict=True)]


def production(starts: Sequence[int], demand: Sequence[float]) -> list[float]:
    lots = [0.0] * len(demand)
    for start, end in zip(starts, [*starts[1:], len(demand)], strict=True):
        lots[start] = sum(demand[start:end])
    return lots
