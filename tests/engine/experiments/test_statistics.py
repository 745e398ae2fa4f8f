"""The figures of a report, against their definitions and published tables."""

import itertools

import numpy as np
import pytest
from scipy import stats

from metalot.experiments.charts import alike
from metalot.experiments.reporting.progress_charts import reached
from metalot.experiments.sample import Curve, Sample
from metalot.experiments.statistics import effect_size, error_table, holm, ranking, significance_tables


def sample_of(errors, **more):
    return Sample(
        list("abcdefgh")[: errors.shape[1]], errors, errors, np.ones(errors.shape, bool), {}, {}, [], [], **more
    )


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_tests_pair_instances_and_count_unsolved_runs():
    errors = np.random.default_rng(1).random((12, 3, 2)) + np.array([0, 0, 5])[:, None]
    errors[0, 2, 0] = np.nan
    sample = sample_of(errors)
    columns = error_table(sample).columns
    assert list(columns["unsolved"]) == [0, 0, 1]
    assert columns["mean error %"][2] == pytest.approx(np.nanmean(errors[:, 2]), rel=0.01)
    pairs = significance_tables(sample)[0].columns
    assert pairs["p"][0] == pytest.approx(stats.wilcoxon(*errors[:, :2].mean(axis=2).T).pvalue, rel=0.01)
    assert pairs["better at 5 %"] == ["neither", *pairs["method"][1:]]


def test_a_p_value_that_underflows_is_not_shown_as_zero():
    errors = np.random.default_rng(1).random((5000, 3, 1)) + np.array([0, 2, 4])[:, None]
    pairs, friedman = significance_tables(sample_of(errors))
    assert pairs.columns["p"] == pairs.columns["p (Holm)"] == ["< 1e-300"] * 3
    assert friedman.title.endswith("p < 1e-300")


def test_the_effect_size_is_the_chance_to_win_on_the_same_instance():
    errors = np.random.default_rng(2).integers(0, 4, (5, 2, 6)) + 100.0 * np.arange(5)[:, None, None]
    duels = [(a < b) + (a == b) / 2 for one, other in errors for a, b in itertools.product(one, other)]
    assert effect_size(sample_of(errors), 0, 1) == pytest.approx(np.mean(duels))


def test_the_critical_difference_of_demsars_example():
    """Four methods on 14 data sets."""
    errors = np.random.default_rng(3).random((14, 4, 1))
    assert ranking(sample_of(errors)).critical_difference == pytest.approx(1.25, abs=0.005)
    assert alike(np.array([1.0, 1.5, 2.2, 2.6, 5.0]), 1.25) == [(0, 2), (1, 3)]


def test_ranks_keep_a_large_instance_from_outweighing_the_others():
    errors = np.tile([[0.0], [1e-15]], (20, 1, 1))
    errors[0] = [[1e9], [0]]
    pairs = significance_tables(sample_of(errors, relative=False, by_rank=True))[0].columns
    assert (pairs["wins"], pairs["losses"], pairs["better at 5 %"]) == ([19], [1], ["a"])


def test_the_share_of_targets_reached():
    targets = np.array([10.0, 1.0, 0.1, 0.0])
    solved = Curve(0, np.array([[1, 0.1, 5.0], [10, 0.2, 0.1], [100, 0.9, 0.1]]), targets)
    curves = [solved, Curve(0, np.empty((0, 3)), targets)]
    assert reached(curves, 0, np.array([0.5, 1, 9, 10, 1000])).tolist() == [0, 1 / 8, 1 / 8, 3 / 8, 3 / 8]
    assert reached(curves, 1, np.array([0.15, 0.2])).tolist() == [1 / 8, 3 / 8]
