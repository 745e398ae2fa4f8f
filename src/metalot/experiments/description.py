"""The keys that experiment and tuning files share."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from metalot.errors import InputError
from metalot.result import plain
from metalot.validation import Options

Description = str | os.PathLike[str] | Mapping[str, Any]
Measure = Literal["auto", "relative", "absolute", "rank"]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Limit = Annotated[float, Field(gt=0)] | None


class InstanceKeys(Options):
    """What may be said for all problems at once, or in the table of one."""

    instances: list[str | Path] = []
    generator: dict[str, Any] | None = None
    fields: dict[str, Any] = {}
    optimum: float | None = None
    best_known: str | Path | dict[str, float] | None = None
    depends_on: list[str | Path] = []


class StudyFile(InstanceKeys):
    format: Literal[1] = 1
    problem: Any = None
    problems: Any = None
    seeds: Annotated[list[Seed], Field(min_length=1, max_length=100_000)] = [1]
    reference: Any = None
    measure: Measure = "auto"
    timeout: Limit = None
    memory_limit: Limit = None


def is_factor(value: object) -> bool:
    return isinstance(value, list | range)


def combinations(design: Mapping[str, Any], source: str, most: int) -> Iterator[dict[str, Any]]:
    """The full factorial design."""
    levels = {name: value if is_factor(value) else [value] for name, value in design.items()}
    for name in (name for name, values in levels.items() if not values):
        raise InputError(f"{source}: {name}: the list is empty")
    if (count := math.prod(map(len, levels.values()))) > most:
        raise InputError(f"{source}: {count:,} combinations are past the limit of {most:,}")
    return (dict(zip(levels, values, strict=True)) for values in itertools.product(*levels.values()))


def label(levels: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={shown(level)}" for name, level in levels.items())


def shown(value: Any) -> Any:
    """Plain data, in which one partial function differs from another."""
    return f"{plain(value.func)}({label(value.keywords)})" if isinstance(value, partial) else plain(value)
