"""Finding problems and other objects: by entry point, or in a user's file. Only the one asked for is imported."""

import importlib
import logging
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from metalot.errors import InputError, unknown

_REFERENCE = re.compile(r".+\.py:\w+", re.DOTALL)
# What a batch has sent to this worker, by its `file.py:name`. The worker's own disk is not asked for it.
received: dict[str, object] = {}
_user_folders: set[str] = set()


@cache
def installed(group: str = "metalot.problems") -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=group), key=lambda point: point.name)}


def is_file_reference(name: str) -> bool:
    return ".py:" in name or name.endswith(".py")


@cache
def _load_plugin(name: str) -> Any:
    if name not in installed():
        raise InputError(unknown("problem", name, installed()))
    try:
        return installed()[name].load()
    except Exception as error:
        raise InputError(f"the plugin '{name}' ({installed()[name].value}) does not load: {error}") from error


def find_problem(name: str) -> Any:
    """The problem class of that name, or the class or problem that `file.py:name` refers to."""
    from metalot.problem import Problem

    found = import_object(name) if is_file_reference(name) else _load_plugin(name)
    if not isinstance(found, Problem) and not (isinstance(found, type) and issubclass(found, Problem)):
        raise InputError(f"{name}: must be a metalot.FunctionProblem or a Problem class, not {found!r}")
    return found


def code_references(values: object) -> Iterator[str]:
    """Each `file.py:name` among the values, at any depth of tables and lists."""
    if isinstance(values, str):
        if _REFERENCE.fullmatch(values):
            yield values
    elif isinstance(values, Mapping):
        yield from code_references(list(values.values()))
    elif isinstance(values, list | tuple) and not set(map(type, values)) <= {int, float}:
        for value in values:
            yield from code_references(value)


def announce_code(values: object, source: object, allow_code: bool = True) -> None:
    """Say which Python files the values from the file `source` name, before they run, or refuse them."""
    named = ", ".join(map(repr, dict.fromkeys(code_references(values))))
    if named and not allow_code:
        raise InputError(f"{source}: names the Python code {named}, which --no-code (allow_code=False) forbids")
    if named:
        logging.getLogger("metalot").warning(
            "%s names the Python code %s, which will be run; --no-code (allow_code=False) forbids that.", source, named
        )


def import_object(reference: str) -> Any:
    """Run the file of `file.py:name` and return that name from it.

    The file can import its neighbours. It runs once, and again after an edit to it or to a file that it imports.

    Args:
        reference: The path of a Python file and a name in it, joined by a colon.

    Raises:
        InputError: If the file is missing, raises an exception or lacks the name.
    """
    if reference in received:
        return received[reference]
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"{reference}: name the object too, as in my_file.py:name")
    module = _run_file(file)
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{file}: {unknown('name', name, public)}")
    return getattr(module, name)


def _run_file(file: str) -> ModuleType:
    import cloudpickle

    from metalot.user_code import sources
    from metalot.user_code.models import complete_models

    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"{file}: no such file")
    try:
        name, texts = sources.sources_of_file(path)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    _open_folder(str(path.parent))
    try:
        with sources.importing(texts):
            module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{path.name}{place}: {type(error).__name__}: {error}") from error
    # numba's caches from metalot 0.1.0 know the file by its private name.
    sys.modules.setdefault(sources.private_name(path), module)
    # A worker gets the file's objects as they are here, without running it again.
    cloudpickle.register_pickle_by_value(module)
    complete_models(vars(module).values())
    return module


def _open_folder(folder: str) -> None:
    """Let functions import the folder's files when they are called. Libraries come first, and earlier folders last."""
    if folder in _user_folders or folder not in sys.path:
        _user_folders.add(folder)
        others = [entry for entry in sys.path if entry in _user_folders and entry != folder]
        sys.path[:] = [*(entry for entry in sys.path if entry not in _user_folders), folder, *others]
