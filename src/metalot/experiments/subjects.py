"""The problems of a study, and their instances."""

import glob
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from inspect import signature
from itertools import chain
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from metalot.errors import InputError, unknown
from metalot.experiments.best_known import best_known_for, read_best_known
from metalot.experiments.description import InstanceKeys, StudyFile, combinations, is_factor, label
from metalot.experiments.identity import CodeBook, anchored, text_digest, with_references
from metalot.loading import generate, instance_document, load, load_items
from metalot.problem import Problem
from metalot.registry import find_problem, is_file_reference
from metalot.user_code.digests import Content, digest
from metalot.user_code.parcels import Parcel, pack
from metalot.validation import validate

MOST_INSTANCES = 10_000_000
_INSTANCE_SOURCES = ("instances", "generator", "fields")


class Case(NamedTuple):
    """An instance as the store holds it. The digest changes whenever the data or the user's code does."""

    name: str
    digest: str
    factors: str
    document: str
    problem: str
    optimum: float | None = None
    best_known: float | None = None


class Context(NamedTuple):
    """Where a description comes from. Its paths are relative to `folder`."""

    source: str
    folder: Path
    book: CodeBook
    allow_code: bool


class Subject:
    """A problem class with its instances, or a complete problem. `code` is empty for metalot's own classes."""

    def __init__(self, name: str, given: object, keys: InstanceKeys, context: Context, several: bool) -> None:
        self.name, self.keys, self._context, self._several = name, keys, context, several
        self.source = f"{context.source}: problems, {name}" if several else context.source
        self.reference = anchored(given, context.folder) if isinstance(given, str) else ""
        self._named: dict[str, Content] = {}
        self._plugins: list[Content] = []
        # The reading that `example` began. A second one would repeat its work and its notices.
        self._begun: Iterator[tuple[str, Problem[Any], dict[str, Any]]] | None = None
        try:
            self.problem, code = self._find(given)
        except InputError as error:
            raise InputError(f"{self.source}{'' if several else ': problem'}: {error}") from None
        self.kind: type[Problem[Any]] = self.problem if isinstance(self.problem, type) else type(self.problem)
        data = [_file_digest(path) for path in self._files("depends_on").values()]
        self.code = text_digest(code, *data) if data else code

    @property
    def is_complete(self) -> bool:
        return isinstance(self.problem, Problem)

    @cached_property
    def example(self) -> Problem[Any]:
        """The first instance, on which methods are tried for their fit."""
        first = next(rest := self._instances())
        self._begun = chain([first], rest)
        return first[1]

    def cases(self) -> Iterator[Case]:
        given = self.keys.best_known
        known = read_best_known(self._context.folder / given) if isinstance(given, str | Path) else given
        matched, name = False, ""
        instances, self._begun = self._begun or self._instances(), None
        for own, problem, factors in instances:
            name = f"{self.name}: {own}" if self._several and not self.is_complete else own
            best = best_known_for(known, name, own) if known else None
            optimum = getattr(problem, "optimum", None) if self.is_complete else None
            optimum = optimum if self.keys.optimum is None and isinstance(optimum, int | float) else self.keys.optimum
            matched |= best is not None
            identity, document = self._stored(problem)
            yield Case(name, identity, json.dumps(factors), document, self.name, optimum, best)
        if known is not None and not matched and not self._several:
            raise InputError(f"{self.source}: best_known: names none of the instances, such as '{name}'")

    def parcel(self) -> Parcel:
        """What a worker needs besides an instance. The instances must have been read, as they may name code."""
        return pack(self.problem, f"{self.source}: the problem", self._named, self._plugins)

    def _find(self, given: object) -> tuple[Any, str]:
        book = self._context.book
        if isinstance(given, str) and not is_file_reference(given):
            found = find_problem(given)
            self._plugins = book.plugins(found if isinstance(found, type) else type(found))
            return found, "".join(plugin.digest for plugin in self._plugins) or (
                "" if isinstance(found, type) else digest(found)
            )
        if isinstance(given, str):
            content = self._named[self.reference] = book.file(self.reference)
            return _ensure_problem(content.value, given), content.digest
        found = _ensure_problem(given, "it")
        return found, "" if isinstance(found, type) and not book.plugins(found) else digest(found)

    def _instances(self) -> Iterator[tuple[str, Problem[Any], dict[str, Any]]]:
        keys, folder = self.keys, self._context.folder
        if self.is_complete:
            if keys.instances or keys.generator is not None:
                raise InputError(f"{self.source}: {self.name} is complete and takes no instances")
            yield self.name, self.problem, {}
            return
        if not keys.instances and keys.generator is None and not keys.fields:
            raise InputError(f"{self.source}: give instances, a [generator] table, or the [fields] of one instance")
        fields = anchored(keys.fields, folder)
        reading: dict[str, Any] = {"allow_code": self._context.allow_code}
        if "join" in fields and "join" not in self.kind.instance_type.model_fields:
            reading["join"] = _beside(fields["join"], folder)
        for name, path in self._files("instances").items():
            for item, problem in load_items(self.kind, path, **fields | reading).items():
                yield f"{name}: {item}" if item else name, problem, {}
        if keys.generator is not None:
            yield from self._generated(keys.generator, fields)
        elif not keys.instances:
            yield "fields", load(self.kind, fields), {}

    def _files(self, key: str) -> dict[str, str | Path]:
        folder = self._context.folder
        found: dict[str, str | Path] = {}
        for pattern in map(os.fspath, getattr(self.keys, key)):
            is_file = (folder / pattern).is_file()
            matches = [pattern] if is_file else glob.glob(pattern, root_dir=folder, recursive=True)
            names = sorted(PurePath(os.path.normpath(name)).as_posix() for name in matches)
            files: dict[str, str | Path] = {name: folder / name for name in names if (folder / name).is_file()}
            if not files and (key, pattern) != ("instances", "example"):
                raise InputError(f"{self.source}: {key}: no file matches '{pattern}' in {folder.resolve()}")
            found |= files or {pattern: pattern}
        return found

    def _generated(
        self, design: dict[str, Any], fields: dict[str, Any]
    ) -> Iterator[tuple[str, Problem[Any], dict[str, Any]]]:
        for levels in combinations(design, f"{self.source}: generator", MOST_INSTANCES):
            factors = {name: level for name, level in levels.items() if is_factor(design[name])}
            try:
                problem = generate(self.kind, **anchored(levels, self._context.folder))
                problem = load(self.kind, problem.instance.to_dict(), **fields) if fields else problem
            except InputError as error:
                raise InputError(f"{self.source}: {error}") from None
            yield label(factors) or "generated", problem, factors

    def _stored(self, problem: Problem[Any]) -> tuple[str, str]:
        """An instance's digest and its document."""
        if self.is_complete:
            return self.code, "{}"
        stored = instance_document(problem)
        try:
            document = json.dumps(stored, separators=(",", ":"))
        except TypeError as error:
            raise InputError(
                f"{self.source}: an instance must be plain data ({error}); name code as file.py:name, "
                "or load the problem yourself and give that"
            ) from None
        named = self._context.book.named(stored) if ".py:" in document else {}
        if not named:
            return text_digest(document, self.code, ""), document
        self._named |= named
        identity = json.dumps(with_references(stored, lambda each: named[each].digest if each in named else each))
        return text_digest(identity, self.code, ""), document


