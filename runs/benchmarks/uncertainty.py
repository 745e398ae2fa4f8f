"""Speed and quality targets of the reorder policies, stochastic joint replenishment and planned leadtimes."""

import csv
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import arguments, best_seconds, heading, row

import metalot

HISTORY_ITEMS, HISTORY_PERIODS = 10_000, 24


def published_rows(table: Path) -> None:
    with table.open() as file:
        cases = [{name: float(value) for name, value in line.items()} for line in csv.DictReader(file)]

    def solve_all() -> list[metalot.Result]:
        items = [
            {"arrival_rate": case["poisson_mean"], "setup": case["K"], "holding": case["h"], "backorder": case["p"]}
            for case in cases
        ]
        return [metalot.solve(metalot.load("ss", item, review_period=1), "exact") for item in items]

    equal = sum(
        (result.solution["reorder_point"], result.solution["order_up_to"]) == (case["s"], case["S"])
        and abs(result.objective - case["cost"]) < 1e-3
        for result, case in zip(solve_all(), cases, strict=True)
    )
    row("(s, S): Zheng and Federgruen's policies and costs", f"all {len(cases)}", str(equal), equal == len(cases))
    work, ours = f"(s, S): load, solve and check those {len(cases)}", best_seconds(solve_all)
    try:
        from stockpyl.ss import s_s_discrete_exact
    except ImportError:
        row(work, "≥ 50 × stockpyl", f"{1e3 * ours:.1f} ms", peer="stockpyl is not installed")
        return
    started = time.perf_counter()
    for case in cases:
        s_s_discrete_exact(case["h"], case["p"], case["K"], True, case["poisson_mean"])
    peer = time.perf_counter() - started
    row(
        work,
        "≥ 50 × stockpyl",
        f"{1e3 * ours:.1f} ms, {peer / ours:,.0f} ×",
        peer >= 50 * ours,
        f"stockpyl {peer:.1f} s",
    )


def large_mean(kind: str) -> None:
    fields = {"lead_time": 2, "setup": 100, "holding": 1, "backorder": 9}
    customers = fields | {"arrival_rate": 5000 / 1.7, "size_probabilities": [0.5, 0.3, 0.2]}
    normal = metalot.load("rq-normal", fields, demand_rate=5000, demand_deviation=math.sqrt(5000 / 1.7 * 3.5))
    cost, near = metalot.solve(metalot.load(kind, customers)).objective, metalot.solve(normal).objective
    seconds = best_seconds(lambda: metalot.solve(metalot.load(kind, customers)))
    work, measured = f"{kind}: a mean lead-time demand of 10,000", f"cost {cost:,.2f} in {1e3 * seconds:.0f} ms"
    row(work, "no underflow", measured, math.isclose(cost, near, rel_tol=0.01), f"normal approximation {near:,.2f}")


def histories() -> None:
    rng = np.random.default_rng(1)
    demand = rng.poisson(rng.lognormal(3, 1.5, (HISTORY_ITEMS, 1)), (HISTORY_ITEMS, HISTORY_PERIODS))
    months = [f"{2024 + month // 12}-{month % 12 + 1:02}" for month in range(HISTORY_PERIODS)]
    lines = [["item", "lead_time", "setup", "holding", "fill_rate", *months]]
    lines += [[f"P{item}", 1 + item % 3, 50, 0.5, 0.95, *past] for item, past in enumerate(demand.tolist())]
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, "items.csv").open("w", newline="") as file:
            csv.writer(file).writerows(lines)
        command = [sys.executable, "-m", "metalot", "solve", "rq-history", "items.csv", "--out", "policies.csv"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - started
        written = len(Path(folder, "policies.csv").read_text().splitlines()) - 1
    work = f"rq-history: {written:,} items of {HISTORY_PERIODS} months, CSV to CSV in a new process"
    row(work, "≤ 10 s", f"{seconds:.1f} s", seconds <= 10 and written == HISTORY_ITEMS)


def lines(stages: int, distribution: str, count: int, limit: float | None) -> None:
    timings, proved = [], 0
    for seed in range(count):
        fields = metalot.generate("leadtimes", seed, stages=stages, distribution=distribution).instance.to_dict()
        timings.append(best_seconds(lambda fields=fields: metalot.solve(metalot.load("leadtimes", fields), "exact"), 2))
        proved += metalot.solve(metalot.load("leadtimes", fields), "exact").status == "optimal"
    measured = f"median {1e3 * np.median(timings):,.1f} ms, slowest {1e3 * max(timings):,.1f} ms, {proved} proved"
    target, holds = (f"≤ {1e3 * limit:,.0f} ms", max(timings) <= limit) if limit else ("", True)
    row(f"leadtimes: {stages} {distribution} stages, {count} lines", target, measured, holds and proved == count)


def small_penalties(count: int) -> None:
    """Rescheduling that costs a fiftieth of holding makes the cost far from convex."""
    results = []
    for seed in range(count):
        stages = metalot.generate("leadtimes", seed, stages=4, distribution="gamma").instance.to_dict()["stages"]
        cheap = [stage | {"penalty": stage["holding"] / 50} for stage in stages[:-1]]
        results.append(metalot.solve(metalot.load("leadtimes", stages=[*cheap, stages[-1]]), "exact"))
    gap, seconds = max(result.gap for result in results), max(result.seconds for result in results)
    work = f"leadtimes: 4 gamma stages with small penalties, {count} lines"
    row(work, "a gap ≤ 0.1 %", f"worst gap {100 * gap:.3f} %, slowest {seconds:.2f} s", gap <= 1e-3)


def line_searches(count: int) -> None:
    excess = {"search": [], "yano": [], "newsvendor": []}
    for seed in range(count):
        problem = metalot.generate("leadtimes", seed, stages=5)
        optimum = metalot.solve(problem, "exact").objective
        for method, own in excess.items():
            own.append(100 * (metalot.solve(problem, method, seed=1, target=optimum + 1e-9).objective / optimum - 1))
    search, yano, newsvendor = (f"{abs(np.mean(own)):.2f} %" for own in excess.values())
    row(
        f"leadtimes: search on {count} lines of 5 stages",
        "",
        f"{search} above the optimum",
        peer=f"yano {yano}, newsvendor {newsvendor}",
    )


def groups(count: int) -> None:
    ratios = {"search": [], "can-order": [], "s-q": [], "independent": []}
    for seed in range(count):
        problem = metalot.generate("stochastic-jrp", seed)
        periodic = metalot.solve(problem, "exact", seed=1).solution["expected_cost"]
        for method, own in ratios.items():
            own.append(metalot.solve(problem, method, seed=1).objective / periodic)
    search, *others = (f"{name} {np.mean(own):.3f}" for name, own in ratios.items())
    work = f"stochastic-jrp: cost relative to the periodic policy, {count} groups of 6 items"
    row(work, "", search, peer=", ".join(others))


def main() -> None:
    given = arguments(__doc__)
    scale = 5 if given.full else 1
    heading()
    if given.data:
        published_rows(given.data / "ss-zheng-federgruen.csv")
    large_mean("rq")
    large_mean("ss")
    histories()
    lines(3, "poisson", 50 * scale, 0.01)
    lines(10, "poisson", 10 * scale, 5)
    lines(3, "gamma", 5 * scale, 0.01)
    lines(10, "gamma", 2 * scale, 5)
    small_penalties(5 * scale)
    line_searches(10 * scale)
    groups(3 * scale)


if __name__ == "__main__":
    main()
