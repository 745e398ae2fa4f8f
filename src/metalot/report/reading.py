"""What `metalot inspect` prints."""

from collections.abc import Iterator, Mapping
from itertools import groupby, islice
from typing import Any

from metalot.files.notes import Finding, Notes, listed
from metalot.problem import Problem, Table
from metalot.report.summary import number
from metalot.report.terminal import print_line, print_table

_MOST_ITEMS = 3
_MOST_VALUES = 8


def print_reading(notes: Notes) -> None:
    rows = [
        (*finding, notes.units.get(finding.heading, "") if finding.heading else "")
        for finding in _condensed(notes.findings)
    ]
    if rows:
        print_table(
            Table(
                "How the table was read",
                dict(zip(("where", "heading", "read as", "unit"), zip(*rows, strict=True), strict=True)),
            )
        )
    if notes.calendar:
        print_line(f"Calendar: {notes.calendar}\n")
    if assumptions := list(notes.assumptions(most=20)):
        print_line("Assumed or skipped", bold=True)
        print_line("".join(f"- {text}\n" for text in assumptions))


def _condensed(findings: list[Finding]) -> Iterator[Finding]:
    """A long run of columns with one role, such as the weeks, takes one row."""
    for role, group in groupby(dict.fromkeys(findings), lambda finding: finding.role):
        first, *_ = run = list(group)
        if len(run) > 3 and role != "ignored":
            yield Finding(f"{first.place} to {run[-1].place}", f"{first.heading} to {run[-1].heading}", role)
        else:
            yield from run


def print_fields(problems: Mapping[str, Problem[Any]]) -> None:
    if len(problems) > 1:
        print_line(f"{len(problems):,} items: {listed(list(problems), 20)}\n")
    for name, problem in islice(problems.items(), _MOST_ITEMS):
        values = problem.instance.to_dict()
        given = problem.instance.model_fields_set
        shown = {key: _short(value) + ("" if key in given else " (default)") for key, value in values.items()}
        print_table(
            Table(f"Fields of {name}" if name else "Fields", {"field": list(shown), "value": list(shown.values())})
        )


def _short(value: object) -> str:
    if not isinstance(value, list):
        # Thousands separators would look like the commas between the entries.
        return number(value).replace(",", "") if isinstance(value, int | float) else number(value)
    nested = isinstance(next(iter(value), None), list)
    most = _MOST_ITEMS if nested else _MOST_VALUES
    more = f", ... ({len(value):,} in all)" if len(value) > most else ""
    return ("; " if nested else ", ").join(map(_short, value[:most])) + more
