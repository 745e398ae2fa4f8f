"""The default search on bit strings and on several objectives, beside its peers at equal evaluations."""

import argparse
import itertools
import math
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import ioh
import moocore
import numpy as np
from harness import heading, row
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import metalot

BUDGET, BITS = 20_000, 100


class Bits(Problem):
    def __init__(self, function, size):
        super().__init__(n_var=size, xl=0, xu=1, vtype=bool)
        self.function = function

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = -self.function(x.astype(int))


def ours(function, size, budget, optimum, seed, method="auto", **options):
    options |= {"vectorized": True, "max_evaluations": budget, "target": optimum, "seed": seed}
    return metalot.maximize(function, metalot.Binary(size), method, **options).objective


def one_plus_one(function, size, budget, optimum, seed):
    """The (1+1) EA at the rate 1/n, which spends no evaluation on a child that equals its parent."""
    rng = np.random.default_rng(seed)
    parent = rng.integers(2, size=(1, size))
    best = function(parent)[0]
    draws = (rng.random((1000, size)) < 1 / size for _ in itertools.count())
    for flips in itertools.islice((one for many in draws for one in many[many.any(axis=1)]), budget - 1):
        child = parent ^ flips
        if (value := function(child)[0]) >= best:
            parent, best = child, value
            if best == optimum:
                break
    return best


def pymoo_ga(function, size, budget, optimum, seed):
    algorithm = GA(sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation())
    algorithm.setup(Bits(function, size), termination=("n_eval", budget), seed=seed)
    while algorithm.has_next():
        algorithm.next()
        if -algorithm.opt[0].F[0] == optimum:
            break
    return -algorithm.opt[0].F[0]


def pbo(number, size=BITS):
    """A function's name, the function for a population, and its optimum where that is known."""
    problem = ioh.get_problem(number, 1, size, ioh.ProblemClass.PBO)
    # The optimum that ioh gives for the independent set is not always the greatest value.
    known = math.isfinite(problem.optimum.y) and number not in (18, 22, 25)
    return problem.meta_data.name, lambda x: np.array(problem(x.tolist())), problem.optimum.y if known else None


def pbo_rows(seeds):
    for number in range(1, 26):
        name, function, optimum = pbo(number)

        def mean(search, count, function=function, optimum=optimum):
            return np.mean([search(function, BITS, BUDGET, optimum, seed) for seed in range(count)])

        mine, peers = mean(ours, seeds), {"(1+1) EA": mean(one_plus_one, seeds)}
        if peers["(1+1) EA"] != optimum:
            peers["pymoo GA"] = mean(pymoo_ga, max(1, seeds // 3))
        shown = ", ".join(f"{label} {value:.4g}" for label, value in peers.items())
        row(f"PBO {number}, {name}", "no worse", f"{mine:.4g}", mine >= max(peers.values()) - 1e-9, shown)


def scattered_traps(size, seed):
    blocks = np.random.default_rng(seed).permutation(size).reshape(-1, 4)
    return lambda x: np.array([3.0, 2, 1, 0, 4])[x[:, blocks].sum(axis=2)].sum(axis=1)


def trap_rows(seeds):
    mine, peer = (
        [search(scattered_traps(80, seed), 80, 200_000, 80, seed) for seed in range(seeds)]
        for search in (ours, one_plus_one)
    )
    measured = f"{np.mean(mine):.4g}, optimal in {mine.count(80)} of {seeds} runs"
    row("scattered traps of 4 bits, 80 bits", "80", measured, min(mine) == 80, f"(1+1) EA {np.mean(peer):.4g}")


def front_of(problem, seed, method="auto"):
    options = {"objectives": problem.n_obj, "vectorized": True, "max_evaluations": BUDGET, "seed": seed}
    result = metalot.minimize(problem.evaluate, metalot.Real(problem.xl, problem.xu), method, **options)
    return np.array(result.solution["front"])


def front_rows(seeds):
    """Ours is the front of all evaluations and pymoo's that of its last population, as each returns it."""
    for name, objectives in [("dtlz1", 5), ("dtlz2", 5), ("dtlz1", 3), ("zdt1", 2), ("zdt3", 2), ("zdt4", 2)]:
        if objectives == 2:
            problem, peer = get_problem(name), NSGA2()
            truth = problem.pareto_front()
        else:
            problem = get_problem(name, n_var=objectives + (4 if name == "dtlz1" else 9), n_obj=objectives)
            peer = NSGA3(get_reference_directions("das-dennis", objectives, n_partitions={3: 12, 5: 5}[objectives]))
            truth = problem.pareto_front(get_reference_directions("das-dennis", objectives, n_partitions=12))
        mine = np.median([moocore.igd(front_of(problem, seed), truth) for seed in range(seeds)])
        fronts = [minimize(problem, peer, ("n_eval", BUDGET), seed=seed).F for seed in range(seeds)]
        theirs = np.median([moocore.igd(front, truth) for front in fronts])
        work = f"{name.upper()} with {objectives} objectives, median IGD"
        row(work, "no worse", f"{mine:.3g}", mine <= theirs, f"pymoo {type(peer).__name__} {theirs:.3g}")


PARTS = {"pbo": pbo_rows, "traps": trap_rows, "fronts": front_rows}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3, help="runs for each row; pymoo's GA gets a third of them")
    chosen = parser.parse_args()
    heading()
    for part in chosen.parts:
        PARTS[part](chosen.seeds)
