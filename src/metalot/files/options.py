"""Files of method options, as `metalot tune` writes them."""

import json
import re
from pathlib import Path
from typing import Any

from metalot.errors import InputError
from metalot.files.atomic import write_text
from metalot.files.documents import read_document

OPTIONS_FORMAT = 1


def read_options(path: Path) -> dict[str, Any]:
    options = read_document(path)
    version = options.pop("format", OPTIONS_FORMAT)
    if version != OPTIONS_FORMAT:
        raise InputError(f"{path}: format: this metalot reads format {OPTIONS_FORMAT}, not {version!r}")
    return options


def write_options(path: Path, options: dict[str, Any], comment: str) -> None:
    write_text(path, "\n".join([f"# {comment}", *_pairs({"format": OPTIONS_FORMAT, **options}), ""]))


def _pairs(table: dict[str, Any]) -> list[str]:
    """TOML has no null, and an absent option means the same."""
    keys = {key: key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in table}
    return [f"{keys[key]} = {_toml(value)}" for key, value in table.items() if value is not None]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
