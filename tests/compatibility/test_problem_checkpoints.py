"""Checkpoints that version 1 of the format holds for problems that have since gained fields."""

import shutil
from pathlib import Path

import pytest

import metalot


@pytest.mark.parametrize(
    ("name", "best_then"), [("els", 2190), ("clsp", 10400), ("leadtimes", 10.7181), ("rq", 16.3022)]
)
def test_a_search_on_the_example_resumes(name, best_then, tmp_path):
    checkpoint, seen = shutil.copy(Path(__file__).with_name(f"{name}-checkpoint-1.npz"), tmp_path), []
    options = {"checkpoint": checkpoint, "max_evaluations": 100, "callback": seen.append}
    result = metalot.solve(metalot.load(name, "example"), "search", **options)
    assert result.seed == 1 and seen and result.objective <= best_then
