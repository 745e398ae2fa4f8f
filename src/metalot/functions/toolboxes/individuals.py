"""DEAP's individuals, of any type, as the engine's genomes and as JSON data."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from metalot.errors import InputError
from metalot.functions.toolboxes.fitting import takes
from metalot.spaces import Space
from metalot_operators.deap_adapter import seeded_globals

# DEAP's individuals share no base class.
Individual = Any


class Individuals(Space):
    """A genome is an individual and the seed for its evaluation, which may draw random numbers too."""

    kind = "deap"
    dtype = object
    size = 2

    def __init__(self, toolbox: Any = None, clone: Callable[[Individual], Individual] | None = None) -> None:
        self._toolbox, self._clone = toolbox, clone

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        toolbox = self._toolbox
        with seeded_globals(rng):
            if hasattr(toolbox, "population") and takes(toolbox.population, n=count):
                return wrap(toolbox.population(n=count), rng)
            if hasattr(toolbox, "population") and takes(toolbox.population):
                return wrap(toolbox.population(), rng)
            if hasattr(toolbox, "individual"):
                return wrap([toolbox.individual() for _ in range(count)], rng)
        raise InputError("toolbox: register individual or population first, or give the individuals as population")

    def points(self, population: np.ndarray) -> list[Individual]:
        """Copies, or without `clone` the individuals themselves."""
        return [self._clone(one) if self._clone else one for one in population[:, 0]]


def wrap(individuals: Sequence[Individual], rng: np.random.Generator) -> np.ndarray:
    genomes = np.empty((len(individuals), 2), object)
    genomes[:, 1] = rng.integers(2**32, size=len(individuals)).tolist()
    for row, individual in enumerate(individuals):
        genomes[row, 0] = individual
    return genomes


def describe(individual: Individual) -> dict[str, Any]:
    """All of an individual as plain data: its content, its fitness and any further attributes, such as a strategy."""
    described = {"x": _content(individual), "fitness": list(individual.fitness.values)}
    if isinstance(individual, Iterable) and (attributes := _attributes(individual)):
        described["attributes"] = attributes
    return described


def _content(value: Any, within: tuple[int, ...] = ()) -> Any:
    from deap.gp import PrimitiveTree

    if value is None or isinstance(value, str | int | float | np.generic) or callable(value):
        return value
    if id(value) in within:
        return "..."
    within = (*within, id(value))
    if isinstance(value, PrimitiveTree):
        return str(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return np.asarray(value).tolist()
    if isinstance(value, Mapping):
        return {key: _content(entry, within) for key, entry in value.items()}
    if isinstance(value, Set):
        numeric = all(isinstance(entry, int | float | np.number) for entry in value)
        return [_content(entry, within) for entry in sorted(value, key=None if numeric else repr)]
    if isinstance(value, Iterable):
        return [_content(entry, within) for entry in value]
    return _attributes(value, within) or str(value)


def _attributes(value: Any, within: tuple[int, ...] = ()) -> dict[str, Any]:
    slots = [name for kind in type(value).__mro__ for name in vars(kind).get("__slots__", ()) if name[:2] != "__"]
    held = {name: getattr(value, name) for name in slots if hasattr(value, name)} | getattr(value, "__dict__", {})
    return {name: _content(entry, (*within, id(value))) for name, entry in held.items() if name != "fitness"}
