"""Brings a linear model into the range of numbers in which HiGHS is reliable, or refuses it.

HiGHS drops coefficients under 1e-9, rejects those of 1e15, and its tolerances are absolute. All factors are powers of
two, so scaling loses no digit, and a model of ordinary numbers is left as it is.
"""

from typing import NamedTuple

import numpy as np

from metalot.errors import InputError

# To HiGHS, a bound of this size is none.
ENDLESS = 1e20
_SMALLEST_COEFFICIENT, _LARGEST_COEFFICIENT, _LARGEST_COST = 1e-8, 1e14, 1e15
# Sizes that suit the default tolerances, which are about 1e-7.
_LOW, _HIGH = 1e-2, 1e6
# A term that can move its row by no more than this is far below the tightest tolerance.
_NEGLIGIBLE = 1e-13


class Arrays(NamedTuple):
    """A model. Bounds have the rows lower and upper, and the terms are sorted by row."""

    constant: float
    cost: np.ndarray
    bounds: np.ndarray
    integer: np.ndarray
    row_bounds: np.ndarray
    rows: np.ndarray
    variables: np.ndarray
    coefficients: np.ndarray


class Scales(NamedTuple):
    """The solver counts each variable in its `unit`, and sees each row and the objective times their factors."""

    unit: np.ndarray
    row: np.ndarray
    objective: float


def scaled(model: Arrays) -> tuple[Arrays, Scales]:
    """The same model in the solver's units. Raises InputError if the terms of a row are too far apart for that."""
    unit = _units(model)
    bounds, cost, coefficients = model.bounds / unit, model.cost * unit, model.coefficients * unit[model.variables]
    row, kept = _row_factors(model, np.abs(coefficients), np.abs(bounds).max(axis=0)[model.variables])
    objective = _objective_factor(np.abs(cost[cost != 0]))
    ready = Arrays(
        model.constant * objective,
        cost * objective,
        bounds,
        model.integer,
        model.row_bounds * row,
        model.rows[kept],
        model.variables[kept],
        (coefficients * row[model.rows])[kept],
    )
    return ready, Scales(unit, row, objective)


def _units(model: Arrays) -> np.ndarray:
    """Continuous variables share a unit, which differs from 1 only if all that limits them is tiny, or all is huge."""
    whole, sizes = model.integer[model.variables], np.abs(model.coefficients)
    row_sizes = np.abs(np.where(np.abs(model.row_bounds) < ENDLESS, model.row_bounds, 0)).max(axis=0)
    np.maximum.at(row_sizes, model.rows[whole], sizes[whole])
    limits = np.abs(model.bounds[:, ~model.integer]).ravel()
    hints = np.concatenate([row_sizes[model.rows[~whole]] / sizes[~whole], limits[limits < ENDLESS]])
    hints, shared = hints[hints > 0], 1.0
    if len(hints) and hints.max() < _LOW:
        shared = hints.max()
    elif len(hints) and hints.min() > _HIGH:
        shared = hints.min()
    # A variable with a tiny range would be lost in the tolerance on its bounds.
    reach = np.abs(model.bounds).max(axis=0)
    unit = np.where((reach > 0) & (reach < _LOW * shared), reach, shared)
    return np.where(model.integer, 1.0, _power_of_two(unit))


def _row_factors(model: Arrays, sizes: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factor of each row, and the terms to keep. `reach` is the largest size of each term's variable."""
    count = model.row_bounds.shape[1]
    largest, smallest = np.zeros(count), np.full(count, np.inf)
    np.maximum.at(largest, model.rows, sizes)
    kept = (sizes >= _SMALLEST_COEFFICIENT) | (sizes * reach > _NEGLIGIBLE * np.minimum(largest[model.rows], 1))
    np.minimum.at(smallest, model.rows[kept], sizes[kept])
    empty = np.isinf(smallest)
    largest[empty] = smallest[empty] = 1.0
    # Scaling a row down loosens it, so that goes on only until its smallest term is 1.
    lowered = np.minimum(np.maximum(_HIGH / largest, 1 / smallest), 1)
    factor = np.where(largest < _LOW, 1 / largest, lowered)
    factor = np.minimum(np.maximum(factor, _SMALLEST_COEFFICIENT / smallest), _LARGEST_COEFFICIENT / largest)
    for row in np.flatnonzero(largest / smallest > _LARGEST_COEFFICIENT / _SMALLEST_COEFFICIENT)[:1]:
        raise InputError(
            f"LinearModel: the largest coefficient of row {row} is {largest[row] / smallest[row]:.3g} times its "
            f"smallest; the limit is {_LARGEST_COEFFICIENT / _SMALLEST_COEFFICIENT:g}, so choose other units"
        )
    return _power_of_two(factor), kept


def _objective_factor(sizes: np.ndarray) -> float:
    """Lift small costs clear of the tolerance, or lower large ones, as far as the other end has room."""
    if not len(sizes):
        return 1.0
    lifted, lowered = 1 / sizes.min(), _HIGH / sizes.max()
    factor = max(min(lifted, lowered), 1) if sizes.min() < _LOW else min(max(lifted, lowered), 1)
    return float(_power_of_two(np.minimum(factor, _LARGEST_COST / sizes.max())))


def _power_of_two(factors: np.ndarray) -> np.ndarray:
    return np.exp2(np.rint(np.log2(factors)))
