"""What the reader is asked for, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from metalot.validation import Locator, Options


class Hints(Options):
    """How to read a table, where the file alone does not settle it."""

    sheet: str | int | None = None
    columns: dict[str, str] = {}
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    item: str | None = None


@dataclass(frozen=True)
class Fields:
    """The fields of one instance, not yet validated. `locate` gives the cell that an entry came from."""

    values: Mapping[str, Any]
    locate: Locator | None = None

    def updated(self, overrides: Mapping[str, Any]) -> "Fields":
        def locate(field: str, index: tuple[int, ...]) -> str | None:
            return self.locate(field, index) if self.locate and field not in overrides else None

        return Fields({**self.values, **overrides}, locate)
