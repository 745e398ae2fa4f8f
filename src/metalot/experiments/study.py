"""What experiment and tuning files share: a problem, its instances, seeds and a reference."""

import glob
import hashlib
import itertools
import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import Field

from metalot.catalogue import find_method
from metalot.errors import InputError
from metalot.files.documents import read_document
from metalot.files.options import read_options
from metalot.loading import generate, instance_document, load, load_items
from metalot.problem import Problem
from metalot.registry import find_problem, is_file_reference
from metalot.result import plain
from metalot.solving import Settings
from metalot.validation import Options, validate

MOST_INSTANCES = 10_000_000
REFERENCE_SEED = 0
# A run without a timeout of its own counts as hung after twice its time limit and this many seconds.
_GRACE_SECONDS = 10.0

Description = str | os.PathLike[str] | Mapping[str, Any]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class StudyFile(Options):
    format: Literal[1] = 1
    problem: str
    instances: list[str] = []
    generator: dict[str, Any] | None = None
    fields: dict[str, Any] = {}
    seeds: Annotated[list[Seed], Field(min_length=1, max_length=100_000)] = [1]
    reference: str | dict[str, Any] | None = None
    timeout: Annotated[float, Field(gt=0)] | None = None


File = TypeVar("File", bound=StudyFile)


class Case(NamedTuple):
    """An instance as the store holds it. The digest changes whenever the data does."""

    name: str
    digest: str
    factors: str
    document: str


@dataclass(frozen=True)
class Setting:
    """A method with its options. `options` are as given, and `resolved` adds the defaults."""

    name: str
    method: str
    options: dict[str, Any]
    resolved: dict[str, Any]
    timeout: float | None

    @property
    def digest(self) -> str:
        return _digest(json.dumps([self.method, self.resolved], sort_keys=True), _code_of(self.options))


