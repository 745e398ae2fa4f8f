import shutil
from pathlib import Path

import pytest

import metalot


def test_a_search_of_equal_lots_resumes_and_is_not_taken_for_one_of_varying_lots(tmp_path):
    saved = shutil.copy(Path(__file__).with_name("elsp-checkpoint-1.npz"), tmp_path)
    options = {"seed": 1, "population": 4, "checkpoint": saved, "max_evaluations": 10_000}
    with pytest.raises(metalot.InputError, match="another search"):
        metalot.solve(metalot.load("elsp", "example", lots="varying"), "search", **options)
    result = metalot.solve(metalot.load("elsp", "example"), "search", **options)
    assert (result.evaluations, result.objective) == (10_000, pytest.approx(32.069812))
