"""Tables as CSV, and documents as JSON. Text that a spreadsheet would run as a formula stays text."""

import codecs
import csv
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO, TypeVar

from metalot.files.atomic import replacing, write_text
from metalot.problem import Table
from metalot.result import plain

_CHUNK = 20_000
_Written = TypeVar("_Written")
_FORMULA_STARTS = ("=", "+", "-", "@")


def rows_of(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*(plain(column) for column in table.columns.values()), strict=True)


def formatted(column: Iterable[object], write: Callable[[object], _Written]) -> Iterator[_Written]:
    """Each value as it is written. A long column has few distinct values, so each is written once."""
    values = column if isinstance(column, list) else plain(column)
    if not set(map(type, values)) <= {str, int, float, type(None)}:
        return map(write, plain(values))
    return map({value: write(plain(value)) for value in dict.fromkeys(values)}.__getitem__, values)


def write_json(path: Path, document: Any) -> None:
    write_text(path, json.dumps(document, allow_nan=False) + "\n")


def stream_csv(stream: TextIO, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(stream)
    writer.writerow(map(_csv_cell, headings))
    writer.writerows(map(_csv_cell, row) for row in rows)


def write_csv(path: Path, table: Table, separator: str = ",", decimal: str = ".") -> None:
    def written(value: object) -> str:
        cell = _csv_cell(value)
        text = "" if cell is None else str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell)
        needs_quotes = any(sign in text for sign in (separator, '"', "\r", "\n")) or (
            not text and len(table.columns) == 1
        )
        return '"' + text.replace('"', '""') + '"' if needs_quotes else text

    rows = zip(*(formatted(column, written) for column in table.columns.values()), strict=True)
    lines = map(separator.join, chain([map(written, table.columns)], rows))
    chunks = []
    while chunk := list(islice(lines, _CHUNK)):
        chunks.append("\r\n".join([*chunk, ""]).encode("utf-8", "backslashreplace"))
    with replacing(path) as file:
        # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
        file.writelines(chunks if all(map(bytes.isascii, chunks)) else [codecs.BOM_UTF8, *chunks])


def _csv_cell(value: object) -> object:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if not isinstance(value, str | list | dict):
        return value
    text = value if isinstance(value, str) else json.dumps(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r")) else text
