"""DEAP's operators on arrays.

DEAP draws from the global random state, and its crossovers corrupt NumPy rows by swapping views. So each
call gets plain lists, and runs with the global state seeded from `rng` and then put back.
"""

import random
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

_GLOBAL_STATE = threading.RLock()


@contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Run code that uses `random` or `numpy.random` reproducibly, and leave both as they were."""
    seed = int(rng.integers(2**32))
    with _GLOBAL_STATE:
        python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)  # noqa: NPY002


def is_deap(function: Any) -> bool:
    """Whether this is one of DEAP's functions, bare or with arguments bound as a toolbox binds them."""
    return (getattr(getattr(function, "func", function), "__module__", None) or "").startswith("deap.")


class _Individual(list[Any]):
    fitness: Any
    row: int


@cache
def _fitness_type() -> type:
    from deap import base

    return type("Fitness", (base.Fitness,), {"weights": (1.0,)})


def _individuals(rows: Sequence[Sequence[Any]], merits: Sequence[float] | None = None) -> list[_Individual]:
    individuals = [_Individual(row) for row in rows]
    for index, individual in enumerate(individuals):
        individual.row = index
        individual.fitness = _fitness_type()(() if merits is None else (merits[index],))
        individual.fitness.crowding_dist = 0.0
    return individuals


@dataclass(frozen=True)
class DeapSelection:
    """`select(individuals, k)`. It sees positive ranks as fitness, so roulette works when minimising."""

    function: Callable[..., Any]

    def __call__(self, costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        merits = 1.0 + np.unique(-costs, return_inverse=True)[1]
        individuals = _individuals([()] * len(costs), merits.tolist())
        with seeded_globals(rng):
            chosen = [individual.row for individual in self.function(individuals, min(count, len(costs)))]
            while 0 < len(chosen) < count:
                chosen += [individual.row for individual in self.function(individuals, len(costs))]
        # selBest and its like answer in order, which would always mate the same pairs.
        return rng.permutation(chosen[:count])


@dataclass(frozen=True)
class DeapCrossover:
    """`mate(first, second)`; the first child is kept."""

    function: Callable[..., Any]

    def __call__(self, mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        pairs = zip(_individuals(mothers.tolist()), _individuals(fathers.tolist()), strict=True)
        with seeded_globals(rng):
            return _vary(lambda: [self.function(*pair)[0] for pair in pairs], mothers)


@dataclass(frozen=True)
class DeapMutation:
    """`mutate(individual)`."""

    function: Callable[..., Any]

    def __call__(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        individuals = _individuals(population.tolist())
        with seeded_globals(rng):
            return _vary(lambda: [self.function(individual)[0] for individual in individuals], population)


def _vary(operate: Callable[[], list[Any]], parents: np.ndarray) -> np.ndarray:
    length = parents.shape[1]
    try:
        children = operate()
    except ValueError:
        if length == 1:  # DEAP finds no place to cut a single gene
            return parents.copy()
        raise
    # Messy crossover changes the length, and the parent makes up what is short.
    return np.array([[*child, *parent[len(child) :]][:length] for child, parent in zip(children, parents, strict=True)])
