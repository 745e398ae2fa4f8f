"""The published worst cases replay, and no bundled heuristic lacks one."""

import json
import statistics
from pathlib import Path

import pytest

import metalot
from metalot.registry import find_problem, installed

WITNESSES = Path(__file__).parents[2] / "runs" / "attacks" / "witnesses"
FIGURES = json.loads((WITNESSES / "figures.json").read_text(encoding="utf-8"))


def test_every_baseline_has_a_witness():
    for problem in installed():
        if find_problem(problem).__module__.startswith("metalot_problems"):
            baselines = {name for name, method in find_problem(problem).methods.items() if method.baseline}
            assert baselines <= FIGURES.get(problem, {}).keys(), f"run runs/attacks/heuristics.py {problem}"


@pytest.mark.parametrize(("name", "method"), [(name, method) for name in FIGURES for method in FIGURES[name]])
def test_a_witness_gives_its_figure(name, method):
    facts, problem = FIGURES[name][method], metalot.load(name, WITNESSES / f"{name}.{method}.json")
    runs = [
        metalot.solve(problem, method, seed=seed, bound="none", **facts["options"]) for seed in facts.get("seeds", [0])
    ]
    own, best = statistics.fmean(run.objective for run in runs), metalot.solve(problem, "exact", seed=0).objective
    high, low = (own, best) if problem.sense == "min" else (best, own)
    figure = high / low if facts["measure"] == "ratio" else high - low
    assert figure == pytest.approx(facts["figure"], rel=0.02 if problem.noisy else 1e-5)
