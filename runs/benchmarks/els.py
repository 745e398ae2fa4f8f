"""Speed, memory and search quality of els and remanufacturing. stockpyl is the peer where it is installed."""

import csv
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import arguments, best_seconds, heading, peak_megabytes, row

import metalot

VARYING = {"cost_variation": 0.8, "unit": 5}
DESIGNS: dict[str, list[dict[str, Any]]] = {
    "els": [{}, VARYING, {"max_stock": 250}, {**VARYING, "max_stock": 400}],
    "remanufacturing": [{}, VARYING, {"return_rate": 1.3}, {"return_rate": 1.3, "holding_return": 1.2}],
}


def million_periods(costs: str, design: dict[str, Any]) -> None:
    problem = metalot.generate("els", periods=10**6, **design)
    fields = {name: value for name, value in problem.instance if value is not None}
    seconds = best_seconds(lambda: metalot.solve(metalot.load("els", fields)))
    megabytes = peak_megabytes(f"import metalot; metalot.solve(metalot.generate('els', periods=10**6, **{design}))")
    work = f"`els`, a million periods, {costs}: load, solve and check"
    row(work, "≤ 1 s, ≤ 300 MB", f"{seconds:.2f} s, {megabytes:.0f} MB", seconds <= 1 and megabytes <= 300)


def against_stockpyl() -> None:
    work, target = "`els`, 400 periods: load, solve and check", "≥ 1,000 × stockpyl"
    demand = metalot.generate("els", periods=400, idle_share=0, demand_deviation=20).instance.demand.tolist()

    def ours() -> Any:
        return metalot.solve(metalot.load("els", demand=demand, setup=800, holding=1)).objective

    seconds = best_seconds(ours, 20)
    try:
        from stockpyl.wagner_whitin import wagner_whitin
    except ImportError:
        row(work, target, f"{1000 * seconds:.2f} ms", peer="stockpyl is not installed")
        return
    peer_seconds, answer = _timed(lambda: wagner_whitin(400, 1, 800, demand))
    same = np.isclose(answer[1], ours())
    peer = f"stockpyl {peer_seconds:.2f} s, {'the same' if same else 'another'} cost"
    speedup = peer_seconds / seconds
    row(work, target, f"{1000 * seconds:.2f} ms, {speedup:,.0f} ×", speedup >= 1000 and same, peer)


def bounded(name: str, design: dict[str, Any]) -> None:
    """Rooms that cover much of the horizon and still bind are the slowest case."""
    problem = metalot.generate(name, periods=2000, setup=1e8, **design)
    seconds = best_seconds(partial(metalot.solve, problem, "exact"))
    row(f"`{name}`, 2,000 periods, wide stock limits that bind: `exact`", "≤ 2 s", f"{seconds:.3f} s", seconds <= 2)


def capacitated(periods: int, count: int) -> None:
    """Raw floats, so that no two stocks coincide, at loads from 0.6 to 0.9."""
    timings, proved = [], 0
    for seed in range(count):
        demand = np.random.default_rng(seed).uniform(0, 200, periods)
        capacity = 100 / (0.6 + 0.1 * (seed % 4))
        problem = metalot.load("els", demand=demand, setup=800, holding=1, capacity=capacity, initial_stock=400)
        timings.append(best_seconds(partial(metalot.solve, problem, "exact"), 1))
        proved += metalot.solve(problem, "exact").status == "optimal"
    measured = f"{proved} proved, slowest {1000 * max(timings):,.1f} ms"
    row(f"`els` with a capacity, {count} instances of {periods:,} periods: `exact`", "", measured, proved == count)


def search_quality(name: str, periods: int, seeds: int) -> None:
    errors, rule_errors = [], []
    for design in DESIGNS[name]:
        for seed in range(seeds):
            problem = metalot.generate(name, seed=seed, periods=periods, **design)
            optimum = metalot.solve(problem, "exact").objective
            found = metalot.solve(problem, "search", seed=seed, time_limit=1, target=optimum * (1 + 1e-12))
            errors.append(100 * (found.objective / optimum - 1))
            rule_errors.append(100 * (metalot.solve(problem, "silver-meal").objective / optimum - 1))
    row(
        f"`{name}`, `search` for 1 s on {len(errors)} instances of {periods} periods",
        "mean error ≤ 0.1 %" if periods == 52 else "",
        f"mean {np.mean(errors):.4f} %, worst {max(errors):.4f} %",
        periods != 52 or np.mean(errors) <= 0.1,
        f"`silver-meal` {np.mean(rule_errors):.1f} %",
    )


def public_instances(folder: Path) -> None:
    with (folder / "optima.csv").open() as file:
        optima = {line["instance"]: float(line["optimum"]) for line in csv.DictReader(file)}
    for method, budget in (("exact", {}), ("search", {"seed": 1, "time_limit": 1})):
        hits = sum(
            metalot.solve(metalot.load("els", folder / name), method, target=optimum, **budget).objective == optimum
            for name, optimum in optima.items()
        )
        work = f"`els`, `{method}` on the public instances of 21 to 120 periods"
        row(work, "the listed optima", f"{hits} of {len(optima)}", hits == len(optima))


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    answer = work()
    return time.perf_counter() - started, answer


if __name__ == "__main__":
    flags = arguments(__doc__)
    heading()
    million_periods("constant costs", {})
    million_periods("varying costs", VARYING)
    against_stockpyl()
    bounded("els", {"max_stock": 80_000})
    bounded("remanufacturing", {"return_rate": 3})
    capacitated(52, 20)
    capacitated(2000, 4)
    for problem_name in DESIGNS:
        search_quality(problem_name, 52, 100 if flags.full else 25)
        search_quality(problem_name, 520, 10 if flags.full else 2)
    if flags.data:
        public_instances(flags.data / "els-uls")
