"""One round with the thesis's GA: attack it, tune it on what was found, and attack the tuned one.

The argument is a folder for the hard instances and the tuning.
"""

import json
import statistics
import sys
from pathlib import Path

import metalot

BASE = {"demand": [100] * 12, "returns": [50] * 12, "setup_manufacture": 500, "setup_remanufacture": 200}
BASE |= {"holding_serviceable": 1, "holding_return": 0.5}
VARY = {"demand": (0, 300), "returns": (0, 300), "setup_manufacture": (200, 2000), "setup_remanufacture": (200, 2000)}
# GA2 runs to its own end. The tuned GA may use another pool and several starts, within what GA2 spends on average.
THESIS = {"pool": 2}
SPACE = {"pool": {"low": 1, "high": 6}, "restarts": {"low": 1, "high": 4}, "repair": [False, True]}


def attack(options: dict, keep: int = 0) -> metalot.Result:
    settings = {"vary": VARY, "options": options, "keep": keep, "fresh_seeds": 100, "shrink": False}
    return metalot.attack("elsr", BASE, "thesis-ga", **settings, max_evaluations=1000, seed=1)


def runs(instances: list[dict], options: dict) -> tuple[float, float]:
    """The mean error and the mean evaluations, on seeds that neither the attack nor the tuning has used."""
    errors, spent = [], []
    for problem in (metalot.load("elsr", instance) for instance in instances):
        best = metalot.solve(problem, "exact").objective
        for seed in range(100, 120):
            found = metalot.solve(problem, "thesis-ga", **{"seed": seed, "bound": "none", **options})
            errors.append(found.objective / best - 1)
            spent.append(found.evaluations)
    return statistics.fmean(errors), statistics.fmean(spent)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    (folder / "hard").mkdir(parents=True, exist_ok=True)
    first = attack(THESIS, keep=20)
    hard = {f"hard-{row:02}": each["instance"] for row, each in enumerate(first.details["kept"], 1)}
    for name, instance in hard.items():
        (folder / "hard" / f"{name}.json").write_text(json.dumps(instance), encoding="utf-8")
    budget = round(runs(list(hard.values()), THESIS)[1])
    tuning = {
        "problem": "elsr",
        "instances": [str(folder / "hard" / "*.json")],
        "reference": "exact",
        "seeds": list(range(1, 9)),
    }
    tuning |= {"method": "thesis-ga", "options": {"max_evaluations": budget, "bound": "none"}, "space": SPACE}
    tuned = metalot.tune(tuning | {"trials": 40}, folder / "tuned", jobs=1)
    print(tuned.verdict())
    held_out = [hard[Path(name).stem] for name in tuned.held_out_instances]
    usual = [metalot.generate("elsr", seed=seed, periods=12).instance.to_dict() for seed in range(10)]
    print("| options | worst ratio found | error on held-out hard instances | on generated ones | evaluations |")
    print("|---|---|---|---|---|")
    for options, found in ((THESIS, first), (tuned.options, attack(tuned.options))):
        worst = f"{found.objective:.3f} ± {found.details['standard_error']:.3f}"
        error, spent = runs(held_out, options)
        print(f"| `{options}` | {worst} | {error:.2%} | {runs(usual, options)[0]:.2%} | {spent:,.0f} |")
