"""The one way from a file or a DataFrame to the fields of instances."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from metalot.errors import InputError, unknown
from metalot.files.documents import parse_document
from metalot.files.notes import Notes
from metalot.files.request import Fields, Hints
from metalot.files.source import decode, is_workbook, read_bytes
from metalot.problem import Problem

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab")


def read_items(
    source: object, label: str, problem: type[Problem[Any]], hints: Hints, given: Mapping[str, object], notes: Notes
) -> dict[str, Fields]:
    """Each item's fields by its name, which is empty for a lone instance. `given` fields come from the caller."""
    content = source
    if isinstance(source, Path):
        content = data = read_bytes(source)
        if not is_workbook(data):
            content = text = decode(data, source, hints.encoding)
            if (fields := _as_document(text, source, problem)) is not None:
                if hints.item is not None:
                    raise InputError(f"{label}: {unknown('item', hints.item, [])}")
                if hints.joins or hints.range or hints.units:
                    raise InputError(f"{label}: --join, --range and --unit are for tables, and this file is none")
                return {"": Fields(fields)}
    from metalot.files.tables import read_table

    try:
        return read_table(content, problem.instance_type, hints, given, notes)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _as_document(text: str, path: Path, problem: type[Problem[Any]]) -> Mapping[str, Any] | None:
    """The fields in JSON, TOML or a benchmark format of the problem."""
    suffix = path.suffix.lower()
    if suffix in (".json", ".toml") or text.lstrip().startswith("{"):
        return parse_document(text, path)
    try:
        return None if suffix in _TABLE_SUFFIXES else problem.parse_text(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
