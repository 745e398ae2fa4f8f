"""The cost of running experiments, beside a plain loop over `metalot.solve`, and what tuning gains."""

import tempfile
import time
from pathlib import Path

from harness import arguments, best_seconds, heading, row

import metalot


def batch(instances, seeds, jobs, **method):
    """The wall time of a fresh batch, and the time inside its runs."""
    experiment = {"problem": "elsr", "generator": {"seed": list(range(instances))}, "seeds": list(range(seeds))}
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        metalot.run_experiment({**experiment, "methods": [{"bound": "none", **method}]}, folder, jobs=jobs)
        return time.perf_counter() - started, sum(run["seconds"] for run in metalot.read_runs(folder))


def main():
    arguments(__doc__)
    problem = metalot.generate("elsr")
    metalot.solve(problem, "thesis-ga")
    heading()
    plain = best_seconds(lambda: [metalot.solve(problem, "silver-meal", seed=1, bound="none") for _ in range(1000)])
    wall, inside = batch(10_000, 10, 1, method="silver-meal")
    overhead = (wall - inside) / 100
    measured = f"{overhead:.2f} ms; {wall / 100:.2f} ms with the run itself"
    row(
        "overhead a run, 100,000 runs on one worker",
        "≤ 0.3 ms",
        measured,
        overhead <= 0.3,
        f"plain loop: {plain:.2f} ms a run",
    )
    one, two = (batch(1000, 5, jobs, method="thesis-ga")[0] for jobs in (1, 2))
    row(
        "two workers against one, 5,000 runs of GA6",
        "≥ 1.8 ×",
        f"{one / two:.2f} ×: {two:.1f} s",
        one >= 1.8 * two,
        f"one: {one:.1f} s",
    )
    with tempfile.TemporaryDirectory() as folder:
        tuned = metalot.tune(Path(__file__).parents[1] / "tuning" / "elsr-ga.toml", folder)
    low, high = tuned.interval
    measured = f"{tuned.tuned_error:.2f} %; gain {low:.2f} to {high:.2f} points (95 %)"
    holds = 2 * tuned.tuned_error <= tuned.default_error
    row(
        "held-out error of tuned `ga`, 52 periods",
        "at most half",
        measured,
        holds,
        f"defaults: {tuned.default_error:.2f} %",
    )


if __name__ == "__main__":
    main()
