"""Demands and returns so small beside the rest that the accounts of a plan take them for rounding errors."""

import numpy as np

from metalot import InputError

WIDEST_RATIO = 1e9
# The share of a plan's cost that may be wrong, which is the tolerance of the check.
_NEGLIGIBLE = 1e-6
# Lots may be written with 15 digits.
_ROUNDING = 1e-14


class TooUnequal(InputError):
    """A quantity is lost in the rounding errors of the others, and that matters to the plan."""


def too_unequal(smallest: float, largest: float) -> TooUnequal:
    return TooUnequal(
        f"the quantities range from {smallest:g} to {largest:g}, and the plan depends on the smallest; "
        f"the limit is a ratio of {WIDEST_RATIO:g}, so round those up or set them to 0"
    )


def ensure_small_demands_are_held(
    demand: np.ndarray,
    inflow: np.ndarray,
    stock: np.ndarray,
    holding: np.ndarray | float,
    cost: float,
    total: float | None = None,
) -> None:
    """Raise TooUnequal if rounding distorts what `cost` charges for holding the demands that are tiny.

    They are tiny beside the `total`, by default that of the demand. Each must be in stock from the last inflow before
    it, and summing them alone keeps their digits.
    """
    total = total or float(np.add.reduce(demand))
    small = ((demand < total / WIDEST_RATIO) & (demand > 0)).nonzero()[0]
    if not len(small):
        return
    periods, amounts = len(demand), demand[small]
    last_inflow = np.maximum.accumulate(np.where(inflow > 0, np.arange(periods), 0))
    needed = np.cumsum(np.bincount(last_inflow[small], amounts, periods) - np.bincount(small, amounts, periods))
    # More than a rounding error above the need is stock for another purpose.
    rounded = (needed > amounts.sum() / WIDEST_RATIO) & (stock < needed + _ROUNDING * total)
    if abs(np.sum(holding * (stock - needed), where=rounded)) > _NEGLIGIBLE * abs(cost):
        raise too_unequal(amounts.min(), total)


def ensure_small_returns_are_held(
    returns: np.ndarray, outflow: np.ndarray, stock: np.ndarray, holding: np.ndarray, cost: float, total: float
) -> None:
    """The same for returns. They wait for the next outflow, so they are demands with time running backwards."""
    arrivals, lots = (np.append(0, flow[::-1]) for flow in (returns, outflow))
    ensure_small_demands_are_held(arrivals, lots, np.append(stock[::-1], 0), np.append(holding[::-1], 0), cost, total)
