"""Gradients from finite differences, in the unit box and without leaving its bounds."""

import numpy as np

_FORWARD, _CENTRAL = 1e-8, 1e-6


def offsets_at(point: np.ndarray, bounds: np.ndarray, central: bool) -> np.ndarray:
    """How far to move each gene: one row for forward differences, and two for central ones."""
    step = _CENTRAL if central else _FORWARD
    first = np.where(point > bounds[1] - 2 * step, -step, step)
    if not central:
        return first[None]
    inside = (point - first >= bounds[0]) & (point - first <= bounds[1])
    return np.array([first, np.where(inside, -first, 2 * first)])  # at a bound both go inwards


def neighbours(point: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The point, and then that point moved along each gene in turn, for each row of offsets."""
    points = point[None].repeat(1 + offsets.size, axis=0)
    points[1:].reshape(-1, len(point) ** 2)[:, :: len(point) + 1] += offsets
    return points


def slopes_of(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A gradient for each column of the neighbours' values, with 0 where it is not finite."""
    slopes = (values[1:] - values[0]).T / offsets.ravel()
    if len(offsets) == 2:  # the slope of the parabola through both
        first, second = np.hsplit(slopes, 2)
        slopes = (first * offsets[1] - second * offsets[0]) / (offsets[1] - offsets[0])
    slopes[~np.isfinite(slopes)] = 0.0
    return np.ascontiguousarray(slopes)
