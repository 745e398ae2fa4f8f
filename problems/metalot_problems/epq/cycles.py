"""A range of cycle lengths that holds the optimum, from the cost functions alone."""

import math
from collections.abc import Callable
from typing import NamedTuple

from metalot import InputError
from metalot_problems.epq.model import Production

Function = Callable[[float], float]
_MOST_DOUBLINGS = 250


class CycleRange(NamedTuple):
    shortest: float
    longest: float
    # Some policy costs no more than this.
    ceiling: float


def cycle_range(
    data: Production, lot_cost: Function, holding: Function, backlog: Function | None, least_price: float = 0.0
) -> CycleRange:
    """`least_price` is what every unit is known to cost, which narrows the range."""

    def top_rate(cycle: float, share: float) -> float:
        level = share * data.swing * cycle
        return holding(level) + data.carrying_charge * lot_cost(data.demand_rate * cycle) * level / (
            data.demand_rate * cycle
        )

    def rates(cycle: float, share: float) -> float:
        return min(top_rate(cycle, share), backlog(share * data.swing * cycle) if backlog else math.inf)

    def most_cost(cycle: float) -> float:
        """Of a cycle that is all stock or all backlog."""
        return (data.setup + lot_cost(data.demand_rate * cycle)) / cycle + rates(cycle, 1)

    # Below the first cycle whose setups cost more than the best policy seen, nothing better can come.
    cycle, ceiling, unavoidable = 1.0, math.inf, least_price * data.demand_rate
    while data.setup / cycle <= ceiling - unavoidable and cycle > 2.0**-_MOST_DOUBLINGS:
        ceiling, cycle = min(ceiling, most_cost(cycle)), cycle / 2
    for _ in range(2 * _MOST_DOUBLINGS):
        ceiling = min(ceiling, most_cost(cycle))
        avoidable = max(ceiling - unavoidable, 1e-12 * ceiling)
        # For half of a cycle, the stock or the backlog is over a quarter of the swing.
        if rates(cycle, 1 / 4) / 2 > avoidable:
            return CycleRange(min(data.setup / avoidable, cycle), cycle, ceiling)
        cycle *= 2
    raise InputError("the cost rate must keep rising with the stock and with the backlog, or the cycle may have no end")
