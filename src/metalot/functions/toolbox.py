"""Running a DEAP toolbox, with any kind of individual, under the engine's budgets, seed and workers."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, Share, Size
from metalot.encoding import Encoding, Solution
from metalot.errors import InputError
from metalot.functions.calls import Answers, Calls
from metalot.functions.encoding import FunctionEncoding
from metalot.functions.problem import FunctionProblem
from metalot.result import Result
from metalot.run import Run
from metalot.scores import INVALID
from metalot.search.method import search_method
from metalot.solving import solve
from metalot.spaces import Space
from metalot.validation import Options
from metalot_operators.deap_adapter import seeded_globals


class _Individuals(Space):
    """A genome is a DEAP individual and the seed for its evaluation, which may draw random numbers too."""

    kind = "deap"
    dtype = object
    size = 2

    def __init__(self, toolbox: Any) -> None:
        self.toolbox = toolbox

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        with seeded_globals(rng):
            made = getattr(self.toolbox, "population", None)
            individuals = made(n=count) if made else [self.toolbox.individual() for _ in range(count)]
        return self.wrap(individuals, rng)

    def wrap(self, individuals: list[Any], rng: np.random.Generator) -> np.ndarray:
        genomes = np.empty((len(individuals), 2), object)
        genomes[:, 1] = rng.integers(2**32, size=len(individuals)).tolist()
        for row, individual in enumerate(individuals):
            genomes[row, 0] = individual
        return genomes

    def points(self, population: np.ndarray) -> list[Any]:
        return [self.toolbox.clone(individual) for individual in population[:, 0]]


@dataclass(frozen=True)
class _SeededCalls(Calls):
    def answer(self, genomes: np.ndarray, expired: Callable[[], object]) -> Answers:
        seeds = iter(genomes[:, 1])

        def evaluate(individual: Any) -> Any:
            seed = next(seeds)
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            return self.function(individual)

        with seeded_globals(np.random.default_rng(0)):
            return Calls(evaluate, (), self.space, False).answer(genomes, expired)


class ToolboxOptions(Options):
    population: Size = 100
    """Individuals in a generation."""
    offspring: Size | None = None
    """Children a generation in the mu schemes; by default the population."""
    crossover_rate: Share = 0.5
    """DEAP's cxpb."""
    mutation_rate: Share = 0.2
    """DEAP's mutpb."""
    scheme: Literal["generational", "mu+lambda", "mu,lambda"] = "generational"
    """DEAP's eaSimple, eaMuPlusLambda or eaMuCommaLambda."""


class _DeapLoop(Algorithm):
    """the toolbox's own select, mate and mutate"""

    options_type = ToolboxOptions
    spaces = ("deap",)
    multi_objective = None
    migrates = False

    def prepare(self) -> None:
        options = self.options
        self.toolbox = self.space.toolbox  # type: ignore[attr-defined]
        self.parents: list[Any] = []
        self.children: list[Any] = []
        rates = options.crossover_rate + options.mutation_rate
        if options.checkpoint:
            raise InputError("checkpoint: DEAP's individuals can be stored only by pickling, which metalot never does")
        if not rates or (rates > 1 and options.scheme != "generational"):
            raise InputError(
                "crossover_rate and mutation_rate must add up to more than 0, and to at most 1 in a mu scheme"
            )

    def ask(self, fraction: float) -> Batch:
        if not self.parents:
            genomes = self.space.sample(self.options.population, self.rng)
            self.children = list(genomes[:, 0])
            return Batch(genomes)
        while True:
            with seeded_globals(self.rng):
                self.children = self._breed()
            if unknown := [child for child in self.children if not child.fitness.valid]:
                return Batch(self.space.wrap(unknown, self.rng))  # type: ignore[attr-defined]
            self._survive()

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        for individual, (violation, *costs) in zip(genomes[:, 0], scores.tolist(), strict=True):
            signs = -np.sign(individual.fitness.weights)
            individual.fitness.values = tuple((signs * (np.inf if violation == INVALID else costs)).tolist())
        self._survive()

    def _breed(self) -> list[Any]:
        from deap import algorithms

        options, toolbox = self.options, self.toolbox
        rates = options.crossover_rate, options.mutation_rate
        if options.scheme == "generational":
            return algorithms.varAnd(toolbox.select(self.parents, len(self.parents)), toolbox, *rates)
        return algorithms.varOr(self.parents, toolbox, options.offspring or options.population, *rates)

    def _survive(self) -> None:
        if self.options.scheme == "generational":
            self.parents = self.children
            return
        rivals = self.children + (self.parents if self.options.scheme == "mu+lambda" else [])
        with seeded_globals(self.rng):
            self.parents = self.toolbox.select(rivals, self.options.population)


class _ToolboxEncoding(FunctionEncoding):
    def decode(self, genome: np.ndarray) -> Solution:
        from deap.gp import PrimitiveTree

        individual = genome[0]
        return {"x": str(individual) if isinstance(individual, PrimitiveTree) else list(individual)}


class _ToolboxProblem(FunctionProblem):
    name = "toolbox"
    methods = {"deap": search_method(_DeapLoop)}

    def __init__(self, toolbox: Any, reference_point: Any) -> None:
        needed = [
            "evaluate",
            "select",
            "mate",
            "mutate",
            "individual" if hasattr(toolbox, "individual") else "population",
        ]
        if missing := [name for name in needed if not hasattr(toolbox, name)]:
            raise InputError(f"toolbox: register {', '.join(missing)} first")
        space = _Individuals(toolbox)
        self.weights = np.array(space.sample(1, np.random.default_rng(0))[0, 0].fitness.weights, float)
        sense: Any = "min" if self.weights[0] < 0 else "max"
        super().__init__(
            toolbox.evaluate, space, sense=sense, objectives=len(self.weights), reference_point=reference_point
        )
        self.calls = _SeededCalls(toolbox.evaluate, (), space, False)

    def encoding(self, options: Any, run: Run) -> Encoding:
        encoding = _ToolboxEncoding(self.model(), run)
        encoding.signs = -np.sign(self.weights) if len(self.weights) > 1 else None
        return encoding

    def identity(self) -> Any:
        return self.name


def run_toolbox(toolbox: Any, *, reference_point: Any = None, **options: Any) -> Result:
    """Evolve with a DEAP toolbox. Keywords are those of `solve` and `ToolboxOptions`; `result.x` is the individual."""
    return solve(_ToolboxProblem(toolbox, reference_point), "deap", **options)
