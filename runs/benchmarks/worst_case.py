"""Worst cases of lot-sizing rules beside SciPy's differential evolution, bounds for all rules, and rule design."""

import time

import numpy as np
from harness import arguments, heading, row
from scipy.optimize import differential_evolution

import metalot
from metalot_problems._shared.lot_rules import RULES, from_callable, lot_starts
from metalot_problems._shared.wagner_whitin import wagner_whitin
from metalot_problems.worst_case.bounds import iterative_bound, play_against, repetition_bound
from metalot_problems.worst_case.costs import plan_cost
from metalot_problems.worst_case.design import DesignRule

NAMES = ("silver-meal", "least-unit-cost", "bmy", "part-period", "h", "h-star", "lot-for-lot")
HORIZONS = (3, 4, 6, 8, 10, 20)


def held(lot):
    return sum(age * amount for age, amount in enumerate(lot))


FUNCTIONS = {
    "silver-meal": lambda lot: (1 + held(lot)) / len(lot) > (1 + held(lot[:-1])) / (len(lot) - 1),
    "least-unit-cost": lambda lot: (1 + held(lot)) / sum(lot) > (1 + held(lot[:-1])) / sum(lot[:-1]),
    "bmy": lambda lot: held(lot) > 1,
    "part-period": lambda lot: abs(held(lot) - 1) > abs(held(lot[:-1]) - 1),
    "h": lambda lot: held(lot) > sum(1 / age for age in range(1, len(lot))),
    "h-star": lambda lot: any(at * sum(lot[at:]) > 1 for at in range(1, len(lot))),
    "lot-for-lot": lambda lot: True,
}


def solve(rule, periods, method, **options):
    return metalot.solve(metalot.load("worst-case", rule=rule, periods=periods), method, **options)


def evolved(rule, periods, cap=1, evaluations=100_000):
    """The best ratio of differential evolution on the plain demand."""
    ones, zeros = np.ones(periods), np.zeros(periods)

    def loss(demand):
        amounts = demand.tolist()
        return -plan_cost(lot_starts(rule, amounts), amounts) / wagner_whitin(demand, ones, zeros, ones)[0]

    box, generations = [(1e-9, cap)] + [(0, cap)] * (periods - 1), evaluations // (15 * periods) - 1
    return -differential_evolution(loss, box, maxiter=generations, tol=0, polish=False, rng=1).fun


def exact_rows(full):
    suprema = {}
    for periods, seconds in ((13, 10), (20, 60)):
        results = {name: solve(name, periods, "exact", time_limit=2 * seconds) for name in NAMES}
        results["weights √age"] = solve({"weights": lambda length: np.sqrt(range(length))}, periods, "exact")
        suprema = {name: result.solution["ratio_by_periods"] for name, result in results.items()}
        slowest = max(results, key=lambda name: results[name].seconds)
        longest, proved = results[slowest].seconds, all(result.status == "optimal" for result in results.values())
        work = f"`worst-case` exact, T = {periods}, the slowest of {len(results)} rules"
        row(work, f"≤ {seconds} s", f"{longest:.1f} s ({slowest})", proved and longest <= seconds)
        if periods == 13 or full:
            chained = solve({"weights": lambda length: range(1, length + 1)}, periods, "exact", time_limit=seconds)
            work = f"`worst-case` exact, T = {periods}, weights 1, 2, ..., which chain the lots"
            row(work, f"≤ {seconds} s", f"{chained.seconds:.1f} s, {chained.status}", chained.status == "optimal")
    return suprema


def search_row(work, rule, suprema, share, seeds, peer):
    results = [
        (solve(rule, periods, "search", seed=seed, time_limit=10, target=share * supremum), supremum)
        for periods, supremum in suprema.items()
        for seed in range(seeds)
    ]
    least = min(result.objective / supremum for result, supremum in results)
    longest = max(result.seconds for result, _ in results)
    measured = f"at least {100 * least:.1f} % within {longest:.2f} s"
    row(f"{work}, {seeds} seeds", f"≥ {100 * share:.0f} % of the supremum in 10 s", measured, least >= share, peer)


