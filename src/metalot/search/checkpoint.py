"""Saving a search between steps, and picking it up again. The file is a NumPy archive with a JSON header."""

import json
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from metalot.errors import InputError
from metalot.files.atomic import replacing
from metalot.search.archipelago import Archipelago
from metalot.search.island import Snapshot
from metalot.search.record import Record

CHECKPOINT_FORMAT = 1


class Checkpoint:
    """`identity` is what must be the same for a saved search to go on: data, method and options."""

    def __init__(self, path: Path, identity: dict[str, Any]) -> None:
        self.path = path
        self.identity = json.loads(json.dumps(identity))
        self._saved: dict[str, Any] = {}
        self._arrays: dict[str, np.ndarray] = {}
        if path.exists():
            self._read()

    @property
    def seed(self) -> int | None:
        return self._saved.get("seed")

    def restore(self, archipelago: Archipelago) -> None:
        if not self._saved:
            self.save(archipelago)  # finds an unwritable path before any work is done
            return
        try:
            for index, (island, saved) in enumerate(zip(archipelago.islands, self._saved["islands"], strict=True)):
                state = island.algorithm.state_type(**self._unpack(saved["state"], f"{index}.state"))
                record = Record(**self._unpack(saved["record"], f"{index}.record"))
                island.restore(Snapshot(state, record, saved["rng"]))
            archipelago.next_migration = self._saved["next_migration"]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: the checkpoint is damaged ({error!r})") from None
        island = archipelago.islands[0]
        if self._saved.get("code", "") != island.encoding.code_digest() and not island.confirms_record():
            raise InputError(f"{self.path}: the checkpoint is of another function. Delete it or choose another path.")

    def save(self, archipelago: Archipelago) -> None:
        arrays: dict[str, Any] = {}
        islands = [
            {
                "state": _pack(snapshot.state, f"{index}.state", arrays),
                "record": _pack(snapshot.record, f"{index}.record", arrays),
                "rng": snapshot.rng,
            }
            for index, snapshot in enumerate(island.snapshot() for island in archipelago.islands)
        ]
        header = {
            "format": CHECKPOINT_FORMAT,
            "identity": self.identity,
            "code": archipelago.islands[0].encoding.code_digest(),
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
        if version != CHECKPOINT_FORMAT:
            raise InputError(f"{self.path}: this metalot reads checkpoint format {CHECKPOINT_FORMAT}, not {version}")
        # An option that a later release adds is absent from the file, and does not count as a change.
        for name, then in self._saved.get("identity", {}).items():
            if self.identity.get(name) != then:
                raise InputError(
                    f"{self.path}: the checkpoint is of another search: its {name} is {then!r}, "
                    f"not {self.identity.get(name)!r}. Delete it or choose another path."
                )

    def _unpack(self, plain: dict[str, Any], prefix: str) -> dict[str, Any]:
        own = {key.rpartition(".")[2]: array for key, array in self._arrays.items() if key.startswith(f"{prefix}.")}
        return plain | own


def _pack(state: Any, prefix: str, arrays: dict[str, Any]) -> dict[str, Any]:
    plain = {}
    for name, value in ((field.name, getattr(state, field.name)) for field in fields(state)):
        if isinstance(value, np.ndarray):
            arrays[f"{prefix}.{name}"] = value
        else:
            plain[name] = value.item() if isinstance(value, np.generic) else value
    return plain
