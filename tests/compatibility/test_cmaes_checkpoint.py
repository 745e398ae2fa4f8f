"""checkpoint-1-cmaes.npz holds the first 200 evaluations of this search in format 1."""

import shutil
from pathlib import Path

import numpy as np

import metalot


def bowl(x):
    return ((x - 1) ** 2 * np.arange(1, 5)).sum()


def test_a_format_1_search_goes_on_from_its_distribution(tmp_path):
    path = shutil.copy(Path(__file__).with_name("checkpoint-1-cmaes.npz"), tmp_path)
    values = []

    def watched(x):
        values.append(bowl(x))
        return values[-1]

    result = metalot.minimize(watched, metalot.Real(-5, 5, 4), "cmaes", max_evaluations=1000, checkpoint=path)
    assert (result.evaluations, result.seed) == (1000, 1)
    assert len(values) == 801  # one call confirms the saved best
    assert max(values[:20]) < 1
    assert result.objective < 1e-10
