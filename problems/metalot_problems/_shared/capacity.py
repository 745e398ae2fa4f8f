"""Whether one process with a capacity in each period can meet a demand without backlog."""

from collections.abc import Sequence

import numpy as np

# A shortfall below this share of the demand so far is a rounding error.
_DUST = 1e-13


def period_name(labels: Sequence[str] | None, period: int) -> str:
    return f"period {period + 1}" + (f" '{labels[period]}'" if labels else "")


def capacity_shortfall(
    demand: np.ndarray,
    capacity: np.ndarray,
    labels: Sequence[str] | None,
    room: np.ndarray | None = None,
    dust: float | None = None,
) -> str | None:
    """Name the first period whose net demand cannot be met, if any.

    `room` limits the stock at each period's end, and `dust` is the rounding error of the quantities where known.
    """
    demanded = demand.cumsum()
    # No period can use more than the whole demand, and a vast capacity would swamp the sums.
    spare = (np.minimum(capacity, demanded[-1]) - demand).cumsum()
    lost = 0.0 if room is None else np.maximum.accumulate(np.maximum(spare - room, 0))
    short = lost - spare
    for period in np.flatnonzero(short > (_DUST * demanded if dust is None else dust / 2))[:1]:
        limit = " within the limit on the stock" if short[period] > -spare[period] else ""
        return (
            f"Capacity is short in {period_name(labels, period)}: the demand up to then needs "
            f"{demanded[period]:,.10g} units to be made, and at most {demanded[period] - short[period]:,.10g} "
            f"can be{limit}."
        )
    return None
