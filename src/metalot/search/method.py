"""Turning an algorithm into a method that any problem can offer."""

from copy import copy
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, create_model

from metalot.algorithms.base import Algorithm
from metalot.method import Method
from metalot.search.driver import search
from metalot.validation import Options

Copies = Annotated[int, Field(ge=1, le=10_000)]


class SearchOptions(Options):
    restarts: Copies | None = None
    """Independent searches that share the budget; by default one for each job under a time limit, else 1."""
    islands: Copies = 1
    """Searches that share the budget and send their best genomes round a ring."""
    migration_interval: Annotated[int, Field(ge=1)] = 20
    """Steps between migrations."""
    migrants: Annotated[int, Field(ge=1)] = 2
    """Genomes that leave each island at a migration."""
    checkpoint: Path | None = None
    """A file to save the search in, and to resume from if it exists."""
    checkpoint_interval: Annotated[float, Field(ge=0)] = 10.0
    """Seconds between saves."""


@dataclass(frozen=True, eq=False)
class SearchMethod(Method):
    defaults: tuple[tuple[str, Any], ...] = ()

    def options_for(self, problem: Any) -> type[Options]:
        return _combined(self, problem.encoding_options)

    __hash__ = object.__hash__


def search_method(algorithm: str | type[Algorithm], summary: str | None = None, **defaults: Any) -> Method:
    """A method that runs an algorithm on the problem's encoding. Keywords change the options' defaults."""
    from metalot.algorithms import ALGORITHMS

    kind = ALGORITHMS[algorithm] if isinstance(algorithm, str) else algorithm
    summary = summary or (kind.__doc__ or "").partition("\n")[0]
    return SearchMethod(partial(search, kind), summary, kind.options_type, defaults=tuple(defaults.items()))


@cache
def _combined(method: SearchMethod, encoding_options: type[Options]) -> type[Options]:
    bases = tuple(base for base in (SearchOptions, method.options, encoding_options) if base is not Options)
    inherited = {name: field for base in bases for name, field in base.model_fields.items()}
    changed: dict[str, Any] = {}
    for name, value in method.defaults:
        field = copy(inherited[name])
        field.default = value
        changed[name] = (field.annotation, field)
    return create_model("CombinedOptions", __base__=bases, **changed)
