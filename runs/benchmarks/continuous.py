"""The default search on real and mixed spaces, beside pycma, minionpy, SciPy and Optuna.

All but `cost` count evaluations, so they do not depend on the machine. The portfolio was developed on `bbob`,
`constrained` and `expensive`, and never on `unseen`.
"""

import argparse
import contextlib
import time
import warnings
from functools import partial

import ioh
import numpy as np
from continuous_problems import CONSTRAINED, EXPENSIVE
from harness import heading, row

import metalot

TARGETS = 10 ** np.linspace(2, -8, 51)


class Over(Exception):
    pass


class Counted:
    """A problem of `ioh` that keeps each error, and stops a peer at the end of the budget or at the last target."""

    def __init__(self, problem, budget):
        self.problem, self.budget, self.errors = problem, budget, []
        self.lower, self.upper, self.optimum = problem.bounds.lb, problem.bounds.ub, problem.optimum.y

    def __call__(self, points):
        values = np.array(self.problem(np.asarray(points).tolist()))
        self.errors += np.ravel(values - self.optimum).tolist()
        return values

    def for_peer(self, points):
        values = self(points)
        if len(self.errors) >= self.budget or values.min() - self.optimum <= TARGETS[-1]:
            raise Over
        return values.tolist()

    def shares(self):
        """The share of the targets that is reached after each of 40 log-spaced budgets from 10 evaluations on."""
        best = np.minimum.accumulate(self.errors)
        budgets = np.minimum(np.geomspace(10, self.budget, 40).round().astype(int), len(best))
        return (best[budgets - 1, None] <= TARGETS).mean(axis=1)


def ours(counted, seed, method="auto"):
    options = {"max_evaluations": counted.budget, "target": counted.optimum + 0.99 * TARGETS[-1], "seed": seed}
    return metalot.minimize(counted, metalot.Real(counted.lower, counted.upper), method, vectorized=True, **options)


def pycma(counted, seed):
    import cma

    rng, lower, upper = np.random.default_rng(seed), counted.lower, counted.upper
    options = {"bounds": [lower, upper], "seed": seed, "verbose": -9, "maxfevals": counted.budget}
    start, sigma = lambda: rng.uniform(0.8 * lower, 0.8 * upper), 0.2 * (upper - lower)[0]
    cma.fmin2(None, start, sigma, options, restarts=20, parallel_objective=counted.for_peer)


def minion(counted, seed):
    import minionpy

    bounds = list(zip(counted.lower, counted.upper, strict=True))
    options = {"algo": "ARRDE", "maxevals": counted.budget, "seed": seed}
    minionpy.Minimizer(lambda points: counted(points).tolist(), bounds, **options).optimize()


def dual_annealing(counted, seed):
    from scipy.optimize import dual_annealing

    dual_annealing(counted.for_peer, list(zip(counted.lower, counted.upper, strict=True)), maxiter=10**9, rng=seed)


def bbob(size, runs=3):
    return [(ioh.get_problem(number, seed, size), seed) for number in range(1, 25) for seed in range(1, runs + 1)]


def cec2022(size, runs=3):
    return [(ioh.get_problem(number, 1, size), seed) for number in range(1001, 1013) for seed in range(1, runs + 1)]


def reached(solver, suite, budget):
    """For each run, the share of targets at the end and its mean over the budgets."""
    shares = []
    for problem, seed in suite:
        counted = Counted(problem, budget)
        with contextlib.suppress(Over):
            solver(counted, seed)
        shares.append(counted.shares())
    return np.array([(share[-1], share.mean()) for share in shares])


def suite_rows(name, suite, budget, peers, targets=(None, None)):
    mine = reached(ours, suite, budget).mean(axis=0)
    theirs = {label: reached(peer, suite, budget).mean(axis=0) for label, peer in peers.items()}
    works = f"{name}, {budget:,} evaluations: share of targets", "the same, averaged over 40 budgets"
    for column, (work, target) in enumerate(zip(works, targets, strict=True)):
        least = target or max((shares[column] for shares in theirs.values()), default=0)
        listed = ", ".join(f"{label} {shares[column]:.3f}" for label, shares in theirs.items())
        row(work, f"≥ {target:.2f}" if target else "ahead", f"{mine[column]:.3f}", mine[column] >= least, listed)


def bbob_rows(given):
    peers = {"pycma IPOP": pycma, "minionpy ARRDE": minion, "SciPy dual annealing": dual_annealing}
    suite_rows("BBOB in 10 dimensions", bbob(10, given.runs), 20_000, peers if given.peers else {}, (0.72, 0.30))


def unseen_rows(given):
    for name, suite, size in (("CEC2022", cec2022, 10), ("BBOB", bbob, 5), ("BBOB", bbob, 20)):
        peers = {"pycma IPOP": pycma} if given.peers else {}
        suite_rows(f"{name} in {size} dimensions", suite(size, given.runs), 2000 * size, peers)


def near(case):
    return case.optimum + 1e-4 * abs(case.optimum)


def ours_constrained(case, seed, method="auto"):
    limits = {"constraints": case.constraints, "equalities": case.equalities}
    options = {"max_evaluations": 20_000, "target": near(case), "seed": seed}
    return metalot.minimize(case.function, case.space, method, **limits, **options).stopped_by == "target"


