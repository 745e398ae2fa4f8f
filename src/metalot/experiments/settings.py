"""A method with its options, as it runs on one problem of a study."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from metalot.catalogue import MethodChoice, ensure_method_fits, find_method, method_name
from metalot.errors import InputError
from metalot.experiments.description import Limit, StudyFile
from metalot.experiments.identity import CodeBook, anchored, text_digest
from metalot.experiments.subjects import Context, Subject
from metalot.files.options import read_options
from metalot.method import Method
from metalot.registry import announce_code, is_file_reference
from metalot.result import plain
from metalot.solving import RunSettings, Settings
from metalot.user_code.digests import Content
from metalot.user_code.parcels import Parcel, pack
from metalot.validation import Options, validate

# A run without a timeout of its own counts as hung after twice its time limit and this many seconds.
_GRACE_SECONDS = 10.0


class _Entry(Options):
    method: Any
    name: str | None = None
    timeout: Limit = None
    memory_limit: Limit = None


@dataclass(frozen=True)
class Setting:
    """`options` are as given, and `resolved` adds the defaults, in JSON's types."""

    name: str
    method: MethodChoice
    options: dict[str, Any]
    resolved: dict[str, Any]
    timeout: float | None
    memory_limit: float | None
    source: str
    subject: Subject = field(repr=False)
    chosen: Method = field(repr=False)
    book: CodeBook = field(repr=False)

    @property
    def label(self) -> str:
        return method_name(self.method)

    @property
    def request(self) -> str:
        """A digest of what the user asked for. Unlike `digest`, it outlasts a change of metalot's defaults."""
        given = {name: self.resolved.get(name) for name in self.options} | self._objects
        return text_digest(json.dumps([self._method, given], sort_keys=True), self.subject.code)

    def digest(self, resolved: Mapping[str, Any]) -> str:
        """Of the method with all these options."""
        return text_digest(json.dumps([self._method, {**resolved, **self._objects}], sort_keys=True), "")

    def parcel(self) -> Parcel:
        task = (self.method, self.options)
        return pack(task, self.source, self.book.named(task), self._plugins)

    def ensure_fit(self) -> None:
        """Raise now what every run would raise."""
        own = self.chosen.options_for(self.subject.kind).model_fields
        try:
            options = {name: value for name, value in self.options.items() if name in own}
            ensure_method_fits(self.subject.example, self.method, options)
        except InputError as error:
            raise InputError(f"{self.source}: {self.label} does not fit {self.subject.name}: {error}") from None

    @cached_property
    def _plugins(self) -> list[Content]:
        """The package of an algorithm that is known by its entry point."""
        algorithm, name = getattr(self.chosen, "algorithm", None), self.method
        is_installed = isinstance(name, str) and name not in self.subject.kind.methods and not is_file_reference(name)
        return self.book.plugins(algorithm) if algorithm and is_installed else []

    @cached_property
    def _method(self) -> str:
        if isinstance(self.method, type) and self.label == self.method.__name__:
            return self.book.identity(self.method)
        return self.book.identity(self.label) + "".join(plugin.digest for plugin in self._plugins)

    @cached_property
    def _objects(self) -> dict[str, Any]:
        """The options that hold code, whose names say too little."""
        identities = {name: self.book.identity(value) for name, value in self.options.items()}
        return {name: each for name, each in identities.items() if each != plain(self.options[name])}


def setting_of(entry: Mapping[str, Any], place: str, subject: Subject, file: StudyFile, context: Context) -> Setting:
    """From a table with `method` and its options, and perhaps `name`, limits and an `options` file."""
    source, given = f"{context.source}: {place}", _with_stored_options(dict(entry), place, context)
    own = validate(_Entry, {key: given.pop(key) for key in _Entry.model_fields if key in given}, source, "key")
    method, options = anchored(own.method, context.folder), anchored(given, context.folder)
    for key in options.keys() & {"seed", "jobs", "checkpoint"}:
        raise InputError(f"{source}: {key}: is not for a single method; a study has its own seeds, workers and store")
    specific = {key: value for key, value in options.items() if key not in Settings.model_fields}
    chosen = method_of(method, specific, source, subject, context)
    model = chosen.options_for(subject.kind)
    if "generations" not in model.model_fields:
        specific.pop("generations", None)
    budget = validate(RunSettings, {key: options[key] for key in options.keys() - specific.keys()}, source, "option")
    values = validate(model, specific, source, "option")
    _ensure_comparable(subject, chosen, source)
    resolved = plain({**dict(values), **budget.model_dump(exclude_defaults=True)})
    timeout = own.timeout or file.timeout or (budget.time_limit and 2 * budget.time_limit + _GRACE_SECONDS)
    name, memory = own.name or method_name(own.method), own.memory_limit or file.memory_limit
    return Setting(name, method, options, resolved, timeout, memory, source, subject, chosen, context.book)


def method_of(method: Any, options: dict[str, Any], source: str, subject: Subject, context: Context) -> Method:
    example = subject.example
    try:
        context.book.named([method, options])  # a file that does not run shows here
        return find_method(subject.kind, example.method_for(method, options))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _with_stored_options(entry: dict[str, Any], place: str, context: Context) -> dict[str, Any]:
    stored = entry.pop("options", {})
    if isinstance(stored, str):
        path = context.folder / stored
        announce_code(stored := read_options(path), path, context.allow_code)
    if not isinstance(stored, Mapping):
        raise InputError(f"{context.source}: {place}: options: must be a table or a file's name, not {stored!r}")
    return {**stored, **entry}


def _ensure_comparable(subject: Subject, chosen: Method, source: str) -> None:
    several = getattr(getattr(chosen, "algorithm", None), "multi_objective", False)
    several = several or (getattr(subject.problem, "objectives", None) or 1) > 1
    if several and getattr(subject.problem, "reference_point", ()) is None:
        raise InputError(f"{source}: hypervolumes compare only from one corner; give the problem a reference_point")
