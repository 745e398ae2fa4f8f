"""Check that the installed copy in the given folder is whole: type markers, every example and the main job."""

import sys
from pathlib import Path

import metalot
from metalot.registry import find_problem, installed

site = Path(sys.argv[1]).resolve()
assert Path(metalot.__file__).resolve().is_relative_to(site)
for package in ("metalot", "metalot_operators", "metalot_problems"):
    assert (site / package / "py.typed").is_file(), package
for name in installed():
    assert find_problem(name).example.resolve().is_relative_to(site), name
    metalot.load(name, "example")
result = metalot.solve(metalot.load("elsr", "example"), "search", seed=1, bound="exact")
assert result.gap is not None and result.gap < 0.01, result
print(f"The wheel holds {len(installed())} problems and solves the example.")
