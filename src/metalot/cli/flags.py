"""Flags that several commands share."""

import json
import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from metalot.errors import InputError

FILE = click.Path(path_type=Path)

_SOLVING = (
    click.option(
        "--method",
        "-m",
        metavar="M",
        help="auto (the default), exact, search, another of the problem's, or file.py:Class.",
    ),
    click.option("--seed", type=int, metavar="N", help="Fixes the random numbers."),
    click.option("--time-limit", type=float, metavar="S", help="Stop after this many seconds."),
    click.option("--max-evaluations", type=int, metavar="N", help="Stop a search after this many evaluations."),
    click.option("--stagnation", type=int, metavar="N", help="Stop after this many evaluations without gain."),
    click.option("--target", type=float, metavar="X", help="Stop a search at an objective this good."),
    click.option("--jobs", "-j", type=int, metavar="N", help="Workers; -1 is one for each core."),
    click.option("--option", "-o", "options", multiple=True, metavar="NAME=VALUE", help="An option of the method."),
    click.option("--options", "options_file", type=FILE, metavar="FILE", help="Method and options from a file."),
    click.option(
        "--bound",
        type=click.Choice(["quick", "exact", "none"]),
        help="What the gap is measured from: a quick bound (the default), the optimum, or nothing.",
    ),
    click.option("--compare", is_flag=True, help="Run the heuristics, search and exact side by side."),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else."),
    click.option("--out", type=FILE, metavar="FILE", help="Write the result to a .json, .csv or .xlsx file."),
    click.option("--like-input", is_flag=True, help="Write CSV with the input's separator and decimal mark."),
    click.option("--plot", type=FILE, metavar="FILE", help="Draw the result in a .png, .svg or .pdf file."),
)
_READING = (
    click.option("--set", "fields", multiple=True, metavar="FIELD=VALUE", help="Add or override a field of the data."),
    click.option("--sheet", metavar="NAME", help="The worksheet to read, by name or number."),
    click.option("--range", metavar="CELLS", help="Read only this block of cells, such as B3:H20."),
    click.option("--join", multiple=True, metavar="FILE", help="A file or sheet with more fields for the same items."),
    click.option("--column", "columns", multiple=True, metavar="FIELD=HEADING", help="Where a table has a field."),
    click.option("--unit", "units", multiple=True, metavar="FIELD=UNIT", help="A field's unit, such as %/year."),
    click.option(
        "--period",
        type=click.Choice(["day", "week", "month", "quarter", "year"]),
        help="The length of a period. Rows are sorted and added up by it, and missing periods are zero.",
    ),
    click.option("--dates", type=click.Choice(["dmy", "mdy", "ymd"]), help="The order of day, month and year."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a table."),
    click.option("--encoding", metavar="NAME", help="The text encoding of the file, such as cp1250."),
    click.option("--item", metavar="NAME", help="Take only this item of a table of many."),
    click.option("--no-code", is_flag=True, help="Refuse data files that name Python code (file.py:name)."),
)


def reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The flags that say how to read a file."""
    for flag in reversed(_READING):
        command = flag(command)
    return command


def reading_keywords(flags: dict[str, Any]) -> dict[str, Any]:
    """Take the reading flags out of `flags`, as keywords of `metalot.load`."""
    names = ("sheet", "range", "join", "period", "dates", "decimal", "encoding", "item")
    keywords = {name: flags.pop(name) for name in names}
    for name, flag in (("columns", "--column"), ("units", "--unit")):
        keywords[name] = assignments(flags.pop(name), flag, parse=False)
    chosen = {name: value for name, value in keywords.items() if value not in (None, (), {})}
    return chosen | assignments(flags.pop("fields"), "--set") | {"allow_code": not flags.pop("no_code")}


def solving_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The flags that `metalot.cli.answer.answer` takes, for any command that solves something."""
    for flag in reversed(_SOLVING):
        command = flag(command)
    return command


def batch_flags(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster there.")(command)
    command = click.option("--jobs", "-j", default=-1, metavar="N", help="Workers; by default one a core.")(command)
    return click.option("--out", type=FILE, required=True, metavar="DIR", help="The folder for the results.")(command)


def assignments(pairs: Iterable[str], flag: str, parse: bool = True) -> dict[str, Any]:
    """NAME=VALUE pairs. A value is JSON, TOML, numbers between commas, or else text."""
    values = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} {pair}: write it as NAME=VALUE")
        values[name.strip().replace("-", "_")] = _value(text.strip()) if parse else text
    return values


def _value(text: str) -> Any:
    readers: tuple[Callable[[], Any], ...] = (
        lambda: json.loads(text),
        lambda: tomllib.loads(f"value = {text}")["value"],
        lambda: float(text),
        lambda: json.loads(f"[{text}]"),
    )
    for read in readers:
        with suppress(ValueError, RecursionError):
            return read()
    return text
