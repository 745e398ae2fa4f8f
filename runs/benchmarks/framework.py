"""The general framework beside DEAP, pymoo and PyGAD."""

import random
import time
from functools import partial

import moocore
import numpy as np
import pygad
from deap import algorithms, base, creator, tools
from harness import arguments, best_seconds, best_seconds_in_turn, heading, peak_megabytes, row
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from scipy.stats import mannwhitneyu

import metalot

SEEDS = range(15)
BUDGET = 10_000
creator.create("Merit", base.Fitness, weights=(1.0,))
creator.create("Bits", list, fitness=creator.Merit)
DATA = np.random.default_rng(0)
VALUES, WEIGHTS, CITIES = DATA.integers(1, 100, 100), DATA.integers(1, 100, 100), DATA.random((50, 2))


class Wrapped(Problem):
    def __init__(self, function, space, constraint=None, objectives=1):
        bounds = {"xl": space.lower.astype(float), "xu": space.upper.astype(float)}
        super().__init__(n_var=space.size, n_obj=objectives, n_ieq_constr=int(bool(constraint)), **bounds)
        self.function, self.constraint = function, constraint

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.function(x)
        if self.constraint:
            out["G"] = self.constraint(x)


def binary_ga(**options):
    return GA(sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation(), **options)


def tour_ga():
    return GA(sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation())


def deap_onemax():
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda bits: (sum(bits),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.01)
    toolbox.register("select", tools.selTournament, tournsize=2)
    population = [creator.Bits(random.getrandbits(1) for _ in range(100)) for _ in range(200)]
    return sum(algorithms.eaSimple(population, toolbox, 0.9, 1.0, 30, verbose=False)[1].select("nevals"))


def pymoo_onemax():
    problem = Wrapped(lambda x: -x.sum(axis=1), metalot.Binary(100))
    return minimize(
        problem, binary_ga(pop_size=200, eliminate_duplicates=False), ("n_gen", 30)
    ).algorithm.evaluator.n_eval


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


def tour_length(orders):
    return np.linalg.norm(CITIES[orders] - CITIES[np.roll(orders, 1, axis=1)], axis=2).sum(axis=1)


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


def zdt1(x):
    spread = 1 + 9 * x[:, 1:].mean(axis=1)
    return np.column_stack([x[:, 0], spread - np.sqrt(x[:, 0] * spread)])


def quality_row(name, function, space, methods, peers, constraint=None):
    """Medians over the seeds. Each side is judged by its best method."""
    options = {"vectorized": True, "constraints": constraint, "max_evaluations": BUDGET}
    problem = Wrapped(function, space, constraint)
    ours = {
        f"`{method}`": [metalot.minimize(function, space, method, seed=seed, **options).objective for seed in SEEDS]
        for method in methods
    }
    theirs = {
        f"pymoo {label}": [minimize(problem, make(), ("n_eval", BUDGET), seed=seed).F[0] for seed in SEEDS]
        for label, make in peers.items()
    }
    compare(name, ours, theirs, 1)


def compare(name, ours, theirs, sign):
    mine, other = (min((sign * np.array(runs) for runs in side.values()), key=np.median) for side in (ours, theirs))
    texts = [", ".join(f"{label} {np.median(runs):.5g}" for label, runs in side.items()) for side in (ours, theirs)]
    chance = mannwhitneyu(mine, other).pvalue
    row(name, "no worse", f"{texts[0]} (p = {chance:.1g})", np.median(mine) <= np.median(other), texts[1])


def quality_rows():
    room = WEIGHTS.sum() // 3
    bits, peers = metalot.Binary(100), {"GA": binary_ga}
    quality_row(
        "knapsack, 100 items (negated value)",
        lambda x: -(x @ VALUES),
        bits,
        ["ga"],
        peers,
        lambda x: x @ WEIGHTS - room,
    )
    quality_row("tour of 50 cities", tour_length, metalot.Permutation(50), ["ga", "annealing"], {"GA": tour_ga})
    for name, function, edge in (("Rastrigin", rastrigin, 5.12), ("Rosenbrock", rosenbrock, 2.048)):
        quality_row(
            f"10-D {name}", function, metalot.Real(-edge, edge, 10), ["ga", "de", "cmaes"], {"GA": GA, "DE": DE}
        )
    space, corner = metalot.Real(0, 1, 30), [1.1, 1.1]
    options = {"vectorized": True, "max_evaluations": BUDGET, "reference_point": corner}
    ours = [metalot.minimize(zdt1, space, seed=seed, **options).objective for seed in SEEDS]
    fronts = [minimize(Wrapped(zdt1, space, objectives=2), NSGA2(), ("n_eval", BUDGET), seed=seed).F for seed in SEEDS]
    theirs = [moocore.hypervolume(front, ref=corner) for front in fronts]
    compare("ZDT1, hypervolume (more is better)", {"`nsga2`": ours}, {"pymoo NSGA2": theirs}, -1)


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
    quality_rows()
