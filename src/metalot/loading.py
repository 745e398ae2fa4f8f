"""`metalot.load` and `metalot.generate`: from a file, a dict or a seed to a validated problem."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metalot.errors import InputError
from metalot.files.reader import read_items
from metalot.files.request import Fields, Hints
from metalot.problem import Problem
from metalot.registry import find_problem
from metalot.validation import validate

INSTANCE_FORMAT = 1
Source = str | os.PathLike[str] | Mapping[str, Any] | None


def load(problem: str | type[Problem[Any]], source: Source = None, /, **fields: Any) -> Problem[Any]:
    """Build a problem from a file or a dict. Keywords add or override fields.

    For tables, the keywords `sheet`, `columns`, `decimal`, `encoding` and `item` say how to read the file.
    """
    items = load_items(problem, source, **fields)
    if len(items) > 1:
        shown = ", ".join(list(items)[:5]) + (", ..." if len(items) > 5 else "")
        raise InputError(f"{source}: holds {len(items)} items ({shown}); pick one with item=, or use load_items")
    return next(iter(items.values()))


def load_items(problem: str | type[Problem[Any]], source: Source = None, /, **fields: Any) -> dict[str, Problem[Any]]:
    """Like `load`, for a table of many items: one problem for each, by name."""
    found = find_problem(problem) if isinstance(problem, str) else problem
    if isinstance(found, Problem):
        if source is not None or fields:
            raise InputError(f"{problem}: this problem is complete and takes no file or fields")
        return {"": found}
    own = found.instance_type.model_fields
    hinted = {name: fields.pop(name) for name in Hints.model_fields if name in fields and name not in own}
    if source is None or isinstance(source, Mapping):
        return {"": build(found, Fields({**(source or {}), **fields}), found.name)}
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{found.name}: the data must be a path or a dict, not {type(source).__name__}")
    path = Path(source)
    if str(source) == "example" and found.example and not path.is_file():
        path = found.example
    items = read_items(path, found, validate(Hints, hinted, str(source), "option"), frozenset(fields))
    return {
        name: build(found, read.updated(fields), f"{source}, item '{name}'" if name else str(source))
        for name, read in items.items()
    }


def build(problem: type[Problem[Any]], fields: Fields, source: str) -> Problem[Any]:
    values = dict(fields.values)
    version, named = values.pop("format", INSTANCE_FORMAT), values.pop("problem", problem.name)
    if not isinstance(version, int) or version != INSTANCE_FORMAT:
        raise InputError(f"{source}: format: this metalot reads format {INSTANCE_FORMAT}, not {version!r}")
    if not isinstance(named, str) or named != problem.name:
        raise InputError(f"{source}: problem: the data is for {named!r}, not '{problem.name}'")
    return problem(validate(problem.instance_type, values, source, "field", fields.locate))


def generate(problem: str | type[Problem[Any]], /, seed: int = 0, **options: Any) -> Problem[Any]:
    """A random instance. The same seed and options give the same one."""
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
