"""What identifies a user's code and data: their content, and not where they lie or how they were reached."""

import dis
import hashlib
import logging
import os
import random
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from metalot.registry import import_object
from metalot.user_code.sources import OWN_PACKAGES, Sources, is_library, sources_of_file, sources_of_modules

# Their state changes with every use, and says nothing about the problem.
_VOLATILE = (np.random.Generator, np.random.RandomState, random.Random, logging.Logger, type(os.environ))
# How the entries begin that Python, typing and pydantic keep in a class.
_BOOKKEEPING = (
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__static_attributes__", "__slotnames__"),
    *("__annotat", "__abstractmethods__", "_abc_impl", "__dataclass", "__orig_bases__", "__parameters__"),
    *("__pydantic", "__signature__", "__class_vars__", "__private_attributes__", "model_config", "model_fields"),
)
_NAMING = ("LOAD_GLOBAL", "LOAD_NAME")


def digest(*values: object) -> str:
    """32 hexadecimal digits that change with the code and data of the values, and are the same in every process.

    A function counts with its instructions, its defaults, and all that it reads from its module or closes over.
    What belongs to a library counts by its name alone.
    """
    return Content(values).digest


class Content:
    """The `digest` of a value, with the user's `modules` and `classes` that it reaches and the `sources` it needs."""

    def __init__(self, value: object, texts: Iterable[bytes] = (), folder: Path | str | None = None) -> None:
        """`texts` stand for the code, whose instructions vary with Python. Paths count from `folder`."""
        self.modules: set[str] = set()
        self.classes: list[type] = []
        self.value, texts = value, list(texts)
        self._by_text = bool(texts)
        self.folder = str(folder or Path(getattr(sys.modules["__main__"], "__file__", "main")).resolve().parent)
        self._named: Sources = {}
        self._hash = hashlib.sha256()
        self._libraries: dict[str, bool] = {}
        self._walk([texts, value])
        self.digest = self._hash.hexdigest()[:32]

    @classmethod
    def of_file(cls, reference: str) -> "Content":
        """Of `file.py:name`: the text of the file and of those it imports, and the data that the object holds."""
        value, (file, _, name) = import_object(reference), reference.rpartition(":")
        module, sources = sources_of_file(path := Path(file).resolve())
        others = [f"{other}\0".encode() + sources[other].text for other in sorted(sources) if other != module]
        content = cls(value, [name.encode(), sources[module].text, *others], path.parent)
        content._named |= sources
        return content

    @classmethod
    def of_plugin(cls, kind: type) -> "Content":
        """Of a class from an installed package: the text of its module and of the package's others that it imports."""
        sources = sources_of_modules([kind.__module__], plugin=kind.__module__.partition(".")[0])
        content = cls(kind.__qualname__, [sources[name].text for name in sorted(sources)])
        content._named |= sources
        return content

    @cached_property
    def sources(self) -> Sources:
        return sources_of_modules(sorted(self.modules - self._named.keys())) | self._named

    def _walk(self, start: object) -> None:
        """Depth first, and without recursion, since linked data can be deep."""
        seen: dict[int, tuple[int, object]] = {}  # holds each object, so that no other takes its id
        stack: list[Iterator[object]] = [iter([start])]
        while stack:
            for value in stack[-1]:
                if (text := self._plain(value)) is not None:
                    self._hash.update(b"%d:%b" % (len(text), text))
                elif id(value) in seen:
                    self._hash.update(b"again %d;" % seen[id(value)][0])
                else:
                    # Whether equal constants are one object is up to the compiler.
                    if type(value) not in (tuple, frozenset):
                        seen[id(value)] = (len(seen), value)
                    stack.append(iter(self._parts(value)))
                    self._hash.update(b"(")
                    break
            else:
                stack.pop()
                self._hash.update(b")")

    def _plain(self, value: object) -> bytes | None:
        if isinstance(value, PurePath) or (type(value) is str and value.startswith(self.folder + os.sep)):
            return b"path " + PurePath(str(value).removeprefix(self.folder)).as_posix().encode(errors="replace")
        if type(value) is str:
            return b"folder" if value == self.folder else b"text " + value.encode(errors="backslashreplace")
        if type(value) is int:
            return b"%x" % value
        if value is None or value is ... or type(value) in (bool, float, complex):
            return repr(value).encode()
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject and not np.ma.isMA(value):
            return f"{value.dtype}{value.shape}".encode() + hashlib.sha256(value.tobytes()).digest()
        return b"bytes " + value if type(value) is bytes else None

    def _parts(self, value: Any) -> Iterable[object]:
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return ["dict", *value.items()]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(Content(member).digest for member in value)]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, ModuleType):
            return self._imported(value.__name__)
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable]
        return self._instance(value)

    def _function(self, function: FunctionType) -> Iterator[object]:
        module, code = function.__globals__.get("__name__", ""), function.__code__
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty one
                cells.append(cell.cell_contents)
        if self._is_library(module):
            yield from (function.__qualname__, cells, module.partition(".")[0])
            return
        self.modules.add(module)
        yield from (None if self._by_text else code, function.__defaults__, function.__kwdefaults__, cells)
        yield vars(function)
        steps = list(_instructions(code))
        attributes = list(dict.fromkeys(step.argval for step in steps if step.opcode in dis.hasname))
        for name in sorted({step.argval for step in steps if step.opname in _NAMING} & function.__globals__.keys()):
            yield name
            yield from self._read(function.__globals__[name], attributes)
        for module in sorted({step.argval for step in steps if step.opname == "IMPORT_NAME"}):
            yield from self._imported(module, attributes)
            if package := function.__globals__.get("__package__"):  # the import may be a relative one
                yield from self._imported(f"{package}.{module}".rstrip("."), attributes)

    def _read(self, value: object, attributes: list[str]) -> Iterator[object]:
        """A global value, and of a user's module also what the function may take from it."""
        yield value
        if isinstance(value, ModuleType) and not self._is_library(value.__name__):
            for name in sorted(vars(value).keys() & attributes):
                yield from self._read(vars(value)[name], [other for other in attributes if other != name])

    def _imported(self, module: str, members: Iterable[str] = (), plugin: str | None = None) -> list[object]:
        if not module or (not plugin and self._is_library(module)):
            return [module]
        sources = sources_of_modules([module, *(f"{module}.{member}" for member in members)], plugin)
        self.modules |= {module} & sources.keys()
        self._named |= {} if self._by_text else sources
        return [] if self._by_text else [sources[name].text for name in sorted(sources)]

    def _class(self, kind: type) -> Iterable[object]:
        package = kind.__module__.partition(".")[0]
        if self._is_library(kind.__module__):
            is_plugin = _extends_metalot(kind) and package not in OWN_PACKAGES
            return [package, kind.__qualname__, *(self._imported(kind.__module__, (), package) if is_plugin else ())]
        self.modules.add(kind.__module__)
        self.classes.append(kind)
        members = sorted((name, member) for name, member in vars(kind).items() if not name.startswith(_BOOKKEEPING))
        fields = kind.model_fields.items() if issubclass(kind, BaseModel) else ()
        return [kind.__bases__, members, [(name, each.default, each.default_factory) for name, each in fields]]

    def _instance(self, value: Any) -> Iterable[object]:
        kind = type(value)
        if isinstance(value, _VOLATILE):
            return [kind]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, BaseModel):
            return [kind, {name: each for name, each in value if name in kind.model_fields and each is not None}]
        own = getattr(value, "__dict__", {})
        # What numba, `functools.cache` or `staticmethod` has wrapped.
        if wrapped := own.get("py_func") or own.get("__wrapped__") or getattr(value, "__func__", None):
            return [wrapped]
        if kind.__module__.partition(".")[0] in OWN_PACKAGES and own:
            return [kind, _telling(kind, own)]
        if isinstance(value, Mapping):
            return [kind, *value.items()]
        if own and _extends_metalot(kind):
            return [kind, [each for each in own.items() if not _is_remembered(kind, each[0])]]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:  # a file, a lock or the like, which holds no content
            return [kind]
        if isinstance(reduced, str):
            return [reduced]
        return [*reduced[:3], *(list(items or ()) for items in reduced[3:5])]

    def _is_library(self, module: str) -> bool:
        if module not in self._libraries:
            self._libraries[module] = is_library(module)
        return self._libraries[module]


def _extends_metalot(kind: type) -> bool:
    return any(base.__module__.startswith("metalot.") for base in kind.__mro__)


def _is_remembered(kind: type, attribute: str) -> bool:
    return isinstance(getattr(kind, attribute, None), cached_property)


def _telling(kind: type, attributes: dict[str, Any]) -> list[tuple[str, Any]]:
    """The attributes of one of metalot's objects that bear on results. Unset ones may come with a later release."""
    return sorted(
        (name, value)
        for name, value in attributes.items()
        if not name.startswith("_") and name != "optimum" and not _is_remembered(kind, name)
        if not (value is None or value is False or (isinstance(value, list | tuple | dict) and not value))
    )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
