"""Running a DEAP toolbox, with any kind of individual, under the engine's budgets, seed and workers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from metalot.encoding import Encoding, Solution
from metalot.errors import InputError
from metalot.functions.problem import FunctionProblem
from metalot.functions.toolboxes.evaluation import SeededCalls, ToolboxEncoding, Watchers, own_map
from metalot.functions.toolboxes.fitting import ensure_genetic
from metalot.functions.toolboxes.individuals import Individual, Individuals, wrap
from metalot.functions.toolboxes.loop import DeapLoop, Scheme, scheme_defaults
from metalot.method import Outcome
from metalot.problem import Table
from metalot.result import Result
from metalot.run import Progress, Run
from metalot.search.driver import search
from metalot.search.method import search_method
from metalot.search.options import SearchOptions
from metalot.solving import solve


def _evolve(problem: "_ToolboxProblem", options: SearchOptions, run: Run) -> Outcome:
    return replace(search(DeapLoop, problem, options, run), logbook=problem.watchers.logbook)


class _ToolboxProblem(FunctionProblem):
    name = "toolbox"
    methods = {"deap": replace(search_method(DeapLoop), solve=_evolve)}

    def __init__(self, toolbox: Any, starts: Sequence[Individual] | None, watchers: Watchers, **keywords: Any) -> None:
        rng = np.random.default_rng(0)
        self.toolbox, self.watchers, self.individuals = toolbox, watchers, Individuals(toolbox, toolbox.clone)
        genomes = self.individuals.sample(1, rng) if starts is None else wrap(starts, rng)
        if not len(genomes) or not all(hasattr(getattr(one, "fitness", None), "weights") for one in genomes[:, 0]):
            raise InputError("toolbox: needs individuals that each have a fitness, as creator.create gives them")
        if not all(genomes[0, 0].fitness.weights):
            raise InputError("toolbox: a fitness weight is 0, by which DEAP divides; leave that value out of evaluate")
        senses: Any = ["max" if weight > 0 else "min" for weight in genomes[0, 0].fitness.weights]
        super().__init__(toolbox.evaluate, self.individuals, sense=senses, objectives=len(senses), **keywords)
        self.starts = None if starts is None else genomes
        self.calls = SeededCalls(toolbox.evaluate, (), Individuals(), False, skip_errors=self.calls.skip_errors)
        if own_map(toolbox) and (self.evaluation_timeout or self.calls.skip_errors):
            raise InputError("evaluation_timeout and on_error need the engine's own workers; unregister toolbox.map")
        # The caller's logbook and hall of fame are in this process.
        self.watches_evaluations = True

    def encoding(self, options: Any, run: Run) -> Encoding:
        return ToolboxEncoding(self.model(), run, self.individuals, self.toolbox, self.watchers)

    def identity(self) -> Any:
        return self.name

    def tables(self, solution: Solution) -> Sequence[Table]:
        return super().tables(solution) if "front" in solution else super(FunctionProblem, self).tables(solution)


def run_toolbox(
    toolbox: Any,
    *,
    population: int | Sequence[Individual] | None = None,
    offspring: int | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    scheme: Scheme | None = None,
    stats: Any = None,
    halloffame: Any = None,
    reference_point: Sequence[float] | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    evaluation_timeout: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    generations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    jobs: int = 1,
    callback: Callable[[Progress], object] | None = None,
    progress: bool = False,
    statistics: bool = False,
    **options: Any,
) -> Result:
    """Evolve with a DEAP toolbox.

    Args:
        toolbox: Has `evaluate`, `select`, `mate`, `mutate`, and `individual` or `population`. A registered `map` does
            the evaluations.
        population: The number of individuals, 100 by default, or a list of individuals to begin with.
        offspring: DEAP's lambda in the mu schemes; by default the population.
        crossover_rate: DEAP's cxpb; by default 0.5, or 0.9 for `"nsga2"` and 1 for `"nsga3"`.
        mutation_rate: DEAP's mutpb; by default 0.2, or 1 for `"nsga2"` and `"nsga3"`.
        scheme: `"generational"` for eaSimple, `"mu+lambda"`, `"mu,lambda"`, or `"nsga2"` and `"nsga3"` for the loops of
            DEAP's examples. By default it follows from `select`.
        stats: DEAP's `Statistics` or `MultiStatistics`, compiled into `result.logbook` each generation.
        halloffame: DEAP's `HallOfFame` or `ParetoFront`, which sees every evaluated individual.
        reference_point: The corner that bounds the hypervolume of a front.
        on_error: `"skip"` counts an exception or a timeout in `evaluate` as the worst fitness, and goes on.
        evaluation_timeout: The most seconds for one call of `evaluate`, which then runs in a worker process.
        seed: Fixes the result under an evaluation budget. DEAP's global random state is put back afterwards.
        time_limit: Seconds, without the start of workers.
        max_evaluations: The exact number of evaluations to spend.
        generations: DEAP's ngen.
        stagnation: End after this many evaluations without improvement.
        target: End at a fitness this good.
        jobs: The number of workers that evaluate individuals, or -1 for one on each core.
        callback: Gets a `Progress` after each generation, and ends the search by returning true.
        progress: Show a line of progress in the terminal or notebook.
        statistics: Keep the engine's own record for each generation in `result.statistics`.
        **options: Further keywords of `solve`, and `restarts`.

    Returns:
        A `Result` whose `x` is the best individual with its fitness, or a list of those on the front.
    """
    from deap.tools import Logbook

    ensure_genetic(toolbox)
    starts = None if population is None or np.isscalar(population) else list(population)  # type: ignore[arg-type]
    watchers = Watchers(Logbook(), stats, halloffame)
    for name, given, needed in (("stats", stats, "compile"), ("halloffame", halloffame, "update")):
        if given is not None and not hasattr(given, needed):
            raise InputError(f"{name}: must be one of DEAP's objects from deap.tools, not {given!r}")
    watchers.logbook.header = ["gen", "nevals", *(stats.fields if stats else [])]
    calling = {"reference_point": reference_point, "on_error": on_error, "evaluation_timeout": evaluation_timeout}
    problem = _ToolboxProblem(toolbox, starts, watchers, **calling)
    loop = {
        "population": population if starts is None else len(starts),
        "offspring": offspring,
        "crossover_rate": crossover_rate,
        "mutation_rate": mutation_rate,
    }
    options |= scheme_defaults(toolbox.select, scheme) | {
        name: value for name, value in loop.items() if value is not None
    }
    budgets = {"time_limit": time_limit, "max_evaluations": max_evaluations, "generations": generations}
    options |= {"stagnation": stagnation, "target": target, "seed": seed, "jobs": jobs, **budgets}
    return solve(problem, "deap", callback=callback, progress=progress, statistics=statistics, **options)
