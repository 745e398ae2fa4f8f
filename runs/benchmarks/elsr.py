"""Lot sizing with remanufacturing, beside scipy's linprog and a plain DEAP GA that decodes with it."""

import csv
import os
import random
import subprocess
import sys
import tempfile
import time

import numpy as np
from deap import algorithms, base, creator, tools
from harness import arguments, best_seconds, heading, peak_megabytes, row
from scipy import sparse
from scipy.optimize import linprog

import metalot
from metalot.plugin import Run

creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Setups", list, fitness=creator.Cost)


def lp_decoder(instance):
    periods = len(instance.demand)
    one = sparse.eye(periods)
    change = one - sparse.eye(periods, k=-1)
    balances = sparse.bmat([[one, one, -change, None], [None, one, None, change]], format="csc")
    flows = np.concatenate([instance.demand, instance.returns])
    units = [instance.unit_manufacture, instance.unit_remanufacture]
    costs = np.concatenate([*units, instance.holding_serviceable, instance.holding_return])
    setup_costs = np.concatenate([instance.setup_manufacture, instance.setup_remanufacture])

    def cost(setups):
        upper = np.concatenate([np.where(setups, np.inf, 0), np.full(2 * periods, np.inf)])
        found = linprog(costs, A_eq=balances, b_eq=flows, bounds=np.column_stack([np.zeros(4 * periods), upper]))
        return found.fun + setup_costs @ (found.x[: 2 * periods] > 1e-9) if found.success else np.inf

    return cost


def deap_ga(problem, seconds):
    cost, genes = lp_decoder(problem.instance), 2 * len(problem.instance.demand)
    toolbox = base.Toolbox()
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=2 / genes)
    population = [creator.Setups([1] + [random.random() < 0.25 for _ in range(genes - 1)]) for _ in range(30)]
    best, deadline = np.inf, time.perf_counter() + seconds
    while True:
        for individual in population:
            if not individual.fitness.valid:
                individual.fitness.values = (cost(individual),)
                best = min(best, individual.fitness.values[0])
                if time.perf_counter() > deadline and best < np.inf:
                    return best
        population = algorithms.varAnd(tools.selTournament(population, len(population), 3), toolbox, 0.7, 0.3)


def sample(count, periods, hard):
    """From Table 7.3 (stationary beyond 12 periods); `hard` is lumpy, with any return rate and equal holding costs."""
    rng = np.random.default_rng([periods, hard])
    for seed in range(count):
        design = {
            "demand_pattern": rng.integers(1, 11 if periods == 12 and not hard else 3),
            "return_pattern": rng.integers(1, 23 if periods == 12 else 7),
            "setup_manufacture": rng.choice([200, 500, 2000]),
            "setup_remanufacture": rng.choice([200, 500, 2000]),
            "holding_return": rng.choice([0.2, 0.5, 0.8, 1.0][: 3 + hard]),
        }
        lumpy = {"demand_deviation": 50, "return_rate": 0.1 + 0.2 * (seed % 5)} if hard else {}
        yield metalot.generate("elsr", seed=1000 + seed, periods=periods, **design, **lumpy)


def search_row(name, problems, seconds, mean, worst, peer_sample):
    problems = list(problems)
    optima = np.array([metalot.solve(problem, "exact").objective for problem in problems])
    # Stopping at the optimum saves time and changes no error.
    found = [
        metalot.solve(problem, "search", seed=1, time_limit=seconds, target=optimum + 1e-7).objective
        for problem, optimum in zip(problems, optima, strict=True)
    ]
    errors = 100 * np.maximum(found / optima - 1, 0)
    chosen = np.linspace(0, len(problems) - 1, peer_sample).astype(int)
    peer = np.mean([100 * (deap_ga(problems[index], seconds) / optima[index] - 1) for index in chosen])
    row(
        f"`search`, {len(problems)} {name}, {seconds:g} s each",
        f"mean ≤ {mean} %" + (f", worst ≤ {worst} %" if worst else ""),
        f"{errors.mean():.4f} %, worst {errors.max():.2f} %",
        errors.mean() <= mean and errors.max() <= (worst or np.inf),
        f"DEAP: {peer:.0f} % on {peer_sample} of them",
    )