def scipy_constrained(solver, case, seed):
    """Whether a peer evaluates a feasible point near the optimum. A point counts once, however often it is called."""
    space, seen, found = case.space, {}, []

    def values(genome):
        if (key := genome.tobytes()) not in seen:
            point = space.each_point(space.confine(genome[None]))[0]
            limits = [np.ravel(case.constraints(point))] if case.constraints else []
            limits += [sign * np.ravel(case.equalities(point)) - 1e-4 for sign in (1, -1) if case.equalities]
            seen[key] = case.function(point), np.concatenate(limits)
            # SLSQP ends on the boundary, so rounding is forgiven.
            found.append(seen[key][0] <= near(case) and seen[key][1].max() <= 1e-8)
        found.append(False)
        if found[-2] or len(found) > 10**6 or len(seen) >= 20_000:
            raise Over
        return seen[key]

    with contextlib.suppress(Over):
        solver(lambda x: values(x)[0], lambda x: values(x)[1], space, np.random.default_rng(seed))
    return any(found)


def scipy_de(function, limits, space, rng):
    from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution

    options = {"integrality": space.gene_kinds != "real", "tol": 0, "maxiter": 10**6, "polish": False, "rng": rng}
    constraint = NonlinearConstraint(limits, -np.inf, 0)
    differential_evolution(function, Bounds(space.lower, space.upper), constraints=constraint, **options)


def multistart_slsqp(function, limits, space, rng):
    from scipy.optimize import Bounds, minimize

    options = {"bounds": Bounds(space.lower, space.upper), "constraints": {"type": "ineq", "fun": lambda x: -limits(x)}}
    while True:
        minimize(function, space.sample(1, rng)[0], method="SLSQP", options={"ftol": 1e-10, "maxiter": 200}, **options)


def constrained_rows(given):
    def solved(solver):
        return sum(solver(case, seed) for case in CONSTRAINED.values() for seed in (1, 2, 3))

    peers = {"SciPy DE": scipy_de, "multistart SLSQP": multistart_slsqp} if given.peers else {}
    listed = ", ".join(f"{label} {solved(partial(scipy_constrained, peer))}" for label, peer in peers.items())
    count, work = solved(ours_constrained), "nine problems of CEC2006 and the pressure vessel: runs within 1e-4"
    row(work, "≥ 26 of 30", f"{count} of 30", count >= 26, listed)


def tpe(case, seed):
    import optuna

    def suggest(trial, space):
        genes = zip(space.gene_kinds, space.lower.tolist(), space.upper.tolist(), strict=True)
        for gene, (kind, low, high) in enumerate(genes):
            if kind == "choice":
                yield trial.suggest_categorical(str(gene), list(range(int(high) + 1)))
            else:
                yield (trial.suggest_float if kind == "real" else trial.suggest_int)(str(gene), low, high)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, space = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), case.space
    study.optimize(lambda trial: case.function(space.each_point(np.array([[*suggest(trial, space)]]))[0]), 100)
    return study.best_value


def expensive_rows(given):
    def regret(solver, case):
        return float(np.median([solver(case, seed) for seed in range(1, 12)])) - case.optimum

    def default(case, seed):
        return metalot.minimize(case.function, case.space, max_evaluations=100, seed=seed).objective

    for name, case in EXPENSIVE.items():
        mine, theirs = regret(default, case), regret(tpe, case) if given.peers else np.inf
        peer = f"Optuna TPE {theirs:.2g}" if given.peers else ""
        row(f"{name}, 100 evaluations: median regret", "no worse", f"{mine:.2g}", mine <= theirs, peer)


def cost_rows(given):
    """The engine's own time is that of a search less that of calling its function as often."""

    def rastrigin(x):
        return 100 + ((x - 1) ** 2 - 10 * np.cos(2 * np.pi * (x - 1))).sum()

    def triangle(x):
        return x[0] * x[1], x[0] * (1 - x[1]), 1 - x[0] + x[2:] @ x[2:]

    def cost(function, space, method, **options):
        points, searches, calls = space.sample(20_000, np.random.default_rng(0)), [], []
        for seed in range(3):
            started = time.process_time()
            metalot.minimize(function, space, method, max_evaluations=len(points), seed=seed, **options)
            searches.append(time.process_time() - started)
            started = time.process_time()
            for point in points:
                function(point)
            calls.append(time.process_time() - started)
        return 1e6 * (min(searches) - min(calls)) / len(points)

    box, bits = metalot.Real(-5, 5, 10), metalot.Binary(10)
    costs = {f"`{name}`": cost(rastrigin, box, name) for name in ("auto", "cmaes", "lshade", "sqp", "pso")}
    costs |= {f"`{name}` on bits": cost(np.sum, bits, name) for name in ("auto", "gomea", "one-plus-lambda")}
    costs["`nsga3`"] = cost(triangle, metalot.Real(0, 1, 10), "nsga3", objectives=3)
    listed = ", ".join(f"{name} {cost:.0f}" for name, cost in costs.items())
    row("the engine's own µs an evaluation, 10 genes", "< 25", listed, max(costs.values()) < 25)


PARTS = {
    "cost": cost_rows,
    "bbob": bbob_rows,
    "constrained": constrained_rows,
    "expensive": expensive_rows,
    "unseen": unseen_rows,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="part", help=f"any of {', '.join(PARTS)}; by default all but unseen"
    )
    parser.add_argument("--no-peers", dest="peers", action="store_false", help="leave out the peers, which are slow")
    parser.add_argument("--runs", type=int, default=3, help="runs on each function of BBOB and CEC2022")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    heading()
    for part in given.parts or list(PARTS)[:-1]:
        PARTS[part](given)