def subjects_of(file: StudyFile, context: Context) -> list[Subject]:
    source = context.source
    if (file.problem is None) == (file.problems is None):
        raise InputError(f"{source}: " + ("give problem or problems, not both" if file.problem else _NO_PROBLEM))
    shared = {name: getattr(file, name) for name in InstanceKeys.model_fields}
    if file.problems is None:
        return [_subject(None, file.problem, shared, context, several=False)]
    if not isinstance(file.problems, Mapping | list | tuple) or not file.problems:
        raise InputError(f"{source}: problems: must be a list or a table of one or more, not {file.problems!r}")
    entries = file.problems.items() if isinstance(file.problems, Mapping) else ((None, each) for each in file.problems)
    subjects = [_subject(name, entry, shared, context, several=True) for name, entry in entries]
    names = [subject.name for subject in subjects]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"{source}: problems: '{name}' comes twice; give them as a table, with a name for each")
    if all(subject.is_complete for subject in subjects) and (file.instances or file.generator is not None):
        raise InputError(f"{source}: problems: these are complete and take no instances")
    return subjects


_NO_PROBLEM = "the key 'problem' is missing; or give several as 'problems'"


def _subject(name: object, entry: object, shared: dict[str, Any], context: Context, several: bool) -> Subject:
    """From a problem in any form, or from a table with `problem`, or with `function` and `space`."""
    own = dict(entry) if isinstance(entry, Mapping) else {"problem": entry}
    given = own.pop("problem", None)
    name = str(own.pop("name", None) or name or _name_of(given or own.get("function")))
    place = f"{context.source}: problems, {name}"
    if given is None:
        arguments = {key: own.pop(key) for key in list(own) if key not in InstanceKeys.model_fields}
        given = _function_problem(arguments, place, context)
    # A problem's own instances replace the shared ones.
    inherited = {key: value for key, value in shared.items() if key == "fields" or key not in _INSTANCE_SOURCES}
    keys = validate(
        InstanceKeys, (inherited if own.keys() & set(_INSTANCE_SOURCES[:2]) else shared) | own, place, "key"
    )
    subject = Subject(name, given, keys, context, several)
    if several and subject.is_complete:
        subject.keys = validate(InstanceKeys, inherited | own, place, "key")
    return subject


def _function_problem(arguments: dict[str, Any], place: str, context: Context) -> Problem[Any]:
    from metalot.functions.problem import FunctionProblem

    if not arguments.keys() >= {"function", "space"}:
        raise InputError(f"{place}: needs 'problem', or 'function' and 'space'")
    known = signature(FunctionProblem).parameters
    for key in sorted(arguments.keys() - known.keys()):
        raise InputError(f"{place}: {unknown('key', key, [*known, *InstanceKeys.model_fields])}")
    try:
        found = with_references(anchored(arguments, context.folder), lambda each: context.book.file(each).value)
        return FunctionProblem(**found)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _name_of(given: object) -> str:
    if isinstance(given, str):
        return given
    function = getattr(getattr(given, "calls", None), "function", given)
    name = getattr(given, "name", None) if function is given else None
    return str(name or getattr(function, "__name__", "function"))


def _ensure_problem(found: object, name: str) -> Any:
    if isinstance(found, Problem) or (isinstance(found, type) and issubclass(found, Problem)):
        return found
    advice = "; a plain function needs its space, as in {function = ..., space = ...}" if callable(found) else ""
    raise InputError(f"{name} must be a metalot.FunctionProblem or a Problem class, not {found!r:.80}{advice}")


def _beside(joined: object, folder: Path) -> object:
    """Tables to join, with the paths of those that are files in the folder. The others may be sheets."""
    if isinstance(joined, list):
        return [_beside(each, folder) for each in joined]
    return folder / joined if isinstance(joined, str) and (folder / joined).is_file() else joined


def _file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
