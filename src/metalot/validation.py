"""Validating fields and options with pydantic, and wording its complaints for users."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from metalot.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)
# Gives the cell of a file that an entry of a field came from, if any.
Locator = Callable[[str, tuple[int, ...]], str | None]
_MOST_COMPLAINTS = 5


class Options(BaseModel):
    """Base of option sets: unknown names and non-finite numbers are refused; docstrings are the help."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class BadEntry(ValueError):
    """For a validator to raise when one entry of a list is wrong. The message then names its cell in the file.

    Args:
        cause: What is wrong.
        index: The entry's position, from 0.
        field: The field's name, which is needed only outside that field's own validator.
    """

    def __init__(self, cause: str, index: tuple[int, ...], field: str | None = None) -> None:
        super().__init__(cause)
        self.index = index
        self.field = field


def validate(
    model: type[Model],
    values: Mapping[str, Any],
    source: str,
    noun: str,
    locate: Locator | None = None,
    *,
    also: Iterable[str] = (),
) -> Model:
    """Build the model, or raise an InputError that names the source, each bad `noun` and the cause.

    Args:
        model: An `Options` or `Instance` class.
        values: The values by name.
        source: What the message begins with, such as a file's name.
        noun: What to call a name in the message, such as "option".
        locate: Gives the cell that an entry of a field came from.
        also: Other names that the caller takes, to be listed beside the model's when a name is unknown.
    """
    values = {key: value.item() if isinstance(value, np.generic) else value for key, value in values.items()}
    try:
        return model.model_validate(values)
    except ValidationError as error:
        lines = [_complaint(model, values, detail, noun, locate, also) for detail in error.errors()]
        lines = list(dict.fromkeys(lines))
        if len(lines) > _MOST_COMPLAINTS:
            lines[_MOST_COMPLAINTS:] = [f"and {len(lines) - _MOST_COMPLAINTS} more"]
        raise InputError("\n".join(f"{source}: {line}" for line in lines)) from None


def _complaint(
    model: type[BaseModel],
    values: Mapping[str, Any],
    detail: Any,
    noun: str,
    locate: Locator | None,
    also: Iterable[str],
) -> str:
    place = ", ".join(f"entry {part + 1}" if isinstance(part, int) else part for part in detail["loc"])
    if detail["type"] == "extra_forbidden":
        if len(detail["loc"]) > 1:
            return f"{place}: unknown {noun}"
        return unknown(noun, place, [*model.model_fields, *also])
    if detail["type"] == "missing":
        return f"the {noun} '{place}' is missing"
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, BadEntry):
        field = cause.field or place
        cell = locate(field, cause.index) if locate else None
        entry = _entry_name(model, values, field, cause.index)
        return f"{field}, {entry}{f' ({cell})' if cell else ''}: {cause}"
    if cause is not None:
        return f"{place}: {cause}" if place else str(cause)
    return f"{place}: {detail['msg'].replace('Input should', 'must')}, not {reprlib.repr(detail['input'])}"


def _entry_name(model: type[BaseModel], values: Mapping[str, Any], field: str, index: tuple[int, ...]) -> str:
    on_axis = getattr(model, "is_on_axis", lambda _: False)(field)
    name = f"{getattr(model, 'axis', 'entry') if on_axis else 'entry'} {index[0] + 1}"
    labels = values.get("labels")
    if on_axis and isinstance(labels, list | tuple) and index[0] < len(labels):
        name += f" '{labels[index[0]]}'" if str(labels[index[0]]) != str(index[0] + 1) else ""
    return name + "".join(f", period {position + 1}" for position in index[1:])
