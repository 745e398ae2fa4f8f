"""Setting a stock against the quantities of successive periods."""

import numpy as np


def beyond_stock(quantities: np.ndarray, stock: float | np.ndarray, dust: float) -> np.ndarray:
    """What the stock does not cover, along the last axis. Less than the share `dust` of it is a rounding error."""
    uncovered = quantities.cumsum(axis=-1) - stock
    return np.where(uncovered > dust * stock, np.minimum(quantities, uncovered), 0.0)
