import shutil
from pathlib import Path

import pytest


@pytest.fixture
def study_file(tmp_path):
    """Write study.toml for the toy problem on the instances 1 to `count`."""
    shutil.copy(Path(__file__).with_name("toy.py"), tmp_path)

    def write(body, count=4, top=""):
        sizes = list(range(1, count + 1))
        path = tmp_path / "study.toml"
        path.write_text(f'problem = "toy.py:Toy"\n{top}\n[generator]\nseed = {sizes}\n{body}')
        return path

    return write
