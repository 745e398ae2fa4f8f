"""The engine's speed and memory beside DEAP, pymoo and PyGAD. continuous.py and discrete.py measure its answers."""

import random
import time
from functools import partial

import numpy as np
import pygad
from deap import algorithms, base, creator, tools
from harness import arguments, best_seconds, best_seconds_in_turn, heading, peak_megabytes, row
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize

import metalot

creator.create("Merit", base.Fitness, weights=(1.0,))
creator.create("Bits", list, fitness=creator.Merit)
DATA = np.random.default_rng(0)


class OneMax(Problem):
    def __init__(self):
        super().__init__(n_var=100, n_obj=1, xl=0, xu=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = -x.sum(axis=1)


def deap_onemax():
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda bits: (sum(bits),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.01)
    toolbox.register("select", tools.selTournament, tournsize=2)
    population = [creator.Bits(random.getrandbits(1) for _ in range(100)) for _ in range(200)]
    return sum(algorithms.eaSimple(population, toolbox, 0.9, 1.0, 30, verbose=False)[1].select("nevals"))


def pymoo_onemax():
    operators = {"sampling": BinaryRandomSampling(), "crossover": TwoPointCrossover(), "mutation": BitflipMutation()}
    method = GA(pop_size=200, eliminate_duplicates=False, **operators)
    return minimize(OneMax(), method, ("n_gen", 30)).algorithm.evaluator.n_eval


def pygad_onemax():
    counts = []

    def fitness(search, batch, indices):
        counts.append(len(batch))
        return batch.sum(axis=1)

    start = DATA.integers(2, size=(200, 100))
    options = {"gene_type": int, "fitness_batch_size": 200, "mutation_type": "swap", "suppress_warnings": True}
    pygad.GA(30, 100, fitness, initial_population=start, **options).run()
    return sum(counts)


def onemax(function, evaluations, population=200, **options):
    space = metalot.Binary(100)
    result = metalot.maximize(function, space, "ga", population=population, max_evaluations=evaluations, **options)
    return result.evaluations


def generations(population):
    return onemax(lambda x: x.sum(axis=1), 100 * population, population, vectorized=True)


def rates(works):
    timings = best_seconds_in_turn(*works.values())
    return {name: work() / seconds for (name, work), seconds in zip(works.items(), timings, strict=True)}


def speed_rows():
    ours = {
        "vectorised": lambda: onemax(lambda x: x.sum(axis=1), 500_000, vectorized=True),
        "a plain function": lambda: onemax(lambda x: x.sum(), 200_000),
    }
    speeds = rates({"DEAP": deap_onemax, "pymoo": pymoo_onemax, "PyGAD": pygad_onemax} | ours)
    peers = {name: speed for name, speed in speeds.items() if name not in ours}
    listed = ", ".join(f"{name} {speed:,.0f}" for name, speed in peers.items())
    for name, least in zip(ours, (50, 10), strict=True):
        speed = speeds[name]
        factor = speed / max(peers.values())
        row(
            f"`ga` on OneMax, {name}",
            f"≥ {least} × the fastest",
            f"{factor:.0f} ×: {speed:,.0f} a second",
            factor >= least,
            listed,
        )
    for size in (200, 2000):
        small, large = best_seconds_in_turn(partial(generations, size), partial(generations, 10 * size))
        row(
            f"population {10 * size:,} against {size:,}",
            "≤ 12 × the time",
            f"{large / small:.1f} ×",
            large <= 12 * small,
        )


def busy(x):
    until = time.process_time() + 0.01
    while time.process_time() < until:
        pass
    return x.sum()


def resource_rows():
    one, two = (best_seconds(lambda jobs=jobs: onemax(busy, 500, 100, jobs=jobs), 1) for jobs in (1, 2))
    row("a 10 ms objective on two cores, workers started", "≥ 1.8 ×", f"{one / two:.2f} ×", one >= 1.8 * two)
    options = "'ga', population=20, vectorized=True"
    code = f"import metalot; metalot.minimize(lambda x: x.sum(1), metalot.Real(0, 1, 20), {options}"
    short, long = (peak_megabytes(f"{code}, max_evaluations={20 * generations})") for generations in (1000, 100_000))
    row(
        "memory over 100,000 generations",
        "flat",
        f"{long:.1f} MB",
        long <= short + 2,
        f"1,000 generations: {short:.1f} MB",
    )


if __name__ == "__main__":
    arguments(__doc__)
    heading()
    speed_rows()
    resource_rows()
