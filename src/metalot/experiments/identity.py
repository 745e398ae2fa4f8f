"""What identifies a run: the content of its data and code, and nothing about where they lie."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from metalot.registry import code_references
from metalot.result import plain
from metalot.user_code.digests import Content, digest
from metalot.user_code.sources import OWN_PACKAGES, forget


def text_digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:32]


def with_references(value: Any, change: Callable[[str], object]) -> Any:
    """The value with each `file.py:name` in it changed."""
    if isinstance(value, str):
        return change(value) if any(code_references(value)) else value
    if isinstance(value, dict):
        return {key: with_references(entry, change) for key, entry in value.items()}
    if isinstance(value, list) and any(code_references(value)):
        return [with_references(entry, change) for entry in value]
    return value


def anchored(value: Any, folder: Path) -> Any:
    """References to Python files, made independent of the working directory."""
    return with_references(value, lambda reference: str(folder.resolve() / reference))


def placeless(value: Any) -> Any:
    """References to Python files without their files, whose content identifies them."""
    return with_references(value, lambda reference: f".py:{reference.rpartition(':')[2]}")


class CodeBook:
    """The user's code in one study. Each file runs once for it, so that it reads the data of that moment."""

    def __init__(self) -> None:
        forget()
        self._files: dict[str, Content] = {}
        self._plugins: dict[type, Content] = {}

    def file(self, reference: str) -> Content:
        if reference not in self._files:
            self._files[reference] = Content.of_file(reference)
        return self._files[reference]

    def named(self, values: object) -> dict[str, Content]:
        """What the file references among the values stand for. Text that only looks like one is left out."""
        found = (each for each in code_references(values) if Path(each.rpartition(":")[0]).is_file())
        return {reference: self.file(reference) for reference in found}

    def plugins(self, kind: type) -> list[Content]:
        """The content of an installed class, unless it is metalot's own: an upgrade gives no new runs."""
        if kind.__module__.partition(".")[0] in OWN_PACKAGES:
            return []
        if kind not in self._plugins:
            self._plugins[kind] = Content.of_plugin(kind)
        return [self._plugins[kind]]

    def identity(self, value: Any) -> Any:
        """The value as JSON data, in which a digest stands for each object and each file reference."""
        if isinstance(value, str):
            return next((content.digest for content in self.named(value).values()), value)
        if isinstance(value, Mapping):
            return {str(key): self.identity(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [self.identity(entry) for entry in value]
        if value is None or isinstance(value, int | float | range | Path | np.ndarray | np.generic):
            return plain(value)
        return digest(value)
