"""walks-1 holds about 300 evaluations of each local search, written by the first release in format 1."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import metalot

SPACES = {"permutation": metalot.Permutation(20), "real": metalot.Real(-1, 1, 8)}


def weighted(x):
    return float((x - 0.25) ** 2 @ np.cos(np.arange(len(x))))


@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize("method", ["annealing", "tabu", "local-search", "iterated-local-search", "vns", "memetic"])
def test_a_format_1_search_goes_on_from_its_points(method, kind, tmp_path):
    path = shutil.copy(Path(__file__).with_name("walks-1") / f"{method}-{kind}.npz", tmp_path)
    with np.load(path) as saved:
        spent = json.loads(saved["header"].tobytes())["islands"][0]["record"]["evaluations"]
        best_then = saved["0.record.scores"][0, 1]
    values = []

    def watched(x):
        values.append(weighted(x))
        return values[-1]

    for budget in (1500, 3000):  # the second run reads what the first has written
        result = metalot.minimize(watched, SPACES[kind], method, max_evaluations=budget, checkpoint=path)
        assert (result.seed, result.evaluations) == (3, budget)
    # One call confirms the saved best, and a batch that the first budget cut short is evaluated again.
    assert 1 <= len(values) - (3000 - spent) <= 20
    assert result.objective < best_then
    random = [weighted(x) for x in SPACES[kind].sample(200, np.random.default_rng(0))]
    assert np.median(values[1:20]) < np.quantile(random, 0.25)
