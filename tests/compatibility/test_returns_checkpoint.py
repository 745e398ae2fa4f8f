import shutil
from pathlib import Path

import metalot


def test_a_checkpoint_from_before_the_capacity_field_resumes(tmp_path):
    checkpoint, seen = shutil.copy(Path(__file__).with_name("checkpoint-1-elsr-joint.npz"), tmp_path), []
    problem = metalot.load("elsr-joint", "example")
    result = metalot.solve(problem, "ga", checkpoint=checkpoint, max_evaluations=600, callback=seen.append)
    assert (result.seed, result.evaluations) == (1, 600)
    assert seen[0].evaluations > 300 and seen[0].objective <= 15301.5
