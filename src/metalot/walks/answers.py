"""Reading what a user's function returns, in compiled code: a number, a truth value, or a sequence of those."""

from typing import Any

from numba import types
from numba.extending import intrinsic, overload

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def number(value: Any) -> float:
    """An objective, which may come as a sequence of one."""
    raise NotImplementedError


def excess(value: Any, tolerance: float) -> float:
    """By how much constraints are broken. A negative tolerance marks inequalities, and any other equalities."""
    raise NotImplementedError


def store(row: Any, place: int, value: Any, truth: tuple[float, float]) -> int:
    """Write the values into a row from `place` on, as far as they fit, and return the place after the last."""
    raise NotImplementedError


@intrinsic
def _present(typing: Any, value: Any) -> Any:
    """The value of a function that has a path without a `return`. None raises TypeError."""
    return value.type(value), lambda context, builder, _, args: context.cast(builder, args[0], value, value.type)


@overload(number, jit_options=_OPTIONS, strict=False)
def _number(value: Any) -> Any:
    if isinstance(value, types.Optional):
        return lambda value: number(_present(value))
    if isinstance(value, types.Boolean):
        return lambda value: 1.0 if value else 0.0
    if isinstance(value, types.Number):
        return lambda value: float(value)
    return (lambda value: number(value.item())) if isinstance(value, types.Array) else lambda value: number(value[0])


@overload(excess, jit_options=_OPTIONS, strict=False)
def _excess(value: Any, tolerance: Any) -> Any:
    if isinstance(value, types.Optional):
        return lambda value, tolerance: excess(_present(value), tolerance)

    def of_number(value: Any, tolerance: float) -> float:
        over = float(value) if tolerance < 0 else abs(float(value)) - tolerance
        return 0.0 if over <= 0 else over

    def of_truth(value: bool, tolerance: float) -> float:
        return 0.0 if value else 1.0 - max(tolerance, 0.0)

    def of_tuple(value: Any, tolerance: float) -> float:
        return excess(value[0], tolerance) + excess(value[1:], tolerance)

    def of_sequence(value: Any, tolerance: float) -> float:
        total = 0.0
        for entry in value:
            total += excess(entry, tolerance)
        return total

    return _by_type(value, of_number, of_truth, of_tuple, of_sequence)


@overload(store, jit_options=_OPTIONS, strict=False)
def _store(row: Any, place: Any, value: Any, truth: Any) -> Any:
    if isinstance(value, types.Optional):
        return lambda row, place, value, truth: store(row, place, _present(value), truth)

    def of_number(row: Any, place: int, value: Any, truth: Any) -> int:
        if place < len(row):
            row[place] = value
        return place + 1

    def of_truth(row: Any, place: int, value: bool, truth: Any) -> int:
        return store(row, place, truth[0] if value else truth[1], truth)

    def of_tuple(row: Any, place: int, value: Any, truth: Any) -> int:
        return store(row, store(row, place, value[0], truth), value[1:], truth)

    def of_sequence(row: Any, place: int, value: Any, truth: Any) -> int:
        for entry in value:
            place = store(row, place, entry, truth)
        return place

    return _by_type(value, of_number, of_truth, of_tuple, of_sequence)


def _by_type(value: Any, of_number: Any, of_truth: Any, of_tuple: Any, of_sequence: Any) -> Any:
    if isinstance(value, types.Boolean):
        return of_truth
    if isinstance(value, types.Number):
        return of_number
    is_mixed = isinstance(value, types.BaseTuple) and not isinstance(value, types.UniTuple | types.NamedUniTuple)
    return of_tuple if is_mixed else of_sequence
