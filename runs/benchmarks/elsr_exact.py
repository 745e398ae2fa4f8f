"""Proofs for lot sizing with remanufacturing, with a capacity and with quantities of any size, beside HiGHS.

Times are CPU times. The capacity rows need the folder `elsr-capacity` under --data.
"""

import csv
import time
from itertools import product

import numpy as np
from harness import arguments, heading, peak_megabytes, row

import metalot
from metalot.plugin import Run
from metalot_problems.elsr.mip import facility_location

PEER_SECONDS = 10
# The mean demand, and the decimals that are kept.
QUANTITIES = {
    "whole numbers near 100": (100, 0),
    "whole numbers near 60,000": (60_000, 0),
    "three decimals": (100, 3),
    "raw floats": (100, None),
}


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


def highs(problem):
    """The solver alone on the facility-location model, the strongest one that is bundled."""
    solved, seconds = timed(lambda: facility_location(problem.network)[0].solve(Run(time_limit=PEER_SECONDS)))
    if solved.status == "optimal":
        return f"HiGHS on one of them: proved in {seconds:.1f} s"
    gap = f"a gap of {100 * (1 - solved.bound / solved.objective):.1f} %" if solved.objective else "no plan"
    return f"HiGHS on one of them: {gap} after {PEER_SECONDS} s"


def with_quantities(level, decimals, **fields):
    """52 periods with the public instances' costs, where setups grow with the demand so that lots last as long."""
    rng = np.random.default_rng(1)
    for make, remake, holding in product((200, 2000), (200, 500, 2000), (0.2, 0.8)):
        means = np.array([[level], [level * rng.uniform(0.3, 0.9)]])
        demand, returns = np.abs(rng.normal(means, means / 5, (2, 52)))
        if decimals is not None:
            demand, returns = demand.round(decimals), returns.round(decimals)
        setups = {"setup_manufacture": make * level / 100, "setup_remanufacture": remake * level / 100}
        costs = {"holding_serviceable": 1, "holding_return": holding, **setups}
        yield metalot.load("elsr", costs, demand=demand, returns=returns, **fields)


def proof_row(work, problems, most_seconds, peer):
    results, seconds = zip(*(timed(lambda each=each: metalot.solve(each, "exact")) for each in problems), strict=True)
    proved = sum(result.status == "optimal" for result in results)
    measured = f"{proved} of {len(problems)} proved, mean {np.mean(seconds):.2f} s, slowest {max(seconds):.2f} s"
    holds = proved == len(problems) and max(seconds) <= most_seconds
    row(f"`exact`, {work}", f"all proved, ≤ {most_seconds} s", measured, holds, peer)
    return np.array([result.objective for result in results])


def memory_row(work, problem, most):
    code = f"import metalot; metalot.solve(metalot.load('elsr', {problem.instance.to_dict()}), 'exact')"
    megabytes = peak_megabytes(code)
    row(f"the whole process, {work}", f"≤ {most} MB", f"{megabytes:.0f} MB", megabytes <= most)


def quantity_rows():
    gaps, seconds = [], []
    for (name, quantities), fields in product(QUANTITIES.items(), ({}, {"final_returns": 0})):
        problems = list(with_quantities(*quantities, **fields))
        peer = highs(problems[2]) if name == "raw floats" else ""
        optima = proof_row(f"52 periods, {name}" + ", no returns left" * bool(fields), problems, 2, peer)
        for problem, optimum in zip(with_quantities(*quantities, **fields), optima, strict=True):
            bound, spent = timed(lambda problem=problem: problem.bound(Run()))
            gaps.append(100 * (1 - bound / optimum))
            seconds.append(1000 * spent)
    measured = (
        f"mean {np.mean(gaps):.2f} % in {np.mean(seconds):.0f} ms, worst {max(gaps):.2f} %, {max(seconds):.0f} ms"
    )
    row(f"the quick bound of those {len(gaps)}", "≤ 1 % in 50 ms", measured, max(gaps) <= 1 and max(seconds) <= 50)
    memory_row("raw floats", problems[-1], 300)
    limited = [each for each in with_quantities(100, None, capacity=170.5) if not each.infeasibility()]
    proof_row("52 periods, raw floats with a capacity", limited, 10, "")


def capacity_rows(folder):
    with (folder / "recorded.csv").open() as file:
        recorded = list(csv.DictReader(file))
    problems = [metalot.load("elsr", folder / line["instance"]) for line in recorded]
    best, bound = (np.array([float(line[column]) for line in recorded]) for column in ("best", "bound"))
    work = f"the {len(problems)} public instances with a capacity"
    optima = proof_row(work, problems, 5, highs(problems[0]))
    agree = ((optima <= best + 1e-4) & (optima >= bound - 0.01)).sum()
    measured = f"{agree} within them, {(optima < best - 1e-4).sum()} better than the best recorded"
    row("those optima and the recorded values and bounds", "all within", measured, agree == len(problems))
    memory_row("one with a capacity", problems[0], 1024)
    # Stopping at the optimum saves time and changes no error.
    found = [
        metalot.solve(problem, "search", seed=1, time_limit=2, target=optimum + 1e-7).objective
        for problem, optimum in zip(problems, optima, strict=True)
    ]
    errors = 100 * np.maximum(found / optima - 1, 0)
    measured = f"{errors.mean():.4f} %, worst {errors.max():.2f} %"
    row(f"`search`, {work}, 2 s each", "mean ≤ 0.2 %", measured, errors.mean() <= 0.2)


def main():
    flags = arguments(__doc__)
    for fields in ({}, {"capacity": 200}):
        problem = next(with_quantities(100, None, **fields))
        metalot.solve(problem, "search", max_evaluations=100, bound="exact")
    heading()
    quantity_rows()
    if flags.data:
        capacity_rows(flags.data / "elsr-capacity")


if __name__ == "__main__":
    main()
