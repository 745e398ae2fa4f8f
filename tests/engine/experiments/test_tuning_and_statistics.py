import json

import numpy as np
import pytest
from scipy import stats

import metalot
from metalot.experiments.statistics import Sample, error_table, holm, significance_tables

SPACE = """
[options]
max_evaluations = 400
[space]
population = { low = 4, high = 200, log = true }
selection = ["tournament", "random"]
"selection.size" = { low = 2, high = 6, when = { selection = "tournament" } }
"""
TOP = 'method = "ga"\nreference = "exact"\nseeds = [1, 2]\nbatch = 4\ntrials = '


def test_tuning_gains_resumes_and_writes_options_that_solve_and_run_take(study_file, cli, tmp_path):
    metalot.tune(study_file(SPACE, 24, TOP + "4"), tmp_path / "out", jobs=1)
    path = study_file(SPACE, 24, TOP + "10")
    resumed, unbroken = metalot.tune(path, tmp_path / "out", jobs=1), metalot.tune(path, tmp_path / "other", jobs=2)
    assert resumed == unbroken
    assert resumed.gained and resumed.pruned and resumed.interval[0] > 0
    assert not set(resumed.training_instances) & set(resumed.held_out_instances)
    solved = json.loads(cli("solve", "toy.py:Toy", "--set", "size=1", "--options", "out/options.toml", "--json").stdout)
    assert resumed.options.items() <= solved["options"].items()
    metalot.run_experiment(study_file('[[methods]]\noptions = "out/options.toml"'), tmp_path / "run", jobs=1)
    assert resumed.options.items() <= next(metalot.read_runs(tmp_path / "run"))["options"].items()


def test_tuning_says_when_nothing_was_gained(study_file, cli):
    path = study_file("[space]\nexcess = { low = 0.1, high = 1.0 }", 6, 'method = "guess"\ntrials = 3')
    assert "Nothing was gained" in cli("tune", path, "--out", "out", "--jobs", 1).stdout


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_tests_pair_instances_and_count_unsolved_runs():
    errors = np.random.default_rng(1).random((12, 3, 2)) + np.array([0, 0, 5])[:, None]
    errors[0, 2, 0] = np.nan
    sample = Sample(["a", "b", "c"], errors, errors, np.ones(errors.shape, bool), {}, {}, [], [])
    columns = error_table(sample).columns
    assert list(columns["unsolved"]) == [0, 0, 1]
    assert columns["mean error %"][2] == pytest.approx(np.nanmean(errors[:, 2]), rel=0.01)
    pairs = significance_tables(sample)[0].columns
    assert pairs["p"][0] == pytest.approx(stats.wilcoxon(*errors[:, :2].mean(axis=2).T).pvalue, rel=0.01)
    assert pairs["better at 5 %"] == ["neither", *pairs["method"][1:]]


def test_a_p_value_that_underflows_is_not_shown_as_zero():
    errors = np.random.default_rng(1).random((5000, 3, 1)) + np.array([0, 2, 4])[:, None]
    sample = Sample(["a", "b", "c"], errors, errors, np.ones(errors.shape, bool), {}, {}, [], [])
    pairs, ranking = significance_tables(sample)
    assert pairs.columns["p"] == pairs.columns["p (Holm)"] == ["< 1e-300"] * 3
    assert ranking.title.endswith("p < 1e-300")
