"""Which numbers of an instance may vary, and how far. A genome is those numbers, field after field."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from metalot.errors import InputError, unknown
from metalot.fields import LARGEST, Shape
from metalot.instance import shapes
from metalot.problem import Problem
from metalot.report.summary import number
from metalot.result import plain
from metalot.validation import validate

Fields = dict[str, Any]
Path = tuple[str | int, ...]
Vary = Mapping[str, Any] | Sequence[str] | None

_MOST_NUMBERS = 100_000
_PROBES = 12
# Whole numbers below this are too coarse a grid for a range that the user did not choose.
_COARSE = 10


@dataclass(frozen=True)
class Range:
    """The numbers that one name stands for. Each array has an entry for each of them."""

    name: str
    paths: tuple[Path, ...]
    shape: tuple[int, ...]
    base: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    whole: bool

    def bounds(self) -> list[Any]:
        """The range as `vary` takes it."""
        ends = [end.astype(int) if self.whole else end for end in (self.lower, self.upper)]
        return [end[0].item() if (end == end[0]).all() else end.reshape(self.shape).tolist() for end in ends]

    def __str__(self) -> str:
        count = len(self.base)
        kind = f"{'one' if count == 1 else count} {'whole' if self.whole else 'real'} number{'s' * (count > 1)}"
        own = ", each in its own range" if any(isinstance(end, list) for end in self.bounds()) else ""
        return f"{self.name} from {number(float(self.lower.min()))} to {number(float(self.upper.max()))} ({kind}{own})"


class Ranges:
    """The box of instances around a base."""

    def __init__(self, fields: Fields, ranges: Sequence[Range]) -> None:
        self.base_fields, self.ranges = fields, ranges
        ends = np.cumsum([len(each.base) for each in ranges]).tolist()
        self.spans = list(zip([0, *ends], ends, strict=False))
        self.lower = np.concatenate([each.lower for each in ranges])
        self.upper = np.concatenate([each.upper for each in ranges])
        self.width = self.upper - self.lower
        self.whole = np.concatenate([np.full(len(each.base), each.whole) for each in ranges])
        self.start = self.confine(np.concatenate([each.base for each in ranges]))

    def confine(self, genomes: np.ndarray) -> np.ndarray:
        return np.clip(np.where(self.whole, np.rint(genomes), genomes), self.lower, self.upper) + 0.0

    def fields(self, genome: np.ndarray) -> Fields:
        """The fields of the instance that a genome stands for."""
        fields = self.base_fields
        for each, (first, last) in zip(self.ranges, self.spans, strict=True):
            values = genome[first:last].astype(int) if each.whole else genome[first:last]
            if len(each.paths) == 1:
                fields = _replaced(fields, each.paths[0], values.reshape(each.shape).tolist())
            else:
                for path, value in zip(each.paths, values.tolist(), strict=True):
                    fields = _replaced(fields, path, value)
        return fields


def _replaced(container: Any, path: Path, value: Any) -> Any:
    changed = container.copy()
    changed[path[0]] = _replaced(container[path[0]], path[1:], value) if path[1:] else value
    return changed


def as_saved(problem: Problem[Any]) -> Fields:
    """The fields as they come back from a file."""
    return json.loads(json.dumps(plain(problem.instance.to_dict())))


def ranges_for(base: Problem[Any], vary: Vary) -> Ranges:
    """The ranges that `vary` gives. A name without one, or no `vary` at all, gets a range around the base."""
    fields = as_saved(base)
    validate(type(base.instance), fields, "the base cannot be saved and read again, as a witness must", "field")
    if not vary:
        guessed = (_guessed(base, fields, _located(base, fields, name)) for name in _usual_names(base, fields))
        ranges = [each for each in guessed if each]
        if not ranges:
            raise InputError(f"vary: no field of this {base.name} instance suggests a range; give one")
    else:
        if not isinstance(vary, Mapping | list | tuple | str):
            raise InputError(f"vary: must be a dict of fields with their (low, high), not {vary!r}")
        asked = vary if isinstance(vary, Mapping) else dict.fromkeys([vary] if isinstance(vary, str) else vary)
        ranges = [_asked(base, fields, str(name), ends) for name, ends in asked.items()]
    _refuse_overlaps(ranges)
    found = Ranges(fields, ranges)
    if len(found.lower) > _MOST_NUMBERS:
        raise InputError(f"vary: {len(found.lower):,} numbers would vary; the limit is {_MOST_NUMBERS:,}")
    if (found.lower == found.upper).all():
        raise InputError("vary: every range is a single value, so there is nothing to search")
    return found


def _refuse_overlaps(ranges: Sequence[Range]) -> None:
    owners = {path: each for each in ranges for path in each.paths}
    for each in ranges:
        for other in (owners.get(path[:depth]) for path in each.paths for depth in range(1, len(path) + 1)):
            if other is not None and other is not each:
                raise InputError(f"vary: {each.name} and {other.name} name the same numbers")


def _asked(base: Problem[Any], fields: Fields, name: str, ends: Any) -> Range:
    place = _located(base, fields, name)
    if ends is None:
        if found := _guessed(base, fields, place):
            return found
        raise InputError(f"vary: {name}: the base instance suggests no range for it; give one")
    try:
        lower, upper = (np.asarray(end) for end in ends)
        if {lower.dtype.kind, upper.dtype.kind} - set("iuf"):
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(f"vary: {name}: the range must be two numbers, low and high, not {ends!r}") from None
    whole = place.whole or "f" not in (lower.dtype.kind, upper.dtype.kind)
    if (lower.ndim or upper.ndim) and not place.shape and _shape_of(base, name) is Shape.COSTS:
        place = _located(base, fields, f"{name}.*")
    try:
        lower, upper = (np.broadcast_to(end, place.shape).astype(float).ravel() for end in (lower, upper))
    except ValueError:
        raise InputError(f"vary: {name}: each end must be one number or have the shape {place.shape}") from None
    if not (np.abs([lower, upper]) <= LARGEST).all():
        raise InputError(f"vary: {name}: the ends must be finite, and at most {LARGEST:g} in size")
    if (lower > upper).any():
        raise InputError(f"vary: {name}: the low end lies above the high end")
    if whole and ((lower := np.ceil(lower)) > (upper := np.floor(upper))).any():
        raise InputError(f"vary: {name}: takes whole numbers, and the range holds none")
    return replace(place, name=name, lower=lower, upper=upper, whole=whole)


def _located(base: Problem[Any], fields: Fields, name: str) -> Range:
    """Where the numbers of `field`, `field.3`, `field.*` or `field.part` stand. The range is still one point."""
    model = type(base.instance)
    field, *steps = name.split(".")
    field = field.replace("-", "_")
    if field not in model.model_fields:
        raise InputError(f"vary: {unknown('field', field, [each for each in model.model_fields if each != 'labels'])}")
    types = _number_types(model.model_fields[field].annotation)
    value: Any = fields.get(field)
    if value is None and (types or _shape_of(base, field)):
        value = _blank(base, field)
    if steps and _shape_of(base, field) is Shape.COSTS and not isinstance(value, list):
        value = [value] * _axis_length(base)
    leaves = dict(_leaves(value, steps, (field,), name))
    if not leaves:
        raise InputError(f"vary: {name}: holds no numbers")
    values = np.array(list(leaves.values()), dtype=float)
    if set(steps) <= {"*"} and _is_block(value):
        return Range(name, ((field,),), np.shape(value), values, values, values, types == {int})
    # Single entries are written into the field, which must therefore stand there in full.
    fields[field] = value
    return Range(name, tuple(leaves), values.shape * (len(values) > 1), values, values, values, types == {int})


def _leaves(value: Any, steps: Sequence[str], path: Path, name: str) -> Iterator[tuple[Path, float]]:
    step, rest = (steps[0], steps[1:]) if steps else ("*", ())
    if isinstance(value, list):
        if step.isdecimal() and not 1 <= int(step) <= len(value):
            raise InputError(f"vary: {name}: the entries count from 1 to {len(value)}")
        for index in [int(step) - 1] if step.isdecimal() else range(len(value)):
            yield from _leaves(value[index], rest if step.isdecimal() or step == "*" else steps, (*path, index), name)
    elif isinstance(value, dict):
        for key in value if step == "*" else value.keys() & {step}:
            yield from _leaves(value[key], rest, (*path, key), name)
    elif type(value) in (int, float) and not steps:
        yield path, value


def _is_block(value: Any) -> bool:
    """Whether this is one number or a regular array of them."""
    try:
        return np.asarray(value).dtype.kind in "iuf"
    except ValueError:
        return False


def _number_types(annotation: Any) -> set[type]:
    return {annotation} if annotation in (int, float) else set().union(*map(_number_types, get_args(annotation)))


def _shape_of(base: Problem[Any], field: str) -> Shape | None:
    return shapes(base.instance_type).get(field)


def _arrays(base: Problem[Any], *kinds: Shape) -> list[np.ndarray]:
    held = (getattr(base.instance, name) for name, shape in shapes(base.instance_type).items() if shape in kinds)
    return [array for array in held if isinstance(array, np.ndarray)]


def _axis_length(base: Problem[Any]) -> int:
    return next(map(len, _arrays(base, Shape.SERIES, Shape.COSTS, Shape.MATRIX)), 1)


def _blank(base: Problem[Any], field: str) -> Any:
    """Zeros for an optional field that the base leaves out."""
    if _shape_of(base, field) is Shape.MATRIX:
        return next((np.zeros(array.shape).tolist() for array in _arrays(base, Shape.MATRIX)), None)
    return [0.0] * _axis_length(base) if _shape_of(base, field) is Shape.SERIES else 0.0


def _usual_names(base: Problem[Any], fields: Fields) -> Iterator[str]:
    """The amounts that the user gave. Whole-number fields are sizes and settings as a rule, and stay as they are."""
    for name, field in type(base.instance).model_fields.items():
        if name in fields and name in base.instance.model_fields_set and _number_types(field.annotation) != {int}:
            paths = (path for path, _ in _leaves(fields[name], (), (name,), name))
            yield from dict.fromkeys(".".join(step for step in path if isinstance(step, str)) for path in paths)


def _guessed(base: Problem[Any], fields: Fields, place: Range) -> Range | None:
    """The widest of a few ranges around the base in which most instances are valid."""
    values, largest = place.base, float(np.abs(place.base).max())
    if not largest:
        return None
    whole = place.whole or (not (values % 1).any() and largest >= _COARSE)
    candidates = [np.sort([values / factor, values * factor], axis=0) for factor in (2, 1.25, 1.04)]
    if _shape_of(base, place.name) in (Shape.SERIES, Shape.MATRIX):
        candidates.insert(0, np.outer([-2 * largest if values.min() < 0 else 0, 2 * largest], np.ones(len(values))))
    for lower, upper in candidates:
        low, high = (np.floor(lower), np.ceil(upper)) if whole else (_short(lower), _short(upper))
        found = replace(place, lower=low, upper=high, whole=whole)
        if _mostly_valid(base, Ranges(fields, [found])):
            return found
    return None


def _short(values: np.ndarray) -> np.ndarray:
    return np.array([float(f"{value:.3g}") for value in values])


def _mostly_valid(base: Problem[Any], box: Ranges) -> bool:
    draws = box.confine(np.random.default_rng(0).uniform(box.lower, box.upper, (_PROBES, len(box.lower))))
    valid = 0
    for genome in draws:
        try:
            valid += not type(base)(type(base.instance).model_validate(box.fields(genome))).infeasibility()
        except (ValueError, ArithmeticError):
            continue
    return valid >= math.ceil(0.75 * _PROBES)
