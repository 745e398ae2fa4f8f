"""JSON and TOML files."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from metalot.errors import InputError
from metalot.files.source import decode, read_bytes

MOST_NESTING = 20
# Each value becomes a Python object many times the size of its text, so the count has a limit of its own.
MOST_VALUES = 8_000_000
_MOST_CONTAINERS = 1_000_000
_MOST_TOML = 8 * 2**20


def read_document(path: Path) -> dict[str, Any]:
    return parse_document(decode(read_bytes(path), path), path)


def parse_document(text: str, path: Path) -> dict[str, Any]:
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    if text.count(",") > MOST_VALUES or text.count("[") + text.count("{") > _MOST_CONTAINERS:
        raise InputError(f"{path}: past the limit of {MOST_VALUES:,} values or {_MOST_CONTAINERS:,} lists")
    if not is_json and (len(text) > _MOST_TOML or _has_deep_key(text)):
        raise InputError(f"{path}: TOML is limited to {_MOST_TOML // 2**20} MB and {MOST_NESTING} levels")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested more than {MOST_NESTING} levels deep") from None
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: must hold an object of named fields, not a {type(document).__name__}")
    if _depth(document) > MOST_NESTING:
        raise InputError(f"{path}: nested more than {MOST_NESTING} levels deep")
    return document


def _has_deep_key(text: str) -> bool:
    """The TOML parser needs quadratic memory for a long dotted key, so this is asked beforehand."""
    return re.search(r"""\.(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){20}""", text) is not None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError(f"the field {Counter(name for name, _ in pairs).most_common(1)[0][0]!r} is given twice")
    return fields


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level:
        depth += 1
        members = (container.values() if isinstance(container, dict) else container for container in level)
        level = [value for values in members for value in values if type(value) in (dict, list)]
    return depth
