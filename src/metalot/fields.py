"""The types of instance fields. They validate data and tell the table reader what shape to look for."""

import reprlib
from enum import Enum
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from metalot.validation import BadEntry

# Products and sums of numbers up to this size stay far from overflow.
LARGEST = 1e15


class Shape(Enum):
    SERIES = "a list by {axis}"
    COSTS = "one number, or a list by {axis}"
    MATRIX = "a list by period for each {axis}"
    NUMBERS = "a list"


class Dimension(Enum):
    """What a field measures. The table reader converts units by it, and never takes money for a quantity."""

    QUANTITY = "units"
    HISTORY = "units in each past period"
    RATE = "units a period"
    DEVIATION = "the standard deviation of units a period"
    MONEY = "money"
    PRICE = "money a unit"
    HOLDING = "money a unit and period"
    TIME = "periods"
    MACHINE_TIME = "time on a machine"
    SHARE = "a share"
    INTEREST = "a share a period"
    NUMBER = "a number"


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))


def _fault(value: Any, signed: bool) -> str | None:
    if value is None:
        return "is missing"
    if not _is_number(value):
        return f"must be a number, not {reprlib.repr(value)}"
    if value != value or abs(value) == np.inf:
        return f"must be finite, not {value}"
    if abs(value) > LARGEST:
        return f"must be at most {LARGEST:g} in size; use larger units"
    return f"must not be negative, not {value:g}" if value < 0 and not signed else None


def _number(value: Any, signed: bool = False) -> Any:
    if fault := _fault(value, signed):
        raise ValueError(fault)
    return value


def _vector(value: Any, signed: bool = False, row: tuple[int, ...] = ()) -> np.ndarray:
    if hasattr(value, "__array__"):
        value = np.asarray(value)
        numeric = value.dtype.kind in "iuf" and value.ndim == 1
        value = value if numeric else value.tolist()
    else:
        numeric = isinstance(value, list | tuple | range) and set(map(type, value)) <= {int, float}
    if not isinstance(value, list | tuple | range | np.ndarray):
        cause = f"must be a list of numbers, not {reprlib.repr(value)}"
        raise BadEntry(cause, row) if row else ValueError(cause)
    if not len(value):
        raise BadEntry("must not be empty", row) if row else ValueError("must not be empty")
    if numeric and (array := _in_range(value, signed)) is not None:
        return array
    for index, entry in enumerate(value):
        if fault := _fault(entry, signed):
            raise BadEntry(fault, (*row, index))
    return np.array(value, dtype=float)


def _in_range(numbers: Any, signed: bool) -> np.ndarray | None:
    try:
        array = np.array(numbers, dtype=float)
    except OverflowError:
        return None
    lowest, highest = np.minimum.reduce(array), np.maximum.reduce(array)
    return array if lowest >= (-LARGEST if signed else 0) and highest <= LARGEST else None


def _number_or_vector(value: Any) -> np.ndarray:
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", False):
        return _vector(value)
    return np.array(_number(value), dtype=float)


def _matrix(value: Any) -> np.ndarray:
    value = np.asarray(value) if hasattr(value, "__array__") else value
    if not (isinstance(value, list | tuple) or getattr(value, "ndim", False)) or not len(value):
        raise ValueError(f"must be a list of lists of numbers, not {reprlib.repr(value)}")
    rows = [_vector(row, row=(index,)) for index, row in enumerate(value)]
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise BadEntry(f"has {len(row)} periods, but the first row has {len(rows[0])}", (index,))
    return np.array(rows)


def _as_list(array: np.ndarray) -> Any:
    return array.tolist()


def _compact(array: np.ndarray) -> Any:
    return array.flat[0].item() if (array == array.flat[0]).all() else array.tolist()


_LISTED = PlainSerializer(_as_list)

Amount = Annotated[float, BeforeValidator(_number)]
"""One finite number, not negative."""
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
"""One finite number above zero."""
Series = Annotated[np.ndarray, Shape.SERIES, PlainValidator(lambda value: _vector(value)), _LISTED]
"""Amounts along the instance's axis (periods, items, events)."""
SignedSeries = Annotated[np.ndarray, Shape.SERIES, PlainValidator(lambda value: _vector(value, True)), _LISTED]
"""A series whose entries may be negative."""
Costs = Annotated[np.ndarray, Shape.COSTS, PlainValidator(_number_or_vector), PlainSerializer(_compact)]
"""One amount or a series. The instance always holds the full series."""
Matrix = Annotated[np.ndarray, Shape.MATRIX, PlainValidator(_matrix), _LISTED]
"""A row of amounts by period for each entry of the axis."""
Numbers = Annotated[
    np.ndarray,
    Shape.NUMBERS,
    PlainValidator(lambda value: np.atleast_1d(_number_or_vector(value))),
    _LISTED,
]
"""Amounts whose count is independent of the axis. One number stands for a list of one."""


def default(value: float) -> Any:
    """The default of a `Costs` field, as in `unit: Costs = default(0)`.

    Args:
        value: The amount for every period or item.
    """
    return Field(default=value, validate_default=True)
