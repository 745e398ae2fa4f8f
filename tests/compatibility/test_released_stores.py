"""Work that metalot 0.1.0 finished is not done again, wherever its store now lies."""

import json
import shutil
from pathlib import Path

import pytest

import metalot
from metalot.experiments.batch import ExperimentFile, settings_of
from metalot.experiments.dispatch import dispatcher
from metalot.experiments.store import open_store
from metalot.experiments.study import Study

HERE = Path(__file__).parent
METHODS = json.loads((HERE / "plans-1" / "methods.json").read_text())


@pytest.fixture
def own(tmp_path):
    return shutil.copytree(HERE / "own-code-1", tmp_path / "moved")


@pytest.mark.parametrize("problem", METHODS)
def test_every_released_problem_and_method_keeps_its_identity(problem, tmp_path):
    """The store holds each problem's example and first generated instance, and each method with its defaults."""

    def count(table):
        return store.sql.execute(f"SELECT count(*) FROM {table}").fetchone()[0]

    description = {"problem": problem, "instances": ["example"], "methods": METHODS[problem]}
    if metalot.registry.find_problem(problem).generator:
        description["generator"] = {"seed": [1]}
    study = Study(description, ExperimentFile)
    folder = shutil.copytree(HERE / "plans-1", tmp_path / "store")
    with open_store(folder, writing=True) as store, dispatcher(store, study.subjects, 1, None) as work:
        instances, settings = count("instances"), count("settings")
        assert all(planned.instance <= instances for planned in work.add_instances(study.cases()))
        assert [setting.name for setting in settings_of(study) if work.add_setting(setting) > settings] == []


@pytest.mark.parametrize("name", ["function", "rule"])
def test_runs_of_own_code_are_kept(name, own):
    before = [run["objective"] for run in metalot.read_runs(own / name)]
    for _ in range(2):  # the first call upgrades the store
        assert metalot.run_experiment(own / f"{name}.toml", own / name).new == 0
    assert [run["objective"] for run in metalot.read_runs(own / name)] == before != []


def test_an_edit_since_the_release_gives_new_runs(own):
    with (own / "rules.py").open("a") as file:
        file.write("\n# edited\n")
    assert metalot.run_experiment(own / "rule.toml", own / "rule", jobs=1).new == 1


def test_a_finished_tuning_stays_finished(own):
    stored = (own / "tuning" / "tuning.json").read_text()
    tuned = metalot.tune(own / "tuning.toml", own / "tuning")
    assert (tuned.trials, tuned.held_out_instances) == (2, ["seed=1", "seed=2"])
    assert (own / "tuning" / "tuning.json").read_text() == stored


def test_a_report_leaves_a_released_store_as_it_is(own):
    stored = (own / "function" / "results.sqlite").read_bytes()
    assert "annealing cooling=0.1" in metalot.write_report(own / "function").read_text(encoding="utf-8")
    assert (own / "function" / "results.sqlite").read_bytes() == stored
