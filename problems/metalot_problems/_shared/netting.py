"""Setting a stock against the quantities of successive periods."""

import numpy as np

from metalot.plugin import compiled

# A difference below this share of the supply is a rounding error.
_DUST = 1e-13


def beyond_stock(quantities: np.ndarray, stock: float | np.ndarray, dust: float) -> np.ndarray:
    """What the stock does not cover, along the last axis. Less than the share `dust` of it is a rounding error."""
    uncovered = quantities.cumsum(axis=-1) - stock
    return np.where(uncovered > dust * stock, np.minimum(quantities, uncovered), 0.0)


def net_requirements(
    demand: np.ndarray, initial: float, receipts: np.ndarray | None = None, safety: np.ndarray | float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """What one item must make in each period to end it with its safety stock, and the stock if it makes just that.

    Every plan holds that stock and more, so it is left to plan the requirements from no stock to no stock.
    """
    nothing = np.zeros(len(demand))
    if not initial and receipts is None and safety is None:
        return demand, nothing
    floor = nothing if safety is None else nothing + safety
    return _net(demand, float(initial), nothing if receipts is None else receipts, floor)


@compiled
def _net(demand: np.ndarray, stock: float, receipts: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    required, left, supplied = np.zeros(len(demand)), np.empty(len(demand)), stock
    for t in range(len(demand)):
        supplied += receipts[t]
        # Stock and floor go first, so that a large safety stock does not swamp a small demand.
        spare = (stock - floor[t]) + (receipts[t] - demand[t])
        if spare < (0.0 if stock == floor[t] and not receipts[t] else -_DUST * supplied):
            required[t], supplied = -spare, floor[t]
        stock = left[t] = floor[t] + (spare if spare > _DUST * supplied else 0.0)
    return required, left
