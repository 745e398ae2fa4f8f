"""`metalot.load` and `metalot.generate`: from a file, a DataFrame, a dict or a seed to a validated problem."""

import gc
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Protocol

from metalot.errors import InputError
from metalot.files.notes import Notes
from metalot.files.reader import read_items
from metalot.files.request import Fields, Hints
from metalot.files.source import assumed
from metalot.instance import Instance
from metalot.problem import Problem
from metalot.registry import announce_code, find_problem
from metalot.validation import validate

INSTANCE_FORMAT = 1


class Frame(Protocol):
    """A DataFrame or a Series."""

    @property
    def shape(self) -> tuple[int, ...]: ...


Source = str | os.PathLike[str] | Mapping[str, Any] | Frame | None


def load(problem: str | type[Problem[Any]], source: Source = None, /, **fields: Any) -> Problem[Any]:
    """Build a problem from a file, a DataFrame or a dict.

    Args:
        problem: A problem's name, `file.py:Class`, or a `Problem` class.
        source: The path of a JSON, TOML, CSV, xlsx, xls or ods file, the word "example", a DataFrame or Series, or
            a dict of fields.
        **fields: Fields that add to the source's or replace them. A value may state its unit, as "95%" and
            "14 days" do, and pandas Series are matched by label. These keywords say how to read a table instead:
            `sheet` (a name or number), `range` (such as "B3:H20"), `join` (a file, sheet or DataFrame with more
            fields by item, or a list of them), `columns` (headings by field), `units` (units by field), `period`
            ("day", "week", "month", "quarter" or "year"), `dates` ("dmy", "mdy" or "ymd"), `decimal`, `encoding`
            and `item` (the one to take of many). `allow_code=False` refuses a file that names `file.py:name`.
    """
    items = load_items(problem, source, **fields)
    if len(items) > 1:
        shown = ", ".join(list(items)[:5]) + (", ..." if len(items) > 5 else "")
        raise InputError(
            f"{_label(source)}: holds {len(items)} items ({shown}); pick one with item=, or use load_items"
        )
    return next(iter(items.values()))


def load_items(problem: str | type[Problem[Any]], source: Source = None, /, **fields: Any) -> dict[str, Problem[Any]]:
    """Build one problem for each item of a table, by the item's name. A lone instance has the empty name.

    Args:
        problem: As for `load`.
        source: As for `load`.
        **fields: As for `load`. They hold for all items, unless one is a pandas Series by item.
    """
    return read_problems(problem, source, fields)


def read_problems(
    problem: str | type[Problem[Any]], source: Source, keywords: Mapping[str, Any], notes: Notes | None = None
) -> dict[str, Problem[Any]]:
    """`load_items`, which also fills `notes` with how a table was read."""
    found = find_problem(problem) if isinstance(problem, str) else problem
    fields = dict(keywords)
    allow_code = fields.pop("allow_code", True)
    if isinstance(found, Problem):
        if source is not None or fields:
            raise InputError(f"{problem}: this problem is complete and takes no file or fields")
        return {"": found}
    hinted = {name: fields.pop(name) for name in _hint_names(found.instance_type).intersection(fields)}
    in_memory = source is None or isinstance(source, Mapping)
    if in_memory:
        fields = {**(source or {}), **fields}  # type: ignore[dict-item]
        if not _needs_reading(fields):
            return {"": build(found, Fields(fields), found.name)}
    label = found.name if in_memory else _label(source)
    hints, notes = validate(Hints, hinted, label, "option"), notes or Notes()
    try:
        with _without_collections():
            items = (
                {"": Fields({})}
                if in_memory
                else read_items(_opened(source, found), label, found, hints, fields, notes)
            )
            read = [
                value
                for item in items.values()
                for name, value in item.values.items()
                if name not in fields and name != "labels"
            ]
            announce_code(read, label, allow_code)
            return {
                name: _completed(found, name, item.updated(fields), label, hints, notes) for name, item in items.items()
            }
    finally:
        for text in () if notes.quiet else notes.assumptions():
            assumed(label, text)


@cache
def _hint_names(model: type[Instance]) -> frozenset[str]:
    return frozenset(Hints.model_fields.keys() - model.model_fields.keys())


def _label(source: Source) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else f"the {type(source).__name__}"


def _opened(source: Source, problem: type[Problem[Any]]) -> object:
    if not isinstance(source, str | os.PathLike):
        from metalot.files.tables.formats.frames import is_frame

        if not is_frame(source):
            raise InputError(
                f"{problem.name}: the data must be a path, a DataFrame or a dict, not {type(source).__name__}"
            )
        return source
    path = Path(source)
    return problem.example if str(source) == "example" and problem.example and not path.is_file() else path


@contextmanager
def _without_collections() -> Iterator[None]:
    """A large table is a million lists without a cycle, which the collector would go through again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _needs_reading(values: Mapping[str, Any]) -> bool:
    """Whether any value is a pandas object, or a text such as "95%"."""
    for value in values.values():
        if type(value) is str:
            if value.lstrip(" $€£.")[:1].isdigit():
                return True
        elif type(value) not in (int, float, list) and hasattr(value, "reindex"):
            return True
    return False


def _completed(
    problem: type[Problem[Any]], item: str, fields: Fields, label: str, hints: Hints, notes: Notes
) -> Problem[Any]:
    label = f"{label}, item '{item}'" if item else label
    if _needs_reading(fields.values):
        from metalot.files.tables.given import interpreted

        try:
            fields = Fields(interpreted(fields.values, problem.instance_type, hints, item, notes), fields.locate)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
    return build(problem, fields, label)


def build(problem: type[Problem[Any]], fields: Fields, source: str) -> Problem[Any]:
    values = dict(fields.values)
    version, named = values.pop("format", INSTANCE_FORMAT), values.pop("problem", problem.name)
    if not isinstance(version, int) or version != INSTANCE_FORMAT:
        raise InputError(f"{source}: format: this metalot reads format {INSTANCE_FORMAT}, not {version!r}")
    if not isinstance(named, str) or named != problem.name:
        raise InputError(f"{source}: problem: the data is for {named!r}, not '{problem.name}'")
    return problem(validate(problem.instance_type, values, source, "field", fields.locate))


def generate(problem: str | type[Problem[Any]], /, seed: int = 0, **options: Any) -> Problem[Any]:
    """Make a random instance. The same seed and options give the same one.

    Args:
        problem: As for `load`.
        seed: A whole number from 0.
        **options: The options of the problem's generator, which `metalot problems PROBLEM` lists.
    """
    found = find_problem(problem) if isinstance(problem, str) else problem
    if found.generator is None:
        raise InputError(f"{found.name}: this problem has no generator")
    source = f"the generator of {found.name}"
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"{source}: seed: must be a whole number from 0, not {seed!r}")
    drawn = found.generator.draw(validate(found.generator.options, options, source, "option"), seed)
    return build(found, Fields(drawn), source)


def instance_document(problem: Problem[Any]) -> dict[str, Any]:
    """The instance as it is stored in a file."""
    return {"format": INSTANCE_FORMAT, "problem": problem.name, **problem.instance.to_dict()}
