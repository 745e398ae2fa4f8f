"""What the reader is asked for, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from metalot.validation import Locator, Options


class Hints(Options):
    """How to read a table, where the file alone does not settle it."""

    sheet: str | int | None = None
    range: str | None = None
    join: Any = None
    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    period: Literal["day", "week", "month", "quarter", "year"] | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    item: str | int | None = None

    @property
    def joins(self) -> list[object]:
        return [] if self.join is None else list(self.join) if isinstance(self.join, list | tuple) else [self.join]

    @property
    def item_name(self) -> str | None:
        return None if self.item is None else str(self.item)


@dataclass(frozen=True)
class Fields:
    """The fields of one instance, not yet validated. `locate` gives the cell that an entry came from."""

    values: Mapping[str, Any]
    locate: Locator | None = None
    # The caller's own fields that the reader has already worked in, such as a holding cost of "2%".
    absorbed: frozenset[str] = frozenset()

    def updated(self, overrides: Mapping[str, Any]) -> "Fields":
        def locate(field: str, index: tuple[int, ...]) -> str | None:
            return self.locate(field, index) if self.locate and field not in overrides else None

        fresh = {name: value for name, value in overrides.items() if name not in self.absorbed}
        return Fields({**self.values, **fresh}, locate)
