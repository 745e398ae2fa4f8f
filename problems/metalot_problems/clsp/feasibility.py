"""Proofs that no plan exists, each with the period that is short."""

from collections.abc import Sequence

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared.capacity import period_name
from metalot_problems.clsp.mip import all_arcs, path_model
from metalot_problems.clsp.model import DUST, ClspInstance, Shop
from metalot_problems.clsp.paths import FREE


def plain_shortfall(instance: ClspInstance) -> str | None:
    """Compare the time up to each period with the work due by then and the fewest setups that can hold it."""
    due, capacity = instance.netted()[0].cumsum(axis=1), instance.capacities
    work, setup_time = instance.unit_time[:, None] * due, instance.setup_time[:, None]
    room = np.maximum.accumulate(capacity) - setup_time
    setups = np.ceil(np.divide(work, room, out=np.zeros(work.shape), where=room > 0) - 1e-9)
    needed, available = (work + setup_time * np.maximum(setups, due > 0)).sum(axis=0), capacity.cumsum()
    for period in np.flatnonzero(needed > available * (1 + DUST))[:1]:
        return (
            f"Capacity is short in {period_name(instance.period_labels, period)}: the demand up to then needs at least "
            f"{needed[period]:.10g} units of time with its setups, and there are {available[period]:.10g}."
        )
    return None


def first_short_period(shop: Shop, labels: Sequence[str] | None, run: Run) -> str:
    """For a shop without a plan, bisect on the horizon."""
    fits, short = 0, len(shop.capacity)
    while short - fits > 1:
        periods, nothing = (fits + short) // 2, np.zeros(len(shop.setup))
        demand = np.ascontiguousarray(shop.demand[:, :periods])
        part = shop._replace(demand=demand, capacity=shop.capacity[:periods], setup=nothing, holding=nothing)
        status = path_model(part, np.full(demand.shape, FREE), all_arcs(part))[0].solve(run).status
        if status == "stopped":
            break
        fits, short = (fits, periods) if status == "infeasible" else (periods, short)
    earlier = "" if short - fits == 1 else " or earlier"
    name = period_name(labels, short - 1)
    return f"Capacity is short in {name}{earlier}: no choice of setups meets the demand up to then."
