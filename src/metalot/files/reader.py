"""The one way from a file to the fields of instances."""

from pathlib import Path
from typing import Any

from metalot.errors import InputError, unknown
from metalot.files.documents import parse_document
from metalot.files.request import Fields, Hints
from metalot.files.source import decode, read_bytes
from metalot.problem import Problem

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab")


def read_items(path: Path, problem: type[Problem[Any]], hints: Hints, given: frozenset[str]) -> dict[str, Fields]:
    """Each item's fields by its name, which is empty for a lone instance. `given` fields come from elsewhere."""
    items = _read(path, problem, hints, given)
    if hints.item is None:
        return items
    if hints.item not in items:
        raise InputError(f"{path}: {unknown('item', hints.item, [name for name in items if name][:50])}")
    return {hints.item: items[hints.item]}


def _read(path: Path, problem: type[Problem[Any]], hints: Hints, given: frozenset[str]) -> dict[str, Fields]:
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or password-protected workbook; save it as xlsx or CSV")
    content: bytes | str = data
    if not data.startswith(b"PK\x03\x04"):
        content = decode(data, path, hints.encoding)
        if suffix in (".json", ".toml") or content.lstrip().startswith("{"):
            return {"": Fields(parse_document(content, path))}
        try:
            fields = None if suffix in _TABLE_SUFFIXES else problem.parse_text(content)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if fields is not None:
            return {"": Fields(fields)}
    from metalot.files.tables import read_table

    return read_table(content, path, problem.instance_type, hints, given)
