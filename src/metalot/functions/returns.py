"""Reading what a user's functions return, in any natural shape. What cannot be read raises `Unreadable`."""

import numbers
import reprlib
from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any

import numpy as np

# What True and False stand for in an objective, an inequality and an equality.
Truth = tuple[float, float]
AS_NUMBER: Truth = (1.0, 0.0)
AS_INEQUALITY: Truth = (-1.0, 1.0)
AS_EQUALITY: Truth = (0.0, 1.0)

SCALARS = (float, int, np.floating, np.integer)


class Unreadable(TypeError):
    """The message goes on from "the objective" or "the constraint"."""


def read_values(value: Any, truth: Truth) -> list[float]:
    """All numbers in the answer for one point, in order."""
    if type(value) in (float, np.float64):
        return [value]
    if type(value) in (tuple, list) and {float, np.float64}.issuperset(map(type, value)):
        return list(value)
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value.ravel().tolist()
    if _is_nested(value):
        return [number for entry in _entries(value) for number in read_values(entry, truth)]
    return _as_array(value, truth).ravel().tolist()


def read_rows(value: Any, count: int, truth: Truth, by_column: Callable[[], bool]) -> np.ndarray:
    """A row of numbers for each of `count` points, from the answer of a vectorised function.

    The answer may hold an entry for each point, or one for each objective or constraint. Only where it is square
    does `by_column` have to say which.
    """
    if not _is_nested(value):
        table = _as_array(value, truth)
        table = table.reshape(1) if table.ndim == 0 and count == 1 else table
        if table.ndim == 2 and table.shape[1] == count and (len(table) != count or (count > 1 and by_column())):
            return table.T
        if table.shape[:1] == (count,):
            return table.reshape(count, -1) if table.size else np.empty((count, 0))
        raise Unreadable(f"is vectorised, so it must return one value for each of {count} rows, not {table.shape}")
    entries = _entries(value)
    fits_columns = all(_length(entry) == count for entry in entries)
    as_tuple = isinstance(value, tuple | Mapping)
    if fits_columns and (len(entries) != count or count == 1 or as_tuple or by_column()):
        return np.hstack([np.empty((count, 0)), *(read_rows(entry, count, truth, lambda: False) for entry in entries)])
    rows = [read_values(entry, truth) for entry in entries]
    if count == 1:
        return np.array([[number for row in rows for number in row]])
    if len(rows) != count or len({len(row) for row in rows}) > 1:
        raise Unreadable(
            f"is vectorised, so it must return one value for each of {count} rows, not {reprlib.repr(value)}"
        )
    return np.array(rows)


def _is_nested(value: Any) -> bool:
    """Whether the entries must be read one by one, as they may differ in kind or in length."""
    if hasattr(value, "__array__"):
        return np.ndim(value) > 0 and np.asarray(value).dtype == object if _converts(value) else False
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Set)


def _converts(value: Any) -> bool:
    return not getattr(value, "requires_grad", False)


def _entries(value: Any) -> list[Any]:
    return list(
        value.values() if isinstance(value, Mapping) else np.asarray(value) if hasattr(value, "__array__") else value
    )


def _length(entry: Any) -> int | None:
    try:
        return len(entry)
    except TypeError:
        return None


def _as_array(value: Any, truth: Truth) -> np.ndarray:
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, _as_array(value.data, truth))
    given = np.asarray(value if _converts(value) else value.detach())
    if given.dtype == bool:
        return np.where(given, *truth)
    if given.dtype.kind in "iuf":
        return given.astype(float)
    if given.dtype.kind == "c" and not given.imag.any():
        return given.real.astype(float)
    if given.dtype == object and (isinstance(value, numbers.Real) or hasattr(value, "__float__")):
        return np.array(float(value))
    kind = "a real number" if given.dtype.kind == "c" else "a number"
    raise Unreadable(f"returned {reprlib.repr(value)} instead of {kind}")
