"""What the reader tells the user about its reading."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

IGNORED = "ignored what names no field (--column FIELD=HEADING assigns it)"
TOTALS = "skipped totals"
_MOST_NAMED = 6


class Finding(NamedTuple):
    """How one column or row was read."""

    place: str
    heading: str
    role: str


@dataclass
class Notes:
    """The assumptions go to standard error, and the rest is for `metalot inspect` and for the output's style."""

    findings: list[Finding] = field(default_factory=list)
    # For each heading, the unit that was found and what became of it.
    units: dict[str, str] = field(default_factory=dict)
    calendar: str = ""
    # The labels that are full dates, each in ISO form.
    dates: dict[str, str] = field(default_factory=dict)
    separator: str = ","
    decimal: str = "."
    # Whether the caller shows the assumptions itself.
    quiet: bool = False
    _assumed: dict[str, list[str]] = field(default_factory=dict)
    _more: Counter[str] = field(default_factory=Counter)

    def assume(self, text: str, *cases: str, more: int = 0) -> None:
        """Note an assumption, with the places or names that it applies to, and the count of those not named."""
        self._assumed.setdefault(text, []).extend(cases)
        self._more[text] += more

    def withdraw(self, text: str) -> None:
        self._assumed.pop(text, None)

    def found(self, place: str, heading: str, role: str) -> None:
        self.findings.append(Finding(place, heading, role))

    def include(self, other: "Notes") -> None:
        self.findings += other.findings
        for text, cases in other._assumed.items():
            self.assume(text, *cases)

    def assumptions(self, most: int = _MOST_NAMED) -> Iterator[str]:
        for text, cases in self._assumed.items():
            yield f"{text}: {listed(cases, most, self._more[text])}" if cases else text


def listed(cases: list[str], most: int = _MOST_NAMED, more: int = 0) -> str:
    distinct = list(dict.fromkeys(cases))
    more += len(distinct[most:])
    return ", ".join(distinct[:most]) + (f" and {more:,} more" if more else "")


def column_name(column: int) -> str:
    """The letters of a sheet's column, which counts from 0."""
    letters, column = "", column + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters
