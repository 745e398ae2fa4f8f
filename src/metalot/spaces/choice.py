"""A choice among any objects. A gene is the position of its option."""

import hashlib
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from types import FunctionType
from typing import Any

import numpy as np

from metalot.errors import InputError
from metalot.spaces.base import Space, whole_count


class Choice(Space):
    """One of several options, which have no order. A point is the chosen object itself.

    Args:
        options: Any objects, such as text, numbers, None, tuples or functions.
        size: With it, a point is a list of this many options, each chosen freely.
    """

    kind = "choice"
    dtype = np.int64
    converts = True

    def __init__(self, options: Iterable[object], size: int | None = None) -> None:
        if isinstance(options, set | frozenset):
            raise InputError("Choice: give the options as a list; a set's order varies, so a seed would not hold")
        if isinstance(options, str | bytes) or not isinstance(options, Iterable):
            raise InputError(f"Choice: options must be a list, not {options!r}")
        self.options = tuple(options)
        if not self.options:
            raise InputError("Choice: needs at least one option")
        self.scalar = size is None
        self.size = 1 if size is None else whole_count(size, "Choice")
        self.lower, self.upper = np.zeros(self.size, np.int64), np.full(self.size, len(self.options) - 1)
        self._objects = np.fromiter(self.options, object, len(self.options))
        # A vectorised function can calculate with an array of numbers, but hardly with one of objects.
        types = set(map(type, self.options))
        alike = types <= {int, float} or (len(types) == 1 and isinstance(self.options[0], bool | str | np.number))
        typed = np.array(self.options) if alike else self._objects
        self._values = typed if not alike or typed.tolist() == list(self.options) else self._objects

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.integers(len(self.options), size=(count, self.size))

    def points(self, population: np.ndarray) -> np.ndarray:
        return self._values[self._positions(population)]

    def each_point(self, population: np.ndarray) -> list[Any]:
        return self._objects[self._positions(population)].tolist()

    def identity(self) -> list[Any]:
        return [*super().identity(), {"options": list(map(_described, self.options)), "scalar": self.scalar}]

    def _positions(self, population: np.ndarray) -> np.ndarray:
        return (population[:, 0] if self.scalar else population).astype(np.intp, copy=False)

    def _stack(self, points: Any, single: bool) -> np.ndarray:
        # Options may be lists themselves, so both readings are tried, the likelier first.
        readings = [[points], points] if _is_listing(points) else [[points]]
        if isinstance(points, np.ndarray) or (isinstance(points, list) and not single):
            readings.reverse()
        failures = []
        for reading in readings:
            try:
                return np.array([self._genome(point) for point in reading], float).reshape(-1, self.size)
            except ValueError as failure:
                failures.append((reading is points, failure))
        several = self.scalar or (_is_listing(points) and all(map(_is_listing, points)))
        raise next((failure for many, failure in failures if many == several), failures[0][1])

    def _genome(self, point: Any) -> list[int]:
        if self.scalar:
            return [self._position(point)]
        if not _is_listing(point) or len(point) != self.size:
            raise ValueError(f"each point is a list of {self.size} options, not {reprlib.repr(point)}")
        return [self._position(value) for value in point]

    def _position(self, value: object) -> int:
        """Of equal options such as 1, 1.0 and True, the one that is most like `value`."""
        for position, option in enumerate(self.options):
            if option is value:
                return position
        equal = [position for position, option in enumerate(self.options) if _equal(option, value)]
        if not equal:
            raise ValueError(f"{reprlib.repr(value)} is not one of the options")
        return min(equal, key=lambda position: _described(self.options[position]) != _described(value))

    def __repr__(self) -> str:
        return f"Choice({reprlib.repr(list(self.options))}{'' if self.scalar else f', size={self.size}'})"


def _is_listing(value: object) -> bool:
    if hasattr(value, "ndim"):
        return bool(value.ndim)
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _equal(option: Any, value: Any) -> bool:
    """Like ==, but for arrays and NaN too, and a list equals a tuple, which is how JSON gives one back."""
    if _is_listing(option) or _is_listing(value):
        both = _is_listing(option) and _is_listing(value)
        return both and len(option) == len(value) and all(map(_equal, option, value))
    return bool(option == value or (option != option and value != value))


def _described(option: object) -> str:
    """A text for an option that is the same in every process."""
    if isinstance(option, np.ndarray | np.generic):
        option = option.tolist()
    if isinstance(option, Mapping | Set | list | tuple):
        members = list(map(_described, option.items() if isinstance(option, Mapping) else option))
        return f"{type(option).__name__}({', '.join(sorted(members) if isinstance(option, Set) else members)})"
    if isinstance(option, FunctionType) and option.__name__ == "<lambda>":
        code = option.__code__
        body = code.co_code + _described([code.co_names, code.co_consts, option.__defaults__]).encode()
        return f"lambda {hashlib.sha256(body).hexdigest()[:16]}"
    return repr(option) if isinstance(option, str) else re.sub(r" at 0x\w+", "", repr(option))
