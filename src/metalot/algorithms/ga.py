from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from typing_extensions import TypeVar

from metalot.algorithms import reorderings
from metalot.algorithms.base import Algorithm, Batch, Share, Size, State, empty
from metalot.algorithms.duplicates import repeated_rows
from metalot.algorithms.operator_choice import OperatorChoice, operator
from metalot.algorithms.relaxation import first_level, relaxed
from metalot.scores import as_costs, better, order
from metalot.validation import Options

# A population needs many times as long as one climber to reach a local optimum of a permutation, which takes about
# this many evaluations for each squared gene. So that many at the end go to small broods of the best genome.
_CLIMB_PER_SQUARE, _CLIMB_BROOD = 5, 8


class BreedingOptions(Options):
    population: Size = 100
    """Genomes kept from one generation to the next."""
    offspring: Size | None = None
    """Children a generation: by default the population, or 2 in the steady state."""
    selection: OperatorChoice = None
    """How parents are chosen."""
    crossover: OperatorChoice = None
    """How two parents make a child."""
    crossover_rate: Share = 0.9
    """The share of children that come from crossover; the rest copy one parent."""
    mutation: OperatorChoice = None
    """How a child is changed."""
    mutation_rate: Share = 1.0
    """The share of children that go through mutation."""
    unique: bool = True
    """Let repeats of a genome survive last."""


class GaOptions(BreedingOptions):
    population: Size = 50
    """Genomes kept from one generation to the next."""
    selection: OperatorChoice = {"name": "tournament", "size": 3}
    """How parents are chosen."""
    scheme: Literal["mu+lambda", "generational", "steady-state"] = "mu+lambda"
    """Who survives: the best of parents and children, or the children and an elite."""
    elite: Annotated[int, Field(ge=0)] = 2
    """Parents that the generational scheme keeps."""


@dataclass
class GaState(State):
    # The violation that counts as none at first where there are equalities, and the share of the budget that is spent.
    level: float = 0.0
    fraction: float = 0.0
    # For permutations: the evaluations so far, how each way of reordering has fared, and the ways of the last brood.
    spent: int = 0
    record: np.ndarray = field(default_factory=reorderings.fresh_record)
    ways: np.ndarray = empty()


# A subclass names its own options and state.
BreedingType = TypeVar("BreedingType", bound=BreedingOptions, default=Any)
GaStateType = TypeVar("GaStateType", bound=GaState, default=Any)


class GeneticAlgorithm(Algorithm[BreedingType, GaStateType]):
    """genetic algorithm: mu+lambda, generational or steady-state"""

    options_type: ClassVar[type[Options]] = GaOptions
    state_type: ClassVar[type[State]] = GaState
    uses_limits = True
    # Mutating a repeated child once more saves an evaluation, which pays only where a child is dear.
    refreshes_repeats: ClassVar[bool] = False

    def prepare(self) -> None:
        self.select = operator("selection", self.options.selection, self.encoding)
        self.cross = operator("crossover", self.options.crossover, self.encoding)
        self.mutate = operator("mutation", self.options.mutation, self.encoding)
        self.scheme = getattr(self.options, "scheme", "mu+lambda")
        self.elite = getattr(self.options, "elite", 0)
        self.offspring = self.options.offspring or (2 if self.scheme == "steady-state" else self.options.population)
        # A subclass with a state of another kind breeds plainly.
        self.adapts = isinstance(self.state, GaState)
        self.reorders = self.adapts and self.space.kind == "permutation" and self._breeds_by_default()
        if self.reorders:
            self.mutate = self._reorder

    def ask(self, fraction: float) -> Batch:
        if self.adapts:
            self.state.fraction = fraction
        if not self.started:
            return Batch(self.first_population(self.options.population))
        if self.reorders and self._climbs():
            return Batch(self._reorder(self.state.genomes[:1].repeat(_CLIMB_BROOD, axis=0), self.rng))
        return Batch(self.breed())

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        if self.reorders:
            self._credit_ways(scores)
        if self.adapts and not self.started and self.limits is not None and self.limits.equalities.shape[1]:
            self.state.level = first_level(scores)
        if self.started:
            parents = self.options.population
            if self.scheme == "generational":
                parents = max(min(self.elite, parents - 1), parents - len(genomes))
            # Children go first and so win ties, which lets the population drift across a plateau.
            genomes = np.concatenate([genomes, self.state.genomes[:parents]])
            scores = np.concatenate([scores, self.state.scores[:parents]])
        self.keep_best(genomes, scores, self.options.population)

    def keep_best(self, genomes: np.ndarray, scores: np.ndarray, count: int) -> None:
        ranked = order(self.ranking(scores))
        if self.options.unique:
            repeated = np.zeros(len(ranked), bool)
            repeated[repeated_rows(genomes)] = True
            repeated = repeated[ranked]
            firsts = ranked[~repeated]
            ranked = firsts if len(firsts) >= count else np.concatenate([firsts, ranked[repeated]])
        kept = ranked[:count]
        self.state.genomes, self.state.scores = genomes.take(kept, axis=0), scores.take(kept, axis=0)

    def ranking(self, scores: np.ndarray) -> np.ndarray:
        """The scores to compare by, in which constraints are relaxed early on if there are equalities."""
        return relaxed(scores, self.state.level, self.state.fraction) if self.adapts else scores

    def selection_costs(self) -> np.ndarray:
        return as_costs(self.ranking(self.state.scores))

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

    def _breeds_by_default(self) -> bool:
        """Whether neither the user nor the problem has said how to breed. The population's size may be any."""
        own = self.encoding.mutation or self.encoding.crossover or self.multi_objective or self.refreshes_repeats
        defaults = dict(GaOptions()).items()
        return not own and all(
            getattr(self.options, name, None) == value for name, value in defaults if name != "population"
        )

    def _climbs(self) -> bool:
        """Whether so little of the budget is left that only the best genome should breed."""
        spent, fraction = self.state.spent, self.state.fraction
        left = (1 - fraction) * (self.budget or spent / max(fraction, 1e-12))
        return bool(left < _CLIMB_PER_SQUARE * self.space.size**2)

    def _reorder(self, parents: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # The ways go to rows in order, and so do crossed and copied children; a shuffle keeps the two apart.
        children, self.state.ways = reorderings.reorder(rng.permutation(parents), self.state.record, rng)
        return children

    def _credit_ways(self, scores: np.ndarray) -> None:
        state = self.state
        if self.started:
            typical_parent = state.scores[0 if self._climbs() else len(state.scores) // 4]
            reorderings.learn(state.record, state.ways, better(scores, typical_parent))
        state.spent += len(scores)
