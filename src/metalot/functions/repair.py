"""Running a user's `repair`. What it returns must be points of the space, since moving them would undo it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from metalot.errors import InputError, ReturnError
from metalot.functions.calls import Calls, Failure
from metalot.spaces import Space

# A gene may leave its range by this share of it, as x / x.sum() can through rounding.
_ROUNDING = 1e-9


def repaired(repair: Callable[..., Any], calls: Calls, population: np.ndarray) -> np.ndarray:
    space = calls.space
    points = [space.points(population)] if calls.vectorized else space.each_point(population)
    mended = []
    for index, point in enumerate(points):
        try:
            returned = repair(point, *calls.args)
        except Exception as error:
            raise Failure(
                "repair", error, point if calls.vectorized else _point(space, population, index)
            ).error() from error
        mended.append(point if returned is None else returned)
    if calls.vectorized:
        return _read(mended[0], space, population, space.points(population))
    try:
        return _read(mended, space, population, None)
    except ReturnError:
        # One at a time, the points may differ in form, and an error can name the one at fault.
        return np.vstack([_read_one(point, space, population[[index]]) for index, point in enumerate(mended)])


def _point(space: Space, population: np.ndarray, index: int) -> Any:
    return space.each_point(population[[index]])[0]


def _read_one(point: Any, space: Space, given: np.ndarray) -> np.ndarray:
    x = _point(space, given, 0)
    try:
        return _read([point], space, given, x)
    except ReturnError as error:
        # DEAP's operators return their individual in a tuple.
        if isinstance(point, tuple) and len(point) == 1:
            return _read(point, space, given, x)
        raise error from None


def _read(points: Any, space: Space, given: np.ndarray, x: Any) -> np.ndarray:
    try:
        genomes = space.genomes(points, "repair", confine=_only_rounded(points, space))
        if len(genomes) != len(given):
            raise InputError(f"repair: returned {len(genomes)} points for {len(given)}")
    except InputError as error:
        advice = "It must return a point of the space; state what it cannot reach as a constraint"
        with np.printoptions(threshold=200, linewidth=10**6):
            raise ReturnError(
                f"{str(error).replace('point 1 lies', 'its point lies')}, for x = {x}. {advice}", x
            ) from None
    return genomes


def _only_rounded(points: Any, space: Space) -> bool:
    """Whether the nearest points of the space are the given ones, but for rounding."""
    if space.kind not in ("real", "mixed"):
        return False
    nearest = space.genomes(points, "repair", confine=True)
    return _close(points, space.points(nearest) if isinstance(points, dict) else space.each_point(nearest))


def _close(given: Any, nearest: Any) -> bool:
    if isinstance(nearest, dict):
        return isinstance(given, dict) and all(_close(given[name], part) for name, part in nearest.items())
    if isinstance(nearest, list) and nearest and isinstance(nearest[0], dict):
        return len(given) == len(nearest) and all(map(_close, given, nearest))
    if not isinstance(nearest, np.ndarray) or nearest.dtype.kind not in "iuf":
        return True  # a choice, which is matched exactly or refused
    try:
        scale = np.abs(nearest).max(initial=0.0)
        return bool(np.allclose(np.reshape(given, nearest.shape), nearest, rtol=0, atol=_ROUNDING * scale))
    except (TypeError, ValueError):
        return False
