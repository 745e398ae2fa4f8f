"""Making a user's option and instance classes fit for the journey to a worker."""

from collections.abc import Iterable

from pydantic import BaseModel


def complete_models(values: Iterable[object]) -> None:
    """Build the pydantic models among the values. One that was never used holds stand-ins that do not unpickle."""
    for value in list(values):
        if isinstance(value, type) and issubclass(value, BaseModel) and value is not BaseModel:
            value.model_rebuild(raise_errors=False)
