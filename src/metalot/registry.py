"""Finding problems: by entry point, or in a user's file. Only the one asked for is imported."""

import importlib.util
import sys
import traceback
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from metalot.errors import InputError, unknown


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


def import_object(reference: str) -> Any:
    """Run the file of `file.py:name` and return that name from it."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name:
        raise InputError(f"{reference}: name the object too, as in my_file.py:name")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"{file}: no such file")
    module = _run_file(path, path.stat().st_mtime_ns)
    if not hasattr(module, name):
        public = [key for key in vars(module) if not key.startswith("_")]
        raise InputError(f"{file}: {unknown('name', name, public)}")
    return getattr(module, name)


@cache
def _run_file(path: Path, changed: int) -> Any:
    import cloudpickle

    spec = importlib.util.spec_from_file_location(f"metalot_user_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that the file can import its neighbours
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{path.name}{place}: {type(error).__name__}: {error}") from error
    # Workers cannot import this module by name, so its code travels with each task.
    cloudpickle.register_pickle_by_value(module)
    return module