def search_rows(suprema, full):
    seeds = 30 if full else 5
    for name in NAMES:
        known = {periods: suprema[name][periods - 1] for periods in HORIZONS}
        peer = ""
        if full or name in ("silver-meal", "least-unit-cost", "h", "h-star"):
            peer = f"differential evolution, T = 20: {100 * evolved(RULES[name], 20) / known[20]:.0f} %"
        search_row(f"`worst-case` search, {name}, six horizons up to 20", name, known, 0.99, seeds, peer)
    for name, function in FUNCTIONS.items():
        known, peer = {10: suprema[name][9]}, ""
        if full or name in ("silver-meal", "h"):
            peer = f"differential evolution: {100 * evolved(from_callable(function), 10) / known[10]:.0f} %"
        search_row(f"`worst-case` search, {name} as a Python function, T = 10", function, known, 0.98, seeds, peer)


def random_rule_row(count):
    """Weights from 0 to 4, a fifth of them zero, over 3 to 8 periods and with several limits on demand."""
    shares, seconds, peers = [], [], []
    for seed in range(count):
        rng = np.random.default_rng(1000 + seed)
        periods = 3 + seed % 6
        weights = [(rng.uniform(0, 4, size) * (rng.random(size) > 0.2)).round(1) for size in range(2, periods + 1)]
        cap = (1, 0.3, 0.5, 1, 3)[seed % 5]
        problem = metalot.load("worst-case", rule={"weights": weights}, periods=periods, max_demand=cap)
        supremum = metalot.solve(problem, "exact", uncapped=False).objective
        found = metalot.solve(problem, "search", seed=seed)
        shares.append(found.objective / supremum)
        seconds.append(found.seconds)
        rule = from_callable(lambda lot, subject=problem.instance.subject: subject.sets_up(None, lot))
        peers.append(evolved(rule, periods, cap, 2 * found.evaluations) / supremum)

    def reached(shares):
        close = sum(share >= 0.999 for share in shares)
        return f"{close} reach 99.9 % of the supremum, the worst {100 * min(shares):.2f} %"

    work, measured = f"`worst-case` search, {count} random weighted rules", reached(shares)
    peer = f"differential evolution with twice the evaluations: {reached(peers)}"
    row(work, "all reach 99.9 %", f"{measured}, in {np.mean(seconds):.2f} s on average", min(shares) >= 0.999, peer)


def bound_rows():
    for work, compute, expected in (
        ("W'(100, 80)", lambda: iterative_bound(100, 80), 1.493517),
        ("W'(500, 480)", lambda: iterative_bound(500, 480), 1.498823),
        ("the MIP for T = 19", lambda: repetition_bound(19), 1.954068),
    ):
        started = time.perf_counter()
        ratio = compute().ratio
        measured = f"{ratio:.6f} in {time.perf_counter() - started:.2f} s"
        row(f"`online-bound`, {work}", str(expected), measured, abs(ratio - expected) < 1e-6)
    ratios = [play_against(name, size=40, lots=200).ratio for name in NAMES]
    row(f"`online-bound play`, size 40, the least over {len(NAMES)} rules", "tends to 2", f"{min(ratios):.4f}")


def design_rows():
    for periods in (3, 4, 5, 6):
        problem = metalot.load(DesignRule, periods=periods)
        best = metalot.solve(problem, "exact").objective
        found = max((metalot.solve(problem, "search", seed=seed) for seed in range(3)), key=lambda one: one.objective)
        measured, peer = f"{found.objective:.6f} in {found.seconds:.1f} s", f"any on-line rule: ≥ {found.bound:.6f}"
        work = f"`design-rule` search, T = {periods}, the worst of 3 seeds"
        row(work, f"within 0.001 of the best tree, {best:.6f}", measured, found.objective < best + 0.001, peer)


if __name__ == "__main__":
    full = arguments(__doc__).full
    heading()
    search_rows(exact_rows(full), full)
    random_rule_row(700 if full else 70)
    bound_rows()
    design_rows()
