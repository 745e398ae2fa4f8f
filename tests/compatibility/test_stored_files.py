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


def test_experiment_store_and_export(tmp_path):
    folder = shutil.copytree(HERE / "store-1", tmp_path / "store")
    exported = [json.loads(line) for line in (HERE / "export-1.jsonl").read_text().splitlines()]
    for stored, now in zip(exported, metalot.read_runs(folder), strict=True):
        assert stored.items() <= now.items()
    assert metalot.run_experiment(HERE / "experiment-1.toml", folder).new == 0
