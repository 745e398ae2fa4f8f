"""A space to tune in, from the types, bounds and defaults that a method declares for its options."""

import math
from collections.abc import Iterator
from enum import Enum
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from metalot.algorithms.operator_choice import OPERATORS
from metalot.experiments.search_space import Dimension
from metalot.method import Method

# A number is tried from its default divided by this to its default times this.
_REACH = {int: 5, float: 10}
# For a whole number whose default is 0 or depends on the problem.
_USUAL_MOST = 200
_WIDEST_BOUNDS = 100


def declared_dimensions(method: Method, defaults: dict[str, Any]) -> Iterator[tuple[str, Dimension]]:
    """Options of other types, and real ones with neither bounds nor a default, are left out."""
    for name, field in method.options.model_fields.items():
        kinds, marks = _unwrapped(field)
        choices = [choice for kind in kinds for choice in _choices(kind)]
        if name in OPERATORS and Any in kinds:
            choices = list(dict.fromkeys(operator for known in OPERATORS[name].values() for operator in known))
        number = next((kind for kind in (float, int) if kind in kinds), None)
        if number and (found := _range(number, marks, defaults.get(name))):
            yield name, found
        elif choices:
            yield name, Dimension(choices=choices)


def _unwrapped(field: FieldInfo) -> tuple[list[Any], list[Any]]:
    """The members of the option's type, and the constraints on them."""
    waiting, kinds, marks = [field.annotation], [], list(field.metadata)
    for kind in waiting:
        if get_origin(kind) is Annotated:
            waiting.append(get_args(kind)[0])
            marks += [mark for extra in get_args(kind)[1:] for mark in getattr(extra, "metadata", [extra])]
        elif get_origin(kind) in (Union, UnionType):
            waiting += get_args(kind)
        else:
            kinds.append(kind)
    return kinds, marks


def _choices(kind: Any) -> list[Any]:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [member.value for member in kind]
    return [False, True] if kind is bool else []


def _range(kind: type, marks: list[Any], default: object) -> Dimension | None:
    bounds = {name: getattr(mark, name) for mark in marks for name in ("ge", "gt", "le", "lt") if hasattr(mark, name)}
    least, most = bounds.get("ge", bounds.get("gt", -math.inf)), bounds.get("le", bounds.get("lt", math.inf))
    size = default if isinstance(default, int | float) else 0
    is_narrow = most - least <= _WIDEST_BOUNDS and not 0 < size < (most - least) / _WIDEST_BOUNDS
    if is_narrow:
        low, high = least, most
    elif size:
        low, high = sorted((size / _REACH[kind], size * _REACH[kind]))
    elif kind is int and least >= 0:
        low, high = least, 10 if default == 0 else _USUAL_MOST
    else:
        return None
    step = 1 if kind is int else min(high - low, most - least) / 1000 * is_narrow
    low, high = max(low, least + step * ("gt" in bounds)), min(high, most - step * ("lt" in bounds))
    low, high = (math.ceil(low), math.floor(high)) if kind is int else (float(low), float(high))
    return Dimension(low=low, high=high, log=low > 0 and not is_narrow) if low < high else None
