"""What `compile=True` takes, and what it caches."""

import subprocess
import sys
import types

import numba
import numpy as np
import pytest

import metalot
from tests.engine.walks.landscapes import a_tour, path_of, search, tour

PROGRAM = """
import numba.core.event
import metalot

SHIFT = {shift}

def helper(gene):
    return gene + SHIFT

def cost(x):
    return helper(x[0])

with numba.core.event.install_recorder("numba:compile") as compilations:
    result = metalot.minimize(cost, metalot.Permutation(5), compile=True, max_evaluations=500, seed=1)
print(result.objective, len(compilations.buffer))
"""


def test_code_is_cached_until_a_value_that_it_reads_changes(tmp_path):
    def run():
        done = subprocess.run([sys.executable, program], capture_output=True, text=True, check=True)
        return tuple(map(float, done.stdout.split()))

    program = tmp_path / "program.py"
    program.write_text(PROGRAM.format(shift="int(__import__('pathlib').Path(__file__).with_name('n').read_text())"))
    for shift, compiles in ((3, True), (3, False), (4, True)):
        (tmp_path / "n").write_text(str(shift))
        objective, compilations = run()
        assert (objective, compilations > 0) == (shift, compiles)


def test_compiled_functions_and_lists_are_taken():
    given = a_tour() | {"compile": True}
    deltas = {name: numba.njit(delta) for name, delta in given["deltas"].items()}
    as_lists = ([list(row) for row in given["args"][0]],)
    assert path_of(search(given, function=numba.njit(tour.length), deltas=deltas, args=as_lists)) == path_of(
        search(given)
    )


def of_parts(x):
    return (x["rate"][0] - 0.3) ** 2 + abs(x["size"] - 8) + x["order"][0]


def test_a_mixed_space_is_compiled_point_by_point():
    space = metalot.Mixed(rate=metalot.Real(0, 1, 2), size=metalot.Choice([2, 8, 32]), order=metalot.Permutation(4))
    result = search({"function": of_parts, "space": space}, "annealing", compile=True)
    assert result.objective == of_parts(result.x) < 1e-3


def scribbles(x):
    total = 0
    for place in range(len(x)):
        total += abs(x[place] - place)
        x[place] = 0
    return total


def test_a_function_that_changes_its_argument_harms_nothing():
    result = search({"function": scribbles, "space": metalot.Permutation(10)}, compile=True)
    assert np.array_equal(result.x, np.arange(10))


TOOLS = types.ModuleType("tools_of_a_user")
TOOLS.ones = lambda x: x.sum()


def with_defaults(x, weights=np.full(6, 2.0), *, scale=0.5):  # noqa: B008
    return scale * (weights * x).sum()


def without_else(x):
    if x.sum() >= 0:
        return x.sum()


FORMS = {
    "defaults": (with_defaults, 6),
    "star": (lambda x, *args: x.sum(), 6),
    "module": (lambda x: TOOLS.ones(x), 6),
    "tuple": (lambda x: (x.sum(),), 6),
    "truth": (lambda x: x.sum() > 4, 1),
    "optional": (without_else, 6),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_ways_to_write_a_function_compile(form):
    function, best = FORMS[form]
    for method in ("annealing", "ga"):
        result = metalot.maximize(function, metalot.Binary(6), method, compile=True, max_evaluations=500, seed=1)
        assert result.objective == best


def test_a_plain_objective_with_deltas_may_return_a_tuple_of_one():
    deltas = {"flip": lambda x, i: 1 - 2 * x[i]}
    result = metalot.maximize(lambda x: (x.sum(),), metalot.Binary(6), deltas=deltas, max_evaluations=500, seed=1)
    assert result.objective == 6
