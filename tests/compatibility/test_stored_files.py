"""Files that a release wrote must open in every later one. Never regenerate them; add new ones beside them."""

import json
import shutil
from pathlib import Path

import pytest

import metalot
from metalot.files.options import read_options

HERE = Path(__file__).parent


@pytest.fixture
def problem():
    return metalot.load("elsr", HERE / "instance-1.json")


def test_instance_and_result(problem):
    stored, now = json.loads((HERE / "result-1.json").read_text()), metalot.solve(problem, "exact").to_dict()
    assert stored.keys() <= now.keys() and stored["solution"].keys() <= now["solution"].keys()
    assert problem.check(stored["solution"]) == stored["objective"] == now["objective"]


def test_options_and_checkpoint(problem, tmp_path):
    checkpoint = shutil.copy(HERE / "checkpoint-1.npz", tmp_path)
    seen = []
    options = read_options(HERE / "options-1.toml")
    resumed = metalot.solve(
        problem, checkpoint=checkpoint, callback=lambda step: seen.append(step.evaluations), **options
    )
    assert (resumed.seed, seen[0], resumed.evaluations) == (7, 110, 200)


def weighted(x):
    return float((x - 0.25) ** 2 @ range(1, 7))


def two(x):
    return weighted(x), weighted(1 - x)


@pytest.mark.parametrize(
    ("name", "space", "writer", "best_then"),
    [
        ("real", metalot.Real(-1, 1, 6), "de", 0.223),
        ("binary", metalot.Binary(6), "ga", 1.3125),
        ("permutation", metalot.Permutation(6), "ga", 88.8125),
        ("front", metalot.Real(-1, 1, 6), "nsga2", None),
    ],
)
def test_a_checkpoint_of_auto_resumes_with_the_method_that_wrote_it(name, space, writer, best_then, tmp_path):
    checkpoint, seen = shutil.copy(HERE / "default-1" / f"{name}.npz", tmp_path), []
    function, objectives = (two, 2) if name == "front" else (weighted, None)
    for budget in (400, 600):  # the second run reads what the first has written
        options = {"objectives": objectives, "max_evaluations": budget, "callback": seen.append}
        result = metalot.minimize(function, space, checkpoint=checkpoint, **options)
        assert (result.method, result.seed, result.evaluations) == (writer, 3, budget)
    assert seen[0].evaluations > 200 and (best_then is None or seen[0].objective <= best_then)


def test_experiment_store_and_export(tmp_path):
    folder = shutil.copytree(HERE / "store-1", tmp_path / "store")
    exported = [json.loads(line) for line in (HERE / "export-1.jsonl").read_text().splitlines()]
    for stored, now in zip(exported, metalot.read_runs(folder), strict=True):
        assert stored.items() <= now.items()
    assert metalot.run_experiment(HERE / "experiment-1.toml", folder).new == 0
