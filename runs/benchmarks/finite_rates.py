"""The models with a finite production rate, backlog and epq, beside direct minimisation with scipy."""

import itertools
import time
from functools import partial

import numpy as np
from harness import arguments, best_seconds, heading, peak_megabytes, row
from scipy.optimize import minimize, minimize_scalar

import metalot
from metalot.plugin import Run
from metalot_problems.backlog.accounting import Batch
from metalot_problems.backlog.bounds import _longest_path
from metalot_problems.epq.problem import Epq

TIMED_BATCHES = 300


def backlog_values():
    example = metalot.solve(metalot.load("backlog", "example"), "exact").objective
    row("backlog, the paper's example", "86.7053", f"{example:.4f}", round(example, 4) == 86.7053, "printed: 86.70")
    problem = metalot.load("backlog", "example", times=[10, 11], demand=[10, 10], setup=1)
    npv, overlapping = metalot.solve(problem, "exact").objective, _longest_path(problem.model.staircase, 2)
    peer = f"plain longest path: {overlapping:.4f}, infeasible"
    row("backlog, two events whose ramps overlap", "31.6922", f"{npv:.4f}", round(npv, 4) == 31.6922, peer)


def scipy_seconds(problem):
    """The time to optimise every batch's start, from a sample of the batches."""
    count, rng, started = len(problem.model.events.times), np.random.default_rng(1), time.perf_counter()
    for _ in range(TIMED_BATCHES):
        batch = Batch(problem.instance, problem.model.events, *np.sort(rng.choice(count + 1, 2, replace=False)))
        minimize_scalar(lambda start, batch=batch: -batch.npv(start), bounds=batch.window, method="bounded")
    return (time.perf_counter() - started) / TIMED_BATCHES * count * (count + 1) / 2


def backlog_exact():
    problem = metalot.generate("backlog", seed=1, events=300)
    seconds = best_seconds(partial(metalot.solve, problem, "exact"))
    peer = f"minimize_scalar on every batch: {scipy_seconds(problem):.0f} s, from {TIMED_BATCHES} of them"
    row("backlog `exact`, 300 events", "≤ 2 s", f"{seconds:.3f} s", seconds <= 2, peer)
    started = time.perf_counter()
    peak = peak_megabytes("import metalot; metalot.solve(metalot.generate('backlog', seed=1, events=3000), 'exact')")
    measured = f"{peak:.0f} MB, {time.perf_counter() - started:.1f} s with start-up"
    row("backlog `exact`, 3,000 events", "≤ 1 GB", measured, peak <= 1000)


def backlog_bound(events, seeds):
    errors, overlapping, timings = [], [], []
    for seed, load, goal in itertools.product(range(seeds), (0.9, 0.99, 1.2), ("npv", "average-cost")):
        problem = metalot.generate("backlog", seed=seed, events=events, utilisation=load, objective=goal)
        optimum, data = metalot.solve(problem, "exact").objective, problem.model.staircase
        overlapping.append(100 * abs(data.sign * _longest_path(data, min(events, 300)) / optimum - 1))
        problem.bound(Run())
        started = time.process_time()
        errors.append(100 * abs(problem.bound(Run()) / optimum - 1))
        timings.append(time.process_time() - started)
    work = f"backlog quick bound, {events:,} events at loads of 0.9 to 1.2, worst of {len(errors)}"
    measured = f"{max(errors):.2f} % in {1000 * max(timings):.0f} ms"
    row(work, "≤ 1 %", measured, max(errors) <= 1, f"with overlapping ramps: {max(overlapping):.0f} %")


def backlog_search(seeds):
    errors = {"search": [], "ga": []}
    designs = [
        (seed, load, goal) for seed in range(seeds) for load in (0.3, 0.7, 0.95) for goal in ("npv", "average-cost")
    ]
    slowest = 0
    for seed, load, goal in designs:
        problem = metalot.generate("backlog", seed=seed, events=100, utilisation=load, objective=goal)
        optimum = metalot.solve(problem, "exact").objective
        target = optimum * (1 - 1e-9 if goal == "npv" else 1 + 1e-9)
        for method, found in errors.items():
            result = metalot.solve(problem, method, seed=seed, time_limit=3, target=target)
            found.append(100 * abs(result.objective / optimum - 1))
            slowest = max(slowest, result.seconds * (method == "search"))
    worst = max(errors["search"])
    work = f"backlog `search`, 100 events, 3 s, worst of {len(designs)}"
    measured = f"{worst:.4f} %, after at most {slowest:.2f} s"
    row(work, "≤ 0.01 %", measured, worst <= 0.01, f"`ga`: {max(errors['ga']):.4f} %")


def direct_minimum(problem):
    """Nelder-Mead on the plain check, from cycles on both sides of all local minima."""
    instance = problem.instance

    def cost(point):
        cycle = np.exp(point[1])
        return problem.check({"order_up_to": instance.swing * cycle / (1 + np.exp(point[0])), "cycle": cycle})

    options = {"xatol": 1e-7, "fatol": 1e-11}
    starts = np.log(np.geomspace(0.1, 10, 8))
    return min(minimize(cost, [-2, start], method="Nelder-Mead", options=options).fun for start in starts)


def epq(count):
    timings, direct_timings, differences, errors = [], [], [], []
    for seed in range(count):
        problem = metalot.generate("epq", seed=seed, holding_pieces=20, cost_pieces=10)
        # A new problem each time, so that nothing is left from the call before.
        timings.append(best_seconds(lambda data=problem.instance: metalot.solve(Epq(data), "exact")))
        optimum, started = metalot.solve(problem, "exact").objective, time.perf_counter()
        differences.append(abs(direct_minimum(problem) / optimum - 1))
        direct_timings.append(time.perf_counter() - started)
        errors.append(metalot.solve(problem, "search", seed=seed, target=optimum * (1 + 1e-10)).gap)
    work = f"epq `exact`, 20 holding × 10 cost pieces, worst of {count}"
    peer = f"Nelder-Mead from 8 starts: {1000 * np.mean(direct_timings):.0f} ms; the paper: 130 to 180 ms"
    row(work, "≤ 2 ms", f"{1000 * max(timings):.2f} ms", max(timings) <= 0.002, peer)
    row("the same, relative difference from Nelder-Mead", "≤ 1e-8", f"{max(differences):.0e}", max(differences) <= 1e-8)
    row("the same, relative error of `search`", "", f"{max(errors):.0e}")


if __name__ == "__main__":
    full = arguments(__doc__).full
    heading()
    backlog_values()
    backlog_exact()
    backlog_bound(100, 5)
    backlog_bound(2000, 3 if full else 1)
    backlog_search(10 if full else 2)
    epq(200 if full else 25)
