"""Attack each problem's `search` on small instances. Arguments pick arenas.

At its default budget a search solves nearly every small instance, which leaves an attack nothing to climb. So a search
on a twentieth of that budget is attacked, and the hardest instances then go to the search as it is.
"""

import json
import statistics
import sys
import tomllib
from pathlib import Path

import metalot

ARENAS = tomllib.loads(Path(__file__).with_name("arenas.toml").read_text(encoding="utf-8"))
SECONDS = 8
TOLERATED = 0.01


def error(problem: str, instance: dict) -> float:
    posed = metalot.load(problem, instance)
    best = metalot.solve(posed, "exact").objective
    mean = statistics.fmean(metalot.solve(posed, "search", seed=seed, bound="none").objective for seed in range(2))
    return (mean - best if posed.sense == "min" else best - mean) / abs(best)


def attack(name: str, arena: dict) -> None:
    problem = arena.get("problem", name)
    usual = metalot.solve(metalot.load(problem, arena["base"]), "search", seed=1, bound="none").evaluations
    settings = {"vary": arena["vary"], "measure": arena.get("measure", "ratio"), "seeds": 1, "fresh_seeds": 2}
    settings |= {"options": {"max_evaluations": max(30, usual // 20)}, "shrink": False, "keep": 4}
    found = metalot.attack(problem, arena["base"], "search", **settings, time_limit=SECONDS, seed=1)
    errors = [(error(problem, each["instance"]), each["instance"]) for each in found.details["kept"]]
    worst, instance = max(errors, key=lambda pair: pair[0])
    print(f"| `{name}` | {found.evaluations:,} | {found.objective:.4g} | {worst:.3%} |", flush=True)
    for finding in [*found.details["failures"], *[instance] * (worst > TOLERATED)]:
        print(json.dumps(finding), file=sys.stderr)


if __name__ == "__main__":
    print("| arena | instances tried | figure on the small budget | worst error by default |\n|---|---|---|---|")
    for name in sys.argv[1:] or ARENAS:
        attack(name, ARENAS[name])
