"""The adversary against the proved suprema of the rules, against uniform sampling, and its speed."""

import statistics
import time

import numpy as np
from harness import arguments, heading, row

import metalot

BUDGET = 20_000
RULES = ("silver-meal", "least-unit-cost", "part-period", "bmy", "h", "h-star", "h3", "h4", "lot-for-lot")
ELSR = {
    "demand": [100] * 8,
    "returns": [50] * 8,
    "setup_manufacture": 500,
    "setup_remanufacture": 200,
    "holding_serviceable": 1,
    "holding_return": 0.5,
}
ELSR_RANGES = {"demand": (0, 300), "returns": (0, 300)}


def attack_rule(rule: str, periods: int, seed: int, **budget: float) -> metalot.Result:
    base = {"demand": [0.5] * periods, "setup": 1, "holding": 1}
    return metalot.attack("els", base, rule, vary={"demand": (0.0, 1.0)}, seed=seed, **budget)


def suprema(seeds: range) -> None:
    shares, spent = [], []
    for rule in RULES:
        for periods in range(6, 11):
            posed = metalot.load("worst-case", rule=rule, periods=periods)
            supremum = metalot.solve(posed, "exact", uncapped=False).objective
            for seed in seeds:
                found = attack_rule(rule, periods, seed, max_evaluations=BUDGET, target=0.98 * supremum)
                shares.append((found.objective / supremum, f"{rule} over {periods} periods"))
                spent.append(found.evaluations)
    short = [f"{case}: {share:.1%}" for share, case in sorted(shares) if share < 0.98]
    reached = (
        f"{len(shares) - len(short)} of {len(shares)}, after a median of {statistics.median(spent):,.0f} instances"
    )
    row("attacks that reach 98 % of a rule's supremum", "all", "; ".join([reached, *short]), not short)


def ratio(problem: str, base: dict, **fields: object) -> float:
    posed = metalot.load(problem, base, **fields)
    return metalot.solve(posed, "silver-meal", bound="none").objective / metalot.solve(posed, "exact").objective


def remanufacturing(seeds: range) -> None:
    found = [
        metalot.attack("elsr", ELSR, "silver-meal", vary=ELSR_RANGES, max_evaluations=BUDGET, seed=seed).objective
        for seed in seeds
    ]
    draws = np.random.default_rng(1).integers(0, 301, (BUDGET, 2, 8))
    sampled = max(ratio("elsr", ELSR, demand=demand, returns=returns) for demand, returns in draws)
    figures = ", ".join(f"{figure:.3f}" for figure in found)
    row("`silver-meal` on `elsr`, 8 periods", "2.70", figures, min(found) >= 2.7, f"uniform sampling: {sampled:.3f}")


def speed() -> None:
    attack_rule("silver-meal", 8, 1, max_evaluations=100)
    started = time.process_time()
    found = attack_rule("silver-meal", 8, 1, max_evaluations=BUDGET)
    rate = (found.evaluations + found.details["extra_evaluations"]) / (time.process_time() - started)
    draws, started = np.random.default_rng(1).random((5000, 8)), time.process_time()
    for demand in draws:
        ratio("els", {"setup": 1, "holding": 1}, demand=demand)
    by_hand = f"a loop over `load` and `solve`: {len(draws) / (time.process_time() - started):,.0f}"
    row("`els` instances of 8 periods a second, both plans checked", "5,000", f"{rate:,.0f}", rate >= 5000, by_hand)


if __name__ == "__main__":
    seeds = range(1, 6 if arguments(__doc__).full else 2)
    heading()
    speed()
    suprema(seeds)
    remanufacturing(seeds)
