"""The base class of problem data."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar, Self, get_args

import numpy as np
from pydantic import field_validator, model_validator

from metalot.fields import Dimension, Shape
from metalot.validation import Options

_USUAL_NAMES = {
    Dimension.QUANTITY: "demand returns receipts initial_stock safety_stock max_stock capacity quantity pack_size",
    Dimension.RATE: "demand_rate production_rate arrival_rate",
    Dimension.DEVIATION: "demand_deviation",
    Dimension.MONEY: "setup major_setup",
    Dimension.PRICE: "unit price",
    Dimension.HOLDING: "holding backorder",
    Dimension.TIME: "lead_time review_period setup_time shelf_life",
    Dimension.SHARE: "fill_rate cycle_service",
    Dimension.INTEREST: "interest_rate carrying_charge",
}


class Instance(Options):
    """Validated data. All `Series`, `Costs` and `Matrix` fields share one length, along `axis`."""

    axis: ClassVar[str] = "period"
    max_length: ClassVar[int] = 10_000
    # Other column headings that mean a field, beyond those the table reader knows for every problem.
    synonyms: ClassVar[dict[str, tuple[str, ...]]] = {}
    # What each field measures, where its name is not among the usual ones or means something else.
    dimensions: ClassVar[dict[str, Dimension]] = {}

    labels: list[str] | None = None
    """Names for the output, such as dates or item names."""

    @classmethod
    def is_on_axis(cls, field: str) -> bool:
        return field in _on_axis(cls)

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
        values = self.__dict__
        aligned = {name: values[name] for name in _on_axis(type(self)) if values[name] is not None}
        lengths = {name: len(value) for name, value in aligned.items() if value.ndim}
        if self.labels is not None and lengths:
            lengths["labels"] = len(self.labels)
        leader, length = next(iter(lengths.items()), ("", 1))
        if length > self.max_length:
            raise ValueError(f"{leader}: has {length:,} {self.axis}s; the limit is {self.max_length:,}")
        for name, other in lengths.items():
            if other != length:
                raise ValueError(f"{name}: has {other} entries, but {leader} has {length} {self.axis}s")
        values.update({name: one.repeat(length) for name, one in aligned.items() if not one.ndim})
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


@cache
def _on_axis(model: type[Instance]) -> tuple[str, ...]:
    return tuple(name for name, shape in shapes(model).items() if shape is not Shape.NUMBERS)


@cache
def dimensions(model: type[Instance]) -> dict[str, Dimension]:
    """What each field measures: as the model and its bases declare, or else as its usual name says."""
    found = {name: dimension for dimension, names in _USUAL_NAMES.items() for name in names.split()}
    if model.axis == "item" and shapes(model).get("demand") is Shape.SERIES:
        found["demand"] = Dimension.RATE
    for base in reversed(model.__mro__):
        found |= vars(base).get("dimensions", {})
    return found
