"""DEAP's evolutionary loops, as ask and tell."""

import random
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Literal, cast

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, Share, Size, State
from metalot.errors import InputError, ObjectiveError, ReturnError
from metalot.functions.toolboxes.evaluation import ToolboxEncoding
from metalot.functions.toolboxes.individuals import Individual, wrap
from metalot.scores import to_scores
from metalot.validation import Options
from metalot_operators.deap_adapter import seeded_globals

Scheme = Literal["generational", "mu+lambda", "mu,lambda", "nsga2", "nsga3"]
# Selections that pick the best k, and so keep everyone when a generational loop asks for all.
_SURVIVAL: dict[str, Scheme] = {
    "selNSGA2": "nsga2",
    "selNSGA3": "nsga3",
    "selNSGA3WithMemory": "nsga3",
    "selSPEA2": "nsga3",
}
_RATES = {"nsga2": (0.9, 1.0), "nsga3": (1.0, 1.0)}
_MOST_IDLE_GENERATIONS = 1000
# From this size on, a selection that draws at random all but never returns each individual once.
_TELLING_SIZE = 12


class ToolboxOptions(Options):
    population: Size = 100
    """Individuals in a generation."""
    offspring: Size | None = None
    """Children a generation in the mu schemes; by default the population."""
    crossover_rate: Share = 0.5
    """DEAP's cxpb."""
    mutation_rate: Share = 0.2
    """DEAP's mutpb."""
    scheme: Scheme = "generational"
    """DEAP's eaSimple, eaMuPlusLambda or eaMuCommaLambda, or the loop of its NSGA-II or NSGA-III example."""


def scheme_defaults(select: Callable[..., Any], scheme: str | None) -> dict[str, Any]:
    """The scheme that suits the selection, unless one is given, and the rates that DEAP's examples use with it."""
    function = getattr(select, "func", select)
    scheme = scheme or _SURVIVAL.get(getattr(function, "__name__", type(function).__name__), "generational")
    return {"scheme": scheme, **dict(zip(("crossover_rate", "mutation_rate"), _RATES.get(scheme, ()), strict=False))}


