"""Lot scheduling on a busy machine: varying lots beside Dobson's heuristic and equal lots, and the quick bounds.

Parts: `bomberger`, `thirty`, `budget` and `bounds`. The last two depend only on seeds, apart from their times.
"""

import argparse
import time

import numpy as np
from harness import heading, row
from many_items import above, bomberger, cost

import metalot
from metalot.plugin import Problem, Run

LOADS = (0.5, 0.66, 0.8, 0.8824, 0.92, 0.95, 0.98, 0.99, 0.995)


def varying(problem: Problem) -> Problem:
    return problem.alternatives()["varying lots"]


def widely_spread(seed: int, items: int = 30, load: float = 0.95) -> Problem:
    """Items whose rates and holding costs are independent, which spreads their cycles more than the generator does."""
    rng = np.random.default_rng(seed)

    def spread(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), items))

    demand, rates = spread(24, 1600), spread(1300, 30_000)
    costs = {"setup": spread(5, 310), "setup_time": rng.uniform(0.125, 1, items), "holding": spread(3e-6, 2.5e-3)}
    return metalot.load("elsp", costs, demand=demand * load / (demand / rates).sum(), production_rate=rates)


def thirty_items(full: bool) -> dict[str, Problem]:
    seeds = range(1, 9 if full else 2)
    usual = {f"seed {seed}": metalot.generate("elsp", seed=seed, items=30, utilisation=0.95) for seed in seeds}
    return usual | {f"widely spread, seed {seed}": widely_spread(seed) for seed in seeds}


def against_the_bound(name: str, problem: Problem, seconds: float, gap: float) -> None:
    found = metalot.solve(varying(problem), "search", seed=1, time_limit=seconds)
    dobson, equal = metalot.solve(varying(problem), "dobson"), metalot.solve(problem, seed=1)
    peer = f"`dobson` {above(dobson, found.bound)}; equal lots {above(equal, found.bound)}"
    work, holds = f"`elsp`, {name}: varying lots, above the bound", cost(found) <= (1 + gap) * found.bound
    row(work, f"{100 * gap:.0f} % in {seconds:.0f} s", above(found, found.bound), holds, peer)


def on_bombergers_data(full: bool) -> None:
    for load in LOADS if full else LOADS[::2]:
        against_the_bound(f"Bomberger's data at utilisation {load}", bomberger(load, 0)[0], 5, 0.02)


def on_thirty_items(full: bool) -> None:
    for name, problem in thirty_items(full).items():
        against_the_bound(f"30 items at utilisation 0.95 ({name})", problem, 30, 0.05)


def default_budget(full: bool) -> None:
    for name, problem in thirty_items(full).items():
        usual = metalot.solve(problem, "search", seed=1)
        longer = metalot.solve(problem, "search", seed=1, max_evaluations=4 * usual.evaluations)
        work = f"`elsp`, 30 items at utilisation 0.95 ({name}): equal lots by default, above four times that budget"
        measured = f"{above(usual, cost(longer))} in {usual.seconds:.0f} s"
        row(
            work,
            "under 3 %",
            measured,
            cost(usual) < 1.03 * cost(longer),
            f"{above(usual, usual.bound)} above the bound",
        )


def quick_bounds(full: bool) -> None:
    sizes = (100, 1000, 3000) if full else (100, 1500)
    groups = {
        f"`backlog`, {events:,} events at utilisations 0.7 to 1.2": [
            metalot.generate("backlog", seed=1, events=events, utilisation=load, objective=objective)
            for load in (0.7, 0.95, 1, 1.2)
            for objective in ("npv", "average-cost")
        ]
        for events in sizes
    }
    for periods in (52, 50_000):
        groups[f"`pricing-dynamic`, {periods:,} periods"] = [
            metalot.generate("pricing-dynamic", seed=1, periods=periods, demand=demand)
            for demand in ("linear", "iso-elastic", "curve")
        ]
    for name, problems in groups.items():
        gaps, seconds = [], []
        for problem in problems:
            optimum = cost(metalot.solve(problem, "exact"))
            problem.bound(Run())
            started = time.process_time()
            gaps.append(100 * abs(problem.bound(Run()) / optimum - 1))
            seconds.append(time.process_time() - started)
        row(
            f"{name}: the quick bound, worst of {len(gaps)}", "", f"{max(gaps):.2f} % off, {1000 * max(seconds):.1f} ms"
        )


PARTS = {"bomberger": on_bombergers_data, "thirty": on_thirty_items, "budget": default_budget, "bounds": quick_bounds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=["bomberger", "thirty", "bounds"])
    parser.add_argument("--full", action="store_true", help="larger samples, which take much longer")
    options = parser.parse_args()
    heading()
    for part in options.parts:
        PARTS[part](options.full)


if __name__ == "__main__":
    main()