class Study:
    """Paths are relative to the file, or for a dict to the working directory."""

    def __init__(self, description: Description, model: type[File]) -> None:
        path = None if isinstance(description, Mapping) else Path(description)
        self.source, self.folder = (str(path), path.parent) if path else ("the description", Path())
        values = description if isinstance(description, Mapping) else read_document(Path(description))
        self.file: Any = validate(model, values, self.source, "key")
        self.seeds = list(dict.fromkeys(self.file.seeds))
        name = self._anchored(self.file.problem)
        try:
            self.problem = find_problem(name)
        except InputError as error:
            raise InputError(f"{self.source}: problem: {error}") from None
        self.kind = self.problem if isinstance(self.problem, type) else type(self.problem)
        self._code = _code_of({"problem": name})

    def reference(self) -> Setting | None:
        given = self.file.reference
        if given is None:
            return None
        setting = self.setting({"method": given} if isinstance(given, str) else given, "reference")
        return replace(setting, name=f"{setting.name} (reference)")

    def setting(self, entry: Mapping[str, Any], place: str) -> Setting:
        """From a table with `method` and its options, and perhaps `name`, `timeout` and an `options` file."""
        source, options = f"{self.source}: {place}", self._anchored(dict(entry))
        stored = options.pop("options", {})
        stored = read_options(self.folder / stored) if isinstance(stored, str) else stored
        if not isinstance(stored, Mapping):
            raise InputError(f"{source}: options: must be a table or a file's name, not {stored!r}")
        options = {**stored, **options}
        own = validate(_Entry, {key: options.pop(key) for key in _Entry.model_fields if key in options}, source, "key")
        for key in options.keys() & {"seed", "jobs", "checkpoint"}:
            raise InputError(
                f"{source}: {key}: is not for a single method; a study has its own seeds, workers and store"
            )
        general = {key: value for key, value in options.items() if key in Settings.model_fields}
        budget = validate(Settings, general, source, "option")
        try:
            model = find_method(self.kind, own.method).options_for(self.kind)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        several = own.method == "nsga2" or (getattr(self.problem, "objectives", None) or 1) > 1
        if several and getattr(self.problem, "reference_point", ()) is None:
            raise InputError(f"{source}: hypervolumes compare only from one corner; give the problem a reference_point")
        values = validate(model, {key: value for key, value in options.items() if key not in general}, source, "option")
        resolved = plain({**dict(values), **budget.model_dump(exclude_defaults=True)})
        timeout = own.timeout or self.file.timeout or (budget.time_limit and 2 * budget.time_limit + _GRACE_SECONDS)
        return Setting(own.name or own.method, own.method, options, resolved, timeout)

    def cases(self) -> Iterator[Case]:
        if isinstance(self.problem, Problem):
            if self.file.instances or self.file.generator is not None:
                raise InputError(f"{self.source}: {self.file.problem} is complete and takes no instances")
            yield Case(self.file.problem, self._code, "{}", "{}")
            return
        if not self.file.instances and self.file.generator is None and not self.file.fields:
            raise InputError(f"{self.source}: give instances, a [generator] table, or the [fields] of one instance")
        fields = self._anchored(self.file.fields)
        for name, path in self._files().items():
            for item, problem in load_items(self.kind, path, **fields).items():
                yield self._case(f"{name}: {item}" if item else name, problem, {})
        if self.file.generator is not None:
            yield from self._generated(self._anchored(self.file.generator), fields)
        elif not self.file.instances:
            yield self._case("fields", load(self.kind, fields), {})

    def _files(self) -> dict[str, str | Path]:
        found: dict[str, str | Path] = {}
        for pattern in self.file.instances:
            is_file = (self.folder / pattern).is_file()
            names = [pattern] if is_file else sorted(glob.glob(pattern, root_dir=self.folder, recursive=True))
            files = {os.path.normpath(name): self.folder / name for name in names if (self.folder / name).is_file()}
            if not files and pattern != "example":
                raise InputError(f"{self.source}: instances: no file matches '{pattern}' in {self.folder.resolve()}")
            found |= files or {pattern: pattern}
        return found

    def _generated(self, design: dict[str, Any], fields: dict[str, Any]) -> Iterator[Case]:
        for levels in combinations(design, f"{self.source}: generator", MOST_INSTANCES):
            factors = {name: level for name, level in levels.items() if isinstance(design[name], list)}
            try:
                problem = generate(self.kind, **levels)
                problem = load(self.kind, problem.instance.to_dict(), **fields) if fields else problem
            except InputError as error:
                raise InputError(f"{self.source}: {error}") from None
            yield self._case(label(factors) or "generated", problem, factors)

    def _case(self, name: str, problem: Problem[Any], factors: dict[str, Any]) -> Case:
        stored = instance_document(problem)
        document = json.dumps(stored, separators=(",", ":"))
        return Case(name, _digest(document, self._code, _code_of(stored)), json.dumps(factors), document)

    def _anchored(self, value: Any) -> Any:
        """References to Python files, made independent of the working directory."""
        if isinstance(value, dict):
            return {key: self._anchored(entry) for key, entry in value.items()}
        if isinstance(value, list):
            return [self._anchored(entry) for entry in value]
        return str(self.folder.resolve() / value) if isinstance(value, str) and ".py:" in value else value


class _Entry(Options):
    method: str
    name: str | None = None
    timeout: Annotated[float, Field(gt=0)] | None = None


def combinations(design: Mapping[str, Any], source: str, most: int) -> Iterator[dict[str, Any]]:
    """The full factorial design, in which each list is a factor."""
    levels = {name: value if isinstance(value, list) else [value] for name, value in design.items()}
    for name in (name for name, values in levels.items() if not values):
        raise InputError(f"{source}: {name}: the list is empty")
    if (count := math.prod(map(len, levels.values()))) > most:
        raise InputError(f"{source}: {count:,} combinations are past the limit of {most:,}")
    return (dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values()))


def label(levels: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={plain(level)}" for name, level in levels.items())


def _digest(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:32]


def _code_of(values: Mapping[str, Any]) -> str:
    """A digest of the user's code that the values name, since editing it changes results too."""
    parts: list[str] = []
    for value in values.values():
        if isinstance(value, str) and is_file_reference(value) and (path := Path(value.rpartition(":")[0])).is_file():
            parts += _with_neighbours(path).values()
        elif callable(value):
            import cloudpickle

            parts.append(cloudpickle.dumps(value).hex())
    return _digest(*parts) if parts else ""


def _with_neighbours(path: Path) -> dict[Path, str]:
    """The text of a Python file, and of the files beside it that it imports."""
    texts, waiting = {}, [path]
    for file in waiting:
        texts[file] = file.read_text(errors="replace")
        for statement in re.findall(r"^\s*(?:from|import) (.*)", texts[file], re.MULTILINE):
            named = (path.with_name(f"{word}.py") for word in re.findall(r"\w+", statement))
            waiting += [other for other in named if other.is_file() and other not in waiting]
    return texts