class DeapLoop(Algorithm[ToolboxOptions, State]):
    """the toolbox's own select, mate and mutate"""

    options_type = ToolboxOptions
    spaces = ("deap",)
    multi_objective = None
    migrates = False

    def prepare(self) -> None:
        options, self.host = self.options, cast(ToolboxEncoding, self.encoding)
        toolbox = self.host.toolbox
        self.tools = SimpleNamespace(
            clone=toolbox.clone,
            select=_named("select", toolbox.select, None),
            mate=_named("mate", toolbox.mate, 2),
            mutate=_named("mutate", toolbox.mutate, 1),
        )
        self.parents: list[Individual] = []
        self.children: list[Individual] = []
        self.generation = 0
        self.selects = False
        rates = options.crossover_rate + options.mutation_rate
        if getattr(options, "checkpoint", None):
            raise InputError("checkpoint: DEAP's individuals can be stored only by pickling, which metalot never does")
        if not rates or (rates > 1 and options.scheme.startswith("mu")):
            raise InputError(
                "crossover_rate and mutation_rate must add up to more than 0, and to at most 1 in a mu scheme"
            )

    def ask(self, fraction: float) -> Batch:
        if not self.parents:
            given = self.host.model.starts
            if given is None:
                genomes = self.space.sample(self.options.population, self.rng)
            else:
                genomes = wrap(self.space.each_point(given), self.rng)
            self.children = list(genomes[:, 0])
            return Batch(genomes)
        for _ in range(_MOST_IDLE_GENERATIONS):
            with seeded_globals(self.rng):
                self.children = self._breed()
            if unknown := [child for child in self.children if not child.fitness.valid]:
                return Batch(wrap(unknown, self.rng))
            self._survive()
        raise ReturnError(
            f"toolbox: {_MOST_IDLE_GENERATIONS} generations had no new individual; raise the rates or the population"
        )

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        self._survive()
        watchers = self.host.watchers
        figures = watchers.stats.compile(self.parents) if watchers.stats else {}
        watchers.logbook.record(gen=self.generation, nevals=len(genomes), **figures)
        self.generation += 1

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        if not self.parents:
            return super().population()
        signs = np.where(np.array(self.parents[0].fitness.weights) > 0, -1.0, 1.0)
        values = np.array([one.fitness.values for one in self.parents])
        return wrap(self.parents, np.random.default_rng(0)), to_scores(values, signs)

    def _breed(self) -> list[Individual]:
        from deap import algorithms

        options, tools = self.options, self.tools
        rates = options.crossover_rate, options.mutation_rate
        if options.scheme == "generational":
            return algorithms.varAnd(self._mating_pool(), tools, *rates)
        if options.scheme == "nsga2":
            return algorithms.varAnd(_crowded_tournaments(self.parents), tools, *rates)
        if options.scheme == "nsga3":
            return algorithms.varAnd(random.sample(self.parents, len(self.parents)), tools, *rates)
        if len(self.parents) < 2 and options.crossover_rate:
            raise ReturnError("toolbox: a mu scheme with crossover needs a population of at least 2")
        return algorithms.varOr(self.parents, tools, options.offspring or options.population, *rates)

    def _mating_pool(self) -> list[Individual]:
        pool = self.tools.select(self.parents, len(self.parents))
        self._watch_selection(self.parents, pool, "Use scheme='mu+lambda', or 'nsga2' for selNSGA2.")
        return pool

    def _watch_selection(self, rivals: list[Individual], chosen: list[Individual], advice: str) -> None:
        if not self.selects and len(chosen) >= _TELLING_SIZE and len({one.fitness.values for one in rivals}) > 1:
            self.selects = sorted(map(id, chosen)) != sorted(map(id, rivals))
            if not self.selects:
                self.host.run.note(
                    f"The toolbox's select kept every individual, so the {self.options.scheme} scheme selects nothing. "
                    + advice
                )

    def _survive(self) -> None:
        scheme, size = self.options.scheme, self.options.population
        if scheme == "generational":
            self.parents = self.children
            return
        parents = [] if scheme == "mu,lambda" else self.parents
        rivals = self.children + parents if scheme.startswith("mu") else parents + self.children
        with seeded_globals(self.rng):
            self.parents = self.tools.select(rivals, size)
        if scheme == "mu,lambda" and self.generation:
            self._watch_selection(rivals, self.parents, "Give more offspring than the population.")


def _crowded_tournaments(parents: list[Individual]) -> list[Individual]:
    """DEAP's selTournamentDCD, which by itself takes only multiples of four."""
    from deap.tools import emo, selTournamentDCD

    if not all(hasattr(one.fitness, "crowding_dist") for one in parents):
        emo.assignCrowdingDist(parents)
    whole = len(parents) - len(parents) % 4
    if not whole:
        return parents
    winners = selTournamentDCD(parents, whole)
    return winners if whole == len(parents) else (winners + selTournamentDCD(parents, 4))[: len(parents)]


def _named(name: str, operator: Callable[..., Any], count: int | None) -> Callable[..., Any]:
    """The operator, with its faults reported under its name. It must return `count` individuals, or with None any."""

    def call(*arguments: Any) -> list[Individual]:
        try:
            returned = operator(*arguments)
        except Exception as error:
            raise ObjectiveError(f"toolbox.{name} failed with {type(error).__name__}: {error}") from error
        # DEAP's NSGA-II example ignores what mate and mutate return, so one that changes its arguments may return None.
        if count and (returned is None or hasattr(returned, "fitness")):
            returned = arguments if returned is None else (returned,)
        individuals = list(returned) if hasattr(returned, "__iter__") else []
        if not individuals and count is None:
            raise ReturnError("toolbox.select chose no individual, as selRoulette does where all fitnesses are 0")
        if len(individuals) != (count or len(individuals)) or not all(hasattr(one, "fitness") for one in individuals):
            raise ReturnError(f"toolbox.{name} must return {count or 'a list of'} individual(s), each with a fitness")
        return individuals

    return call
