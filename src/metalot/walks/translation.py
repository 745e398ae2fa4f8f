"""Compiling a user's function with numba, together with the plain functions that it calls."""

import re
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from inspect import CO_VARARGS
from linecache import getline
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaWarning
from numba.extending import is_jitted

from metalot.compiled import keyed
from metalot.errors import InputError
from metalot.user_code.digests import digest
from metalot.user_code.sources import is_library
from metalot.walks.landscape import Function

# What a function that came compiled keeps of its options.
_KEPT_OPTIONS = ("fastmath", "error_model")
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")
_PLACE = re.compile(r'File "([^"]+)", line (\d+)')
_NOISE = ("Failed in ", "During:", "File ", "There are ", "- Of which", "With argument", "Overload ", "Rejected as")
_translated: dict[str, Any] = {}
_MOST_TRANSLATED = 256


class Translated:
    """A function in two compiled forms. Calling this object uses the one that checks every index."""

    def __init__(self, function: Function, label: str) -> None:
        self.function, self.label = _source_of(function, label), label
        given = getattr(function, "targetoptions", {})
        self._options = {name: given[name] for name in _KEPT_OPTIONS if name in given}
        self.key = digest(self.function, self._options)
        self.checked = self._variant("checked", boundscheck=True)

    @property
    def fast(self) -> Any:
        """For other compiled functions to call. It is cached as a part of them."""
        return self._variant("fast", boundscheck=False, no_cpython_wrapper=True, forceinline=True)

    def prepare(self, *sample: object) -> None:
        """Compile for arguments like these, or say briefly why that cannot be done."""
        with explained(self.label, self.function):
            # Unlike `compile`, this binds defaults and *args as a call does.
            self.checked.get_call_template(tuple(map(numba.typeof, sample)), {})

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.checked(*arguments)
        except IndexError as error:
            raise self._located(arguments) or error from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Translated, (numba.njit(**self._options)(self.function), self.label)

    def _variant(self, name: str, **options: bool) -> Any:
        key = f"{name}_{self.key}"
        if key not in _translated:
            if len(_translated) > _MOST_TRANSLATED:
                _translated.clear()

            def compile_one(function: FunctionType) -> Any:
                outermost = function.__code__ == _without_keyword_only(self.function)[0]
                own = self._options | (options if outermost else {"boundscheck": options["boundscheck"]})
                return keyed(function, key, cache=outermost and name == "checked", no_cfunc_wrapper=True, **own)

            _translated[key] = _rebuilt(self.function, compile_one, {})
        return _translated[key]

    def _located(self, arguments: tuple[Any, ...]) -> IndexError | None:
        """Compiled code tells neither the index nor the line, and Python tells both."""
        try:
            _rebuilt(self.function, lambda function: function, {})(*arguments)
        except IndexError as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            return IndexError(f"{error} ({Path(frame.filename).name}, line {frame.lineno})")
        except Exception:
            return None
        return None


def _source_of(function: Any, label: str) -> FunctionType:
    source = function.py_func if is_jitted(function) else function
    if not isinstance(source, FunctionType):
        raise InputError(
            f"compile: {label} is {type(function).__name__} {function!r}, and numba compiles only plain functions. "
            "Write one with def, and pass its data in `args`."
        )
    return source


def _rebuilt(function: FunctionType, finish: Callable[[FunctionType], Any], done: dict[int, Any]) -> Any:
    """A copy of a function in which each helper of the user's is such a copy too. The originals stay as they are."""
    if id(function) in done:
        return done[id(function)]
    # numba's cache imports the module that a function names, and the user's may not be importable by that name.
    scope = {**function.__globals__, "__name__": __name__}
    cells = tuple(CellType() for _ in function.__closure__ or ())
    code, defaults = _without_keyword_only(function)
    copy = FunctionType(code, scope, function.__name__, defaults, cells)
    copy.__qualname__ = f"{function.__name__}{len(done)}"
    done[id(function)] = finished = finish(copy)

    names = _names(function.__code__)

    def helper(value: Any, within: tuple[ModuleType, ...] = ()) -> Any:
        if isinstance(value, ModuleType) and value not in within and not is_library(value.__name__):
            module = ModuleType(value.__name__)
            used = sorted(names & vars(value).keys())
            vars(module).update({name: helper(getattr(value, name), (*within, value)) for name in used})
            return module
        source = value.py_func if is_jitted(value) else value
        if not isinstance(source, FunctionType) or is_library(source.__globals__.get("__name__", "")):
            return value
        return _rebuilt(source, finish, done)

    for name in sorted(names & function.__globals__.keys()):
        scope[name] = helper(function.__globals__[name])
    for cell, original in zip(cells, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # an empty one
            cell.cell_contents = helper(original.cell_contents)
    return finished


def _without_keyword_only(function: FunctionType) -> tuple[CodeType, tuple[Any, ...] | None]:
    """Code and defaults in which such parameters are ordinary ones, since numba ignores their defaults."""
    code, given = function.__code__, function.__kwdefaults__ or {}
    if not given or len(given) < code.co_kwonlyargcount or code.co_flags & CO_VARARGS:
        return code, function.__defaults__
    plain = code.replace(co_argcount=code.co_argcount + len(given), co_kwonlyargcount=0)
    return plain, (*(function.__defaults__ or ()), *given.values())


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def compilable(args: tuple[Any, ...]) -> tuple[Any, ...]:
    """The arguments in forms that numba takes: lists and tables of numbers become arrays."""
    converted = tuple(map(_compilable, args))
    for index, value in enumerate(converted):
        try:
            numba.typeof(value)
        except (ValueError, TypeError, numba.TypingError):
            raise InputError(
                f"compile: numba cannot take args[{index}], a {type(args[index]).__name__}. "
                "Pass numbers, NumPy arrays of numbers, and tuples of those."
            ) from None
    return converted


def _compilable(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_compilable, value))
    if type(value) is not list and not hasattr(value, "to_numpy"):
        return value
    with suppress(ValueError):
        array = np.array(value)
        return array if array.dtype.kind in "biuf" else object()
    with suppress(ValueError, TypeError, numba.TypingError):
        kind = np.result_type(*(np.asarray(row) for row in value if len(row)))
        return numba.typed.List([np.array(row, kind) for row in value])
    return object()  # which numba refuses


@contextmanager
def explained(label: str, function: FunctionType) -> Iterator[None]:
    """Turn numba's pages of complaint into the line and the cause."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaWarning)
            yield
    except Exception as error:
        text = _COLOURS.sub("", str(error))
        places = [place for place in _PLACE.findall(text) if "numba" not in Path(place[0]).parts]
        bare = re.findall(r"Raised from (\S+) \((\d+)\)", text)
        file, line = next(iter(places or bare), (function.__code__.co_filename, function.__code__.co_firstlineno))
        source = getline(file, int(line)).strip() or getline(function.__code__.co_filename, int(line)).strip()
        raise InputError(
            f"compile: numba cannot compile {label} ({Path(file).name}, line {line}): {_cause(text)}"
            + f"\n    {source}" * bool(source)
            + "\nKeep to numbers, loops and NumPy arrays, or leave out compile=True."
        ) from None


def _cause(text: str) -> str:
    if call := re.search(r"No implementation of function Function\((.+?)\) found for signature:\s+>>> (.+)", text):
        return f"it does not support {call[2].strip()}"[:240]
    lines = [line.strip() for line in text.splitlines()]
    return next((line for line in lines if line and not line.startswith(_NOISE)), "it gives no reason")[:240]
