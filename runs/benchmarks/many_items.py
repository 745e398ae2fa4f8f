"""Lot scheduling, joint replenishment and capacitated lot sizing, each beside a simpler or a general method."""

import csv
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from harness import arguments, best_seconds, heading, row

import metalot
from metalot.plugin import Problem

# None stands for the data as published, whose utilisation is 0.8824.
BOMBERGER_OPTIMA = {0.66: 28.4805, None: 32.0698, 0.95: 37.9024, 0.98: 79.1760}
BASELINES = ("common-cycle", "bomberger", "doll-whybark")


def bomberger(utilisation: float | None, seed: int) -> tuple[Problem[Any], float]:
    """The problem in a random order of items and unit of time, and the length of that unit in days."""
    data, rng = metalot.load("elsp", "example").instance, np.random.default_rng(seed)
    order, days = rng.permutation(10), 10 ** rng.uniform(-3, 3)
    scale = utilisation / data.utilisation if utilisation else 1
    factors = {"demand": scale * days, "production_rate": days, "holding": days, "setup_time": 1 / days, "setup": 1}
    return metalot.load("elsp", {name: getattr(data, name)[order] * factor for name, factor in factors.items()}), days


def cost(result: metalot.Result) -> float:
    return np.inf if result.objective is None else result.objective


def above(result: metalot.Result, reference: float, digits: int = 2) -> str:
    return "no plan" if result.objective is None else f"{100 * (result.objective / reference - 1):.{digits}f} %"


def elsp_bomberger() -> None:
    for utilisation, optimum in BOMBERGER_OPTIMA.items():
        name, seconds, hits = f"`elsp`, Bomberger's data at utilisation {utilisation or 0.8824}", [], 0
        for seed in range(20):
            problem, days = bomberger(utilisation, seed)
            result = metalot.solve(problem, "search", seed=seed, time_limit=2, target=(optimum + 1e-4) * days)
            seconds.append(result.seconds)
            hits += result.stopped_by == "target"
        problem, days = bomberger(utilisation, 0)
        peer = f"`doll-whybark` {cost(metalot.solve(problem, 'doll-whybark')) / days:.4f}"
        measured = f"{hits} of 20, slowest {max(seconds):.2f} s"
        row(f"{name}: `search`, shuffled and rescaled", f"{optimum:.4f} in 2 s on 20 seeds", measured, hits == 20, peer)
        exact = metalot.solve(problem, "exact", seed=1, time_limit=30)
        holds = exact.status == "optimal" and abs(cost(exact) / days - optimum) < 1e-4
        row(f"{name}: `exact`", "proved in 30 s", f"{cost(exact) / days:.4f} in {exact.seconds:.2f} s", holds)


def elsp_random(count: int) -> None:
    errors = []
    for seed in range(count):
        problem = metalot.generate("elsp", seed=seed, utilisation=(0.6, 0.8, 0.9, 0.95)[seed % 4])
        exact, *others = (metalot.solve(problem, name, seed=seed) for name in ("exact", "search", "doll-whybark"))
        errors.append([100 * max(cost(result) / cost(exact) - 1, 0) for result in others])
    search, heuristic = np.mean(errors, axis=0)
    work = f"`elsp`, {count} random instances of 10 items: `search` above `exact`"
    row(work, "0.1 % on average", f"{search:.3f} %", search <= 0.1, f"`doll-whybark` {heuristic:.1f} %")
    problem = metalot.generate("elsp", seed=1, items=100, utilisation=0.9)
    found = metalot.solve(problem, "search", seed=1, time_limit=10)
    peers = {name: metalot.solve(problem, name) for name in BASELINES}
    peer = ", ".join(f"`{name}` {above(result, found.bound)}" for name, result in peers.items())
    holds = cost(found) <= min(map(cost, peers.values()))
    work = "`elsp`, 100 items at utilisation 0.9: `search` for 10 s, above the bound"
    row(work, "no worse than any baseline", above(found, found.bound), holds, peer)


def jrp() -> None:
    problems = [metalot.generate("jrp", seed=1, items=1000, major_setup=major) for major in (1, 100, 10_000)]
    seconds = max(best_seconds(lambda problem=problem: metalot.solve(problem, "exact")) for problem in problems)
    excess = mean(cost(metalot.solve(one, "iterative")) / cost(metalot.solve(one, "exact")) - 1 for one in problems)
    work = "`jrp`, 1,000 items: `exact`, the slowest of three major setups"
    row(work, "1 s", f"{seconds:.3f} s", seconds <= 1, f"`iterative` costs {100 * excess:.2f} % more")


def clsp_trigeiro(folder: Path, full: bool) -> None:
    with open(folder / "optima.csv") as file:
        optima = {line["instance"]: float(line["optimum"]) for line in csv.DictReader(file)}
    for name, optimum in optima.items():
        problem = metalot.load("clsp", folder / name)
        found = metalot.solve(problem, "search", seed=1, time_limit=15, target=None if full else 1.01 * optimum)
        peer = f"`mip` in the same time: {above(metalot.solve(problem, 'mip', time_limit=found.seconds), optimum)}"
        measured = f"{above(found, optimum)} after {found.seconds:.1f} s"
        row(f"`clsp`, {name}: `search` above the optimum", "1 % in 15 s", measured, cost(found) <= 1.01 * optimum, peer)


def clsp_large(seed: int) -> None:
    problem = metalot.generate("clsp", seed=seed, items=200, periods=30)
    found, mip, exact = (metalot.solve(problem, name, seed=1, time_limit=30) for name in ("search", "mip", "exact"))
    bound = max(result.bound or 0 for result in (found, mip, exact))
    work = f"`clsp`, 200 items by 30 periods (seed {seed}): `search` for 30 s, above the bound"
    peer = f"`mip` {above(mip, bound, 4)}; `exact`, which starts from a short search, {above(exact, bound, 4)}"
    row(work, "better than the MIP after 30 s", above(found, bound, 4), cost(found) < cost(mip), peer)


def main() -> None:
    options = arguments(__doc__)
    heading()
    elsp_bomberger()
    elsp_random(100 if options.full else 20)
    jrp()
    if options.data:
        clsp_trigeiro(options.data / "clsp-trigeiro", options.full)
    for seed in range(1, 4 if options.full else 2):
        clsp_large(seed)


if __name__ == "__main__":
    main()
