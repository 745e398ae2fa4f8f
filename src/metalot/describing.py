"""The fields of an instance class or an option set, in words."""

import json

from pydantic import BaseModel

from metalot.instance import Instance, shapes
from metalot.result import plain


def field_rows(model: type[BaseModel]) -> list[tuple[str, str, str]]:
    """The name, the default and the meaning of each field."""
    forms = {}
    if issubclass(model, Instance):
        forms = {name: shape.value.format(axis=model.axis) for name, shape in shapes(model).items()}
    rows = []
    for name, field in sorted(model.model_fields.items(), key=lambda entry: entry[0] == "labels"):
        value = None if field.is_required() else plain(field.get_default(call_default_factory=True))
        default = "required" if field.is_required() else "" if value is None else json.dumps(value)
        choices = [each for each in getattr(field.annotation, "__args__", ()) if isinstance(each, str)]
        form = forms.get(name, ", ".join(choices))
        meaning = " ".join((field.description or "").split())
        rows.append((name, default, f"{meaning} ({form})" if form else meaning))
    return rows
