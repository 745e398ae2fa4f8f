"""Files of best known values: a name and a number for each instance."""

import math
import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from metalot.errors import InputError
from metalot.files.documents import read_document
from metalot.files.source import decode, read_bytes

# A name and then a number, with a tab, a semicolon, a comma or blanks between them.
_LINE = re.compile(r"""["']?(.+?)["']?(?:\s*[\t;,]\s*|\s+)["']?([^\s;,"']+)["']?""")


def read_best_known(path: Path) -> dict[str, float]:
    """From a JSON or TOML table, or from a text of two columns, which may have headings."""
    if path.suffix.lower() in (".json", ".toml"):
        return {name: _number(value, f"{path}: {name}") for name, value in read_document(path).items()}
    lines = [(number, line.strip()) for number, line in enumerate(decode(read_bytes(path), path).splitlines(), 1)]
    values: dict[str, float] = {}
    for index, (number, line) in enumerate(each for each in lines if each[1] and not each[1].startswith("#")):
        place, cells = f"{path}: line {number}", _LINE.fullmatch(line)
        if not index and not (cells and re.match(r"[-+.\d]", cells[2])):
            continue
        if not cells or re.search(r"[\t;,]\s*[-+.\d]+$", cells[1]):
            raise InputError(f"{place}: must hold a name and one number, with a point as its decimal mark")
        value = _number(cells[2], place)
        if values.setdefault(cells[1], value) != value:
            raise InputError(f"{place}: '{cells[1]}' has another value above")
    return values


def best_known_for(values: Mapping[str, float], *names: str) -> float | None:
    """By an instance's whole name, or else by its file's name, with or without the suffix."""
    file = PurePosixPath(names[-1])
    return next((values[name] for name in (*names, file.name, file.stem) if name in values), None)


def _number(value: object, place: str) -> float:
    try:
        number = float(value) if isinstance(value, str | int | float) else math.nan
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{place}: must be a number, not {value!r}")
    return number
