"""Turning an algorithm into a method that any problem can offer."""

from copy import copy
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from pydantic import create_model

from metalot.algorithms import ALGORITHMS
from metalot.algorithms.base import Algorithm
from metalot.errors import InputError, unknown
from metalot.method import Method
from metalot.registry import import_object, installed, is_file_reference
from metalot.search.driver import search
from metalot.search.options import SearchOptions
from metalot.validation import Options

METHOD_PLUGINS = "metalot.methods"


@dataclass(frozen=True, eq=False)
class SearchMethod(Method):
    algorithm: type[Algorithm] = field(kw_only=True)
    defaults: tuple[tuple[str, Any], ...] = ()
    _combined: dict[type[Options], type[Options]] = field(default_factory=dict, repr=False)

    def options_for(self, problem: Any) -> type[Options]:
        own = problem.encoding_options
        if own not in self._combined:
            self._combined[own] = self._combine(own)
        return self._combined[own]

    def _combine(self, encoding_options: type[Options]) -> type[Options]:
        bases = tuple(base for base in (SearchOptions, self.options, encoding_options) if base is not Options)
        inherited = {name: field for base in bases for name, field in base.model_fields.items()}
        changed: dict[str, Any] = {}
        for name, value in self.defaults:
            option = copy(inherited[name])
            option.default = value
            changed[name] = (option.annotation, option)
        return create_model("CombinedOptions", __base__=bases, **changed)

    def __getstate__(self) -> dict[str, Any]:
        # The combined classes are made on the fly, and another process makes its own.
        return {**self.__dict__, "_combined": {}}

    __hash__ = object.__hash__


def search_method(algorithm: str | type[Algorithm], summary: str | None = None, **defaults: Any) -> Method:
    """Make a method that runs an algorithm on the problem's encoding.

    Args:
        algorithm: A method's name, `"file.py:Class"` or an `Algorithm` class.
        summary: A line of help; by default the first line of the algorithm's docstring.
        **defaults: Other defaults for the algorithm's options.
    """
    kind = find_algorithm(algorithm)
    summary = summary or (kind.__doc__ or "").strip().partition("\n")[0]
    return SearchMethod(
        partial(search, kind), summary, kind.options_type, algorithm=kind, defaults=tuple(defaults.items())
    )


def algorithm_names() -> list[str]:
    """The engine's algorithms, and then those that installed packages declare."""
    return list(dict.fromkeys([*ALGORITHMS, *installed(METHOD_PLUGINS)]))


def names_an_algorithm(name: str) -> bool:
    return name in ALGORITHMS or is_file_reference(name) or name in installed(METHOD_PLUGINS)


def find_algorithm(method: str | type[Algorithm]) -> type[Algorithm]:
    """The class behind a name, an entry point or `file.py:Class`."""
    found: Any = method
    if isinstance(method, str):
        if not names_an_algorithm(method):
            raise InputError(unknown("method", method, algorithm_names()))
        if method in ALGORITHMS:
            return ALGORITHMS[method]
        found = import_object(method) if is_file_reference(method) else _load_plugin(method)
    source = method if isinstance(method, str) else "method"
    if not (isinstance(found, type) and issubclass(found, Algorithm)):
        kinds = "a subclass" if isinstance(method, str) else "a name or a subclass"
        raise InputError(f"{source}: must be {kinds} of metalot.plugin.Algorithm, not {found!r}")
    if found.__abstractmethods__:
        raise InputError(f"{source}: {found.__name__} must define {' and '.join(sorted(found.__abstractmethods__))}")
    return found


@cache
def _load_plugin(name: str) -> object:
    point = installed(METHOD_PLUGINS)[name]
    try:
        return point.load()
    except Exception as error:
        raise InputError(f"the method '{name}' ({point.value}) does not load: {error}") from error
