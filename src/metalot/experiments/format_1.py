"""Recognising finished work in a store that metalot 0.1.0 began.

That release identified runs by their files' locations, by part of the user's code, and by every default of the
time. A row whose old digest still holds for the user's files gets the digest of today, once.
"""

import io
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import cloudpickle

from metalot.experiments.identity import placeless, text_digest
from metalot.experiments.settings import Setting
from metalot.experiments.store import Store
from metalot.experiments.subjects import Case, Subject
from metalot.registry import is_file_reference


class Adoption:
    def __init__(self, store: Store) -> None:
        self._sql = store.sql
        last_rows: list[int] = store.note("format 1 rows") or [0, 0]
        self._last_instance, self._last_setting = last_rows

    def instance(self, case: Case, subject: Subject) -> None:
        if not self._last_instance or not (subject.code or ".py:" in case.document):
            return
        code, document = _code_of({"problem": subject.reference}), json.loads(case.document)
        for number in self._instances.get(_key(document), ()):
            query = "SELECT name, digest, document FROM instances WHERE id = ?"
            name, digest, stored = self._sql.execute(query, [number]).fetchone()
            if subject.is_complete:
                same = digest == code and name.rpartition(":")[2] == subject.reference.rpartition(":")[2]
            else:
                same = digest == text_digest(stored, code, _code_of(document))
            if same:
                self._sql.execute("UPDATE OR IGNORE instances SET digest = ? WHERE id = ?", [case.digest, number])

    def setting(self, setting: Setting) -> int | None:
        """The row that the release made of the same request."""
        if not self._last_setting:
            return None
        defaults = {name: value for name, value in _defaults(setting).items() if name not in setting.options}
        expected, code = placeless(setting.resolved | defaults), _code_of(setting.options)
        query = "SELECT id, digest, options FROM settings WHERE id <= ? AND method = ?"
        for number, digest, text in self._sql.execute(query, [self._last_setting, setting.label]).fetchall():
            stored = json.loads(text)
            asked = setting.options.keys() & setting.resolved.keys()
            if not (asked <= stored.keys() and placeless(stored).items() <= expected.items()):
                continue
            if digest == text_digest(json.dumps([setting.label, stored], sort_keys=True), code):
                with self._sql:
                    update = "UPDATE OR IGNORE settings SET digest = ? WHERE id = ?"
                    self._sql.execute(update, [setting.digest(stored), number])
                return number
        return None

    @cached_property
    def _instances(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for number, text in self._sql.execute(
            "SELECT id, document FROM instances WHERE id <= ?", [self._last_instance]
        ):
            rows.setdefault(_key(json.loads(text)), []).append(number)
        return rows


def _key(document: dict[str, Any]) -> str:
    return text_digest(json.dumps(placeless(document)))


def _defaults(setting: Setting) -> dict[str, Any]:
    """The release's defaults for this method on this problem."""
    problem, algorithm = setting.subject.kind.name, getattr(setting.chosen, "algorithm", None)
    table, defaults = _released_defaults(), dict[str, Any]()
    for key in ("every search", problem, algorithm.__name__) if algorithm else ():
        defaults |= table.get(key, {})
    own = {name: setting.resolved.get(name) for name, _ in getattr(setting.chosen, "defaults", ())}
    return defaults | table.get(f"{problem} {setting.label}", own)


@cache
def _released_defaults() -> dict[str, dict[str, Any]]:
    return json.loads(Path(__file__).with_name("format_1_defaults.json").read_text(encoding="utf-8"))


def _code_of(values: Mapping[str, Any]) -> str:
    parts: list[str] = []
    for value in values.values():
        if isinstance(value, str) and is_file_reference(value) and (path := Path(value.rpartition(":")[0])).is_file():
            parts += _with_neighbours(path)
        elif callable(value):
            with suppress(Exception):
                parts.append(cloudpickle.dumps(value).hex())
    return text_digest(*parts) if parts else ""


def _with_neighbours(path: Path) -> list[str]:
    texts, waiting = [], [path]
    for file in waiting:
        # The release read these in the locale's encoding.
        texts.append(file.read_text(encoding=io.text_encoding(None), errors="replace"))
        for statement in re.findall(r"^\s*(?:from|import) (.*)", texts[-1], re.MULTILINE):
            named = (path.with_name(f"{word}.py") for word in re.findall(r"\w+", statement))
            waiting += [other for other in named if other.is_file() and other not in waiting]
    return texts
