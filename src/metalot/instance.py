"""The base class of problem data."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, Self, get_args

import numpy as np
from pydantic import field_validator, model_validator

from metalot.fields import Shape
from metalot.validation import Options


class Instance(Options):
    """Validated data. All `Series`, `Costs` and `Matrix` fields share one length, along `axis`."""

    axis: ClassVar[str] = "period"
    max_length: ClassVar[int] = 10_000
    # Other column headings that mean a field, beyond those the table reader knows for every problem.
    synonyms: ClassVar[dict[str, tuple[str, ...]]] = {}

    labels: list[str] | None = None
    """Names for the output, such as dates or item names."""

    @classmethod
    def is_on_axis(cls, field: str) -> bool:
        return shapes(cls).get(field) in (Shape.SERIES, Shape.COSTS, Shape.MATRIX)

    def names(self, count: int) -> Sequence[str | int]:
        """The user's labels, or numbers from 1."""
        return self.labels or range(1, count + 1)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data that `metalot.load` accepts."""
        return self.model_dump(exclude_none=True)

    @field_validator("labels", mode="before")
    @classmethod
    def _labels_as_text(cls, labels: Any) -> Any:
        return [str(label) for label in labels] if isinstance(labels, list | tuple | np.ndarray) else labels

    @model_validator(mode="after")
    def _align(self) -> Self:
        aligned = {
            name: value
            for name in shapes(type(self))
            if self.is_on_axis(name) and (value := getattr(self, name)) is not None
        }
        lengths = {name: len(value) for name, value in aligned.items() if value.ndim}
        if self.labels is not None and lengths:
            lengths["labels"] = len(self.labels)
        leader, length = next(iter(lengths.items()), ("", 1))
        if length > self.max_length:
            raise ValueError(f"{leader}: has {length:,} {self.axis}s; the limit is {self.max_length:,}")
        for name, other in lengths.items():
            if other != length:
                raise ValueError(f"{name}: has {other} entries, but {leader} has {length} {self.axis}s")
        self.__dict__.update({name: np.full(length, one) for name, one in aligned.items() if not one.ndim})
        return self


@cache
def shapes(model: type[Instance]) -> dict[str, Shape]:
    """The shape of each field that holds an array, in the order of declaration."""
    found = {}
    for name, field in model.model_fields.items():
        # An optional field keeps its markers inside the union.
        nested = [mark for option in get_args(field.annotation) for mark in getattr(option, "__metadata__", ())]
        for mark in (*field.metadata, *nested):
            if isinstance(mark, Shape):
                found[name] = mark
    return found
