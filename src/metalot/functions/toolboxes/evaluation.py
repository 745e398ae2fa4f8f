"""Evaluating individuals: here, in the engine's workers, or through the toolbox's own `map`."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from metalot.encoding import Solution, Unfinished, Values
from metalot.functions.calls import Answers, Calls
from metalot.functions.encoding import FunctionEncoding, FunctionModel
from metalot.functions.toolboxes.individuals import Individual, Individuals, describe
from metalot.run import Run
from metalot_operators.deap_adapter import seeded_globals


@dataclass(frozen=True)
class SeededCalls(Calls):
    """As in DEAP, `evaluate` gets the individual itself, and may leave attributes on it."""

    def answer(self, genomes: np.ndarray, expired: Callable[[], object]) -> Answers:
        seeds = iter(genomes[:, 1])

        def evaluate(individual: Individual) -> Any:
            seed = next(seeds)
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            return self.function(individual)

        with seeded_globals(np.random.default_rng(0)):
            return Calls.answer(replace(self, function=evaluate), genomes, expired)


class ToolboxEncoding(FunctionEncoding):
    """`halloffame` sees every evaluated individual, those of a last generation that is cut short included."""

    def __init__(self, model: FunctionModel, run: Run, space: Individuals, toolbox: Any, watchers: "Watchers") -> None:
        super().__init__(model, run)
        self.space, self.toolbox, self.watchers = space, toolbox, watchers
        self._map = own_map(toolbox)
        if self._map and run.jobs > 1:
            run.note("With jobs, the engine's workers did the evaluations in place of toolbox.map.")
            self._map = None

    def evaluate(self, population: np.ndarray) -> Values:
        try:
            values = super().evaluate(population)
        except Unfinished as unfinished:
            self._stamp(population[unfinished.rows, 0], unfinished.values)
            raise
        self._stamp(population[:, 0], values)
        return values

    def decode(self, genome: np.ndarray) -> Solution:
        return describe(genome[0])

    def _answer(self, population: np.ndarray) -> list[tuple[int, Answers]]:
        if not self._map:
            return super()._answer(population)
        individuals = list(population[:, 0])
        mapped: list[Any] = []

        def next_value(individual: Individual) -> Any:
            if not mapped:
                mapped.append(iter(self._map(self.toolbox.evaluate, individuals)))
            return next(mapped[0])

        with seeded_globals(np.random.default_rng(population[0, 1])):
            answers = Calls(next_value, (), self.calls.space, False).answer(population, self.run.expired)
        if answers.failure:
            answers.failure.culprit = "evaluate, through toolbox.map,"
        return [(0, answers)]

    def _stamp(self, individuals: np.ndarray, values: Values) -> None:
        for individual, objectives in zip(individuals, values.objective, strict=True):
            # DEAP cannot rank NaN, so the worst infinity stands for it.
            worst = np.where(np.array(individual.fitness.weights) > 0, -np.inf, np.inf)
            individual.fitness.values = tuple((worst if np.isnan(objectives).any() else objectives).tolist())
        if self.watchers.halloffame is not None and len(individuals):
            self.watchers.halloffame.update(list(individuals))


@dataclass(frozen=True)
class Watchers:
    """DEAP's own observers."""

    logbook: Any
    stats: Any = None
    halloffame: Any = None


def own_map(toolbox: Any) -> Any:
    """The toolbox's `map`, unless it is the built-in one that every toolbox starts with."""
    registered = getattr(toolbox, "map", map)
    return None if getattr(registered, "func", registered) is map else registered
