"""Why an instance has no plan. Only a capacity or fixed final stocks can rule out every one."""

import numpy as np

from metalot_problems._shared.capacity import period_name
from metalot_problems.elsr.model import ReturnsInstance
from metalot_problems.elsr.network import CAPACITY, DEMANDED, RETURNED, Network
from metalot_problems.elsr.precision import running_sum


def infeasibility(instance: ReturnsInstance, network: Network) -> str | None:
    """None if a plan exists."""
    return _unreachable_stock(instance, network) or _shortfall(instance, network) or _excess(instance, network)


def _unreachable_stock(instance: ReturnsInstance, network: Network) -> str | None:
    terms = instance.terms
    left = instance.initial_serviceable - running_sum(instance.demand)[-1]
    if terms.final_serviceable is not None and left > terms.final_serviceable + network.dust:
        return f"final_serviceable is {terms.final_serviceable:g}, but the initial stock alone leaves {left:g}."
    returned = instance.initial_returns + running_sum(instance.returns)[-1]
    if terms.final_returns is not None and terms.final_returns > returned + network.dust:
        return f"final_returns is {terms.final_returns:g}, but there are only {returned:g} returns in all."
    return None


def _shortfall(instance: ReturnsInstance, network: Network) -> str | None:
    if not network.has_capacity:
        return None
    capacity = np.minimum(network.data[CAPACITY, :-1], network.flow)
    needed, most = network.data[DEMANDED, 1:], running_sum(capacity)
    # The decoders forgive rounding errors in several places, so this test may use only a part of that.
    for period in np.flatnonzero(needed > most + np.minimum(network.dust / 4, 1e-13 * needed))[:1]:
        return (
            f"Capacity is short in {period_name(instance.labels, period)}: the demand up to then needs "
            f"{needed[period]:,.15g} units to be made, and at most {most[period]:,.15g} can be."
        )
    return None


def _excess(instance: ReturnsInstance, network: Network) -> str | None:
    """Returns that may neither stay nor be disposed of must be remanufactured after they arrive."""
    if network.may_keep_returns or network.may_dispose:
        return None
    demanded, arrived = network.data[[DEMANDED, RETURNED]]
    returns = arrived[-1] - np.append(0, arrived[:-2])
    wanted = np.full(network.periods, np.inf) if network.may_make_surplus else demanded[-1] - demanded[:-1]
    room = np.append(wanted, 0)
    for period in range(network.periods - 1, -1, -1):
        room[period] = min(room[period], room[period + 1] + network.data[CAPACITY, period])
    for most, limit, cure in (
        (wanted, "the demand and the final stocks", "a final stock"),
        (room[:-1], "what the capacity can remanufacture", "the capacity or final_returns"),
    ):
        excess = returns - most
        if excess.max() > network.dust / 4:
            first = instance.names(network.periods)[int(excess.argmax())]
            advice = f"raise {cure}, or allow disposal"
            return f"From period {first} on, the returns exceed {limit} by {excess.max():g}; {advice}."
    return None
