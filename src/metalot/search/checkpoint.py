"""Saving a search between steps, and picking it up again. The file is a NumPy archive with a JSON header.

In format 2 the header marks the place of each array by its key, at any depth. In format 1 a state is flat, and
its arrays are found by their names.
"""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from metalot.algorithms.base import Algorithm
from metalot.errors import InputError
from metalot.files.atomic import replacing
from metalot.problem import Problem
from metalot.result import plain
from metalot.run import Run
from metalot.search.archipelago import Archipelago
from metalot.search.island import Snapshot
from metalot.search.options import SearchOptions
from metalot.search.record import Record

CHECKPOINT_FORMAT = 2
_ARRAY = "$array"
_ADVICE = "Delete it or choose another path."


class Checkpoint:
    def __init__(self, path: Path) -> None:
        self.path = path
        # What must be the same for a saved search to go on: data, method and options.
        self._identity: dict[str, Any] = {}
        self._saved: dict[str, Any] = {}
        self._arrays: dict[str, np.ndarray] = {}
        self._code = ""
        self._defaulted: list[str] = []
        if path.exists():
            self._read()

    @property
    def algorithm(self) -> str | None:
        """The name of the class that wrote the file, if there is one."""
        return self._saved.get("identity", {}).get("algorithm")

    def adopt(self, kind: type[Algorithm], problem: Problem[Any], options: SearchOptions, run: Run) -> SearchOptions:
        """Make sure that the file is of this search, give the run its seed, and return the options to go on with."""
        then = self._saved.get("identity", {})
        self._defaulted = [name for name in type(options).model_fields if name not in options.model_fields_set]
        if self.algorithm == kind.__name__:
            options = self._with_former_defaults(options, then)
        data = json.dumps(plain(problem.identity()), sort_keys=True)
        identity = {
            "problem": problem.name,
            "data": hashlib.sha256(data.encode()).hexdigest()[:16],
            "algorithm": kind.__name__,
            **plain({name: value for name, value in options if not name.startswith("checkpoint")}),
        }
        self._identity = json.loads(json.dumps(identity))
        # An option that a later release adds is absent from the file, and does not count as a change.
        for name, value in then.items():
            if (now := self._identity.get(name)) != value:
                raise InputError(
                    f"{self.path}: the checkpoint is of another search: its {name} is {value!r}, not {now!r}. {_ADVICE}"
                )
        seed = self._saved.get("seed", run.seed)
        if run.seed_given and seed != run.seed:
            raise InputError(f"{self.path}: the checkpoint has seed {seed}, not {run.seed}")
        run.seed = seed
        return options

    def _with_former_defaults(self, options: SearchOptions, then: Mapping[str, Any]) -> SearchOptions:
        """A default may have changed since the file was written. The search goes on with the one that it began with."""
        known = type(options).model_fields
        # Format 1 does not say which options were left to their defaults.
        left_out = [name for name in self._saved.get("defaulted", then) if name in known and name in then]
        former = {
            name: then[name]
            for name in left_out
            if name not in options.model_fields_set and plain(getattr(options, name)) != then[name]
        }
        return options.model_copy(update=former)

    def restore(self, archipelago: Archipelago) -> float:
        """Put the saved search into the islands, and return the seconds that it has spent."""
        self._code = archipelago.encoding.code_digest()
        if not self._saved:
            self.save(archipelago)  # finds an unwritable path before any work is done
            return 0.0
        try:
            for index, (island, saved) in enumerate(zip(archipelago.islands, self._saved["islands"], strict=True)):
                state = island.algorithm.resume(self._fields(saved, index, "state"), self._saved["format"])
                island.restore(Snapshot(state, Record(**self._fields(saved, index, "record")), saved["rng"]))
            archipelago.next_migration = self._saved["next_migration"]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: the checkpoint is damaged ({error!r})") from None
        changed = self._saved.get("code", "") != self._code
        if changed and archipelago.encoding.noisy:
            archipelago.run.note(
                "The function's code has changed since the checkpoint; noise hides whether its values have."
            )
        elif changed and not archipelago.islands[0].confirms_record():
            raise InputError(f"{self.path}: the checkpoint is of another function. {_ADVICE}")
        return max(island.record.seconds for island in archipelago.islands)

    def save(self, archipelago: Archipelago) -> None:
        arrays: dict[str, Any] = {}
        islands = [
            {
                "state": _pack(_as_dict(saved.state), arrays),
                "record": _pack(_as_dict(saved.record), arrays),
                "rng": saved.rng,
            }
            for saved in (island.snapshot() for island in archipelago.islands)
        ]
        header = {
            "format": CHECKPOINT_FORMAT,
            "identity": self._identity,
            "defaulted": self._defaulted,
            "code": self._code,
            "seed": archipelago.run.seed,
            "next_migration": archipelago.next_migration,
            "islands": islands,
        }
        with replacing(self.path) as file:
            np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)

    def _read(self) -> None:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                self._arrays = dict(archive)
            self._saved = json.loads(self._arrays["header"].tobytes())
            version = self._saved["format"]
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{self.path}: not a metalot checkpoint, or a damaged one") from None
        if version not in range(1, CHECKPOINT_FORMAT + 1):
            raise InputError(
                f"{self.path}: this metalot reads checkpoint formats up to {CHECKPOINT_FORMAT}, not {version}"
            )

    def _fields(self, island: dict[str, Any], index: int, part: str) -> dict[str, Any]:
        if self._saved["format"] > 1:
            return _unpack(island[part], self._arrays)
        own = {
            key.rpartition(".")[2]: array for key, array in self._arrays.items() if key.startswith(f"{index}.{part}.")
        }
        return island[part] | own


def _as_dict(state: Any) -> dict[str, Any]:
    return {field.name: getattr(state, field.name) for field in fields(state)}


def _pack(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray) and value.dtype != object:
        arrays[key := f"array{len(arrays)}"] = value
        return {_ARRAY: key}
    if isinstance(value, dict):
        return {name: _pack(entry, arrays) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_pack(entry, arrays) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, int | float | str):
        return value
    raise InputError(
        f"checkpoint: a state may hold numeric arrays, numbers, text, lists and dicts, not {type(value).__name__}"
    )


def _unpack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, dict):
        return arrays[value[_ARRAY]] if _ARRAY in value else {key: _unpack(each, arrays) for key, each in value.items()}
    return [_unpack(entry, arrays) for entry in value] if isinstance(value, list) else value
