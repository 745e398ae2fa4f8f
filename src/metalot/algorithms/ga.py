from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, Share, Size
from metalot.algorithms.duplicates import repeated_rows
from metalot.algorithms.operator_choice import Choice, operator
from metalot.scores import as_costs, order
from metalot.validation import Options


class BreedingOptions(Options):
    population: Size = 100
    """Genomes kept from one generation to the next."""
    offspring: Size | None = None
    """Children a generation: by default the population, or 2 in the steady state."""
    selection: Choice = None
    """How parents are chosen."""
    crossover: Choice = None
    """How two parents make a child."""
    crossover_rate: Share = 0.9
    """The share of children that come from crossover; the rest copy one parent."""
    mutation: Choice = None
    """How a child is changed."""
    mutation_rate: Share = 1.0
    """The share of children that go through mutation."""
    unique: bool = True
    """Let repeats of a genome survive last."""


class GaOptions(BreedingOptions):
    population: Size = 50
    """Genomes kept from one generation to the next."""
    selection: Choice = {"name": "tournament", "size": 3}
    """How parents are chosen."""
    scheme: Literal["mu+lambda", "generational", "steady-state"] = "mu+lambda"
    """Who survives: the best of parents and children, or the children and an elite."""
    elite: Annotated[int, Field(ge=0)] = 2
    """Parents that the generational scheme keeps."""


class GeneticAlgorithm(Algorithm):
    """genetic algorithm: mu+lambda, generational or steady-state"""

    options_type: ClassVar[type[Options]] = GaOptions
    # Mutating a repeated child once more saves an evaluation, which pays only where a child is dear.
    refreshes_repeats: ClassVar[bool] = False

    def prepare(self) -> None:
        self.select = operator("selection", self.options.selection, self.encoding)
        self.cross = operator("crossover", self.options.crossover, self.encoding)
        self.mutate = operator("mutation", self.options.mutation, self.encoding)
        self.scheme = getattr(self.options, "scheme", "mu+lambda")
        self.offspring = self.options.offspring or (2 if self.scheme == "steady-state" else self.options.population)

    def ask(self, fraction: float) -> Batch:
        return Batch(self.breed() if self.started else self.first_population(self.options.population))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        if self.started:
            parents = self.options.population
            if self.scheme == "generational":
                parents = max(min(self.options.elite, parents - 1), parents - len(genomes))
            # Children go first and so win ties, which lets the population drift across a plateau.
            genomes = np.concatenate([genomes, self.state.genomes[:parents]])
            scores = np.concatenate([scores, self.state.scores[:parents]])
        self.keep_best(genomes, scores, self.options.population)

    def keep_best(self, genomes: np.ndarray, scores: np.ndarray, count: int) -> None:
        ranked = order(scores)
        if self.options.unique:
            repeated = np.zeros(len(ranked), bool)
            repeated[repeated_rows(genomes)] = True
            repeated = repeated[ranked]
            firsts = ranked[~repeated]
            ranked = firsts if len(firsts) >= count else np.concatenate([firsts, ranked[repeated]])
        kept = ranked[:count]
        self.state.genomes, self.state.scores = genomes.take(kept, axis=0), scores.take(kept, axis=0)

    def selection_costs(self) -> np.ndarray:
        return as_costs(self.state.scores)

    def breed(self) -> np.ndarray:
        count, rng, genomes = self.offspring, self.rng, self.state.genomes
        crossed = rng.binomial(count, self.options.crossover_rate)
        parents = genomes.take(self.select(self.selection_costs(), count + crossed, rng), axis=0)
        children = parents[:count]
        if crossed:
            children[:crossed] = self.cross(children[:crossed], parents[count:], rng)
        if self.options.mutation_rate == 1:
            children = self.mutate(children, rng)
        else:
            self._mutate_rows(children, np.flatnonzero(rng.random(count) < self.options.mutation_rate))
        if self.refreshes_repeats and self.options.unique and self.options.mutation_rate:
            repeats = repeated_rows(np.concatenate([genomes, children])) - len(genomes)
            self._mutate_rows(children, repeats[repeats >= 0])
        return children

    def _mutate_rows(self, children: np.ndarray, rows: np.ndarray) -> None:
        if len(rows):
            children[rows] = self.mutate(children[rows], self.rng)