def public_rows(folder):
    with (folder / "optima.csv").open() as file:
        optima = {line["instance"]: float(line["optimum"]) for line in csv.DictReader(file)}
    problems = [metalot.load("elsr", folder / name) for name in optima]
    results = [metalot.solve(problem, "exact") for problem in problems]
    pairs = zip(results, optima.values(), strict=True)
    proved = sum(result.status == "optimal" and abs(result.objective - optimum) < 1e-6 for result, optimum in pairs)
    seconds = np.mean([result.seconds for result in results])
    holds = proved == len(problems) and seconds <= 0.05
    row("`exact`, the public instances", "all proved, mean ≤ 0.05 s", f"{proved} proved, {seconds:.3f} s", holds)
    search_row("public instances", problems, 1, 0.05, 0.5, 6)


def decoder_row():
    problem, rng = metalot.load("elsr", "example"), np.random.default_rng(1)
    encoding, cost = problem.encoding(problem.encoding_options(), Run()), lp_decoder(problem.instance)
    setups = encoding.repair((rng.random((50_000, 104)) < 0.25).view(np.uint8), rng)
    ours = len(setups) / best_seconds(lambda: encoding.evaluate(setups))
    theirs = 200 / best_seconds(lambda: [cost(genome) for genome in setups[:200]])
    measured = f"{ours / theirs:,.0f} ×: {ours:,.0f} a second"
    work = "default decoder, 52 periods, a quarter of the setups open"
    row(work, "≥ 2,000 × `linprog`", measured, ours >= 2000 * theirs, f"`linprog`: {theirs:.0f} a second")


def start_up_rows():
    with tempfile.TemporaryDirectory() as folder:

        def command(*words):
            """The CPU seconds of one command. All share a cache of compiled code that starts empty."""
            environment, before = {**os.environ, "NUMBA_CACHE_DIR": folder}, os.times()
            subprocess.run([sys.executable, "-m", "metalot", *words], env=environment, capture_output=True, check=True)
            after = os.times()
            return after.children_user + after.children_system - before.children_user - before.children_system

        example = ("solve", "elsr", "example")
        figures = [
            ("the first `metalot solve elsr example`", 8, command(*example)),
            ("a later one", 0.8, min(command(*example) for _ in range(3))),
            ("the first run with `--compare`, which compiles the search", 30, command(*example, "--compare")),
            ("`--help`", 0.3, min(command("--help") for _ in range(3))),
        ]
    for work, most, seconds in figures:
        row(work, f"≤ {most} s", f"{seconds:.2f} s", seconds <= most)


def main():
    flags = arguments(__doc__)
    scale = 10 if flags.full else 1
    random.seed(1)
    metalot.solve(metalot.load("elsr", "example"), "search", bound="exact")
    heading()
    if flags.data:
        public_rows(flags.data / "elsr-sifaleras")
    search_row("Table 7.3 instances", sample(3000 * scale, 12, False), 0.02, 0.01, 1, 50)
    search_row("hard 12-period instances", sample(1000 * scale, 12, True), 0.02, 0.01, 1, 50)
    search_row("hard 52-period instances", sample(50 * scale, 52, True), 1, 0.05, 0.5, 3)
    for hard in (False, True):
        search_row(f"{'hard ' * hard}200-period instances", sample(5 * scale, 200, hard), 5, 0.2, None, 1)
    decoder_row()
    start_up_rows()
    large = "import metalot; p = metalot.generate('elsr', periods=1000); metalot.solve(p, 'search')"
    megabytes = peak_megabytes(f"{large}; assert metalot.solve(p, 'exact').status == 'optimal'")
    row("`search` and `exact`, 1,000 periods", "< 1 GB", f"{megabytes:.0f} MB", megabytes < 1024)


if __name__ == "__main__":
    main()
