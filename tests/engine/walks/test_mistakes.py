"""A mistake in a user's functions gets an error that names it."""

import re

import numpy as np
import pytest

import metalot
from metalot import InputError, ObjectiveError
from tests.engine.walks.landscapes import a_knapsack, a_shop, a_tour, knapsack, search, tour


def half_of_it(x, i, j, distances):
    return tour.inversion(x, i, j, distances) // 2


def test_a_wrong_delta_is_named_with_its_arguments_and_both_values():
    given = a_tour()
    with pytest.raises(ObjectiveError) as caught:
        search(given, deltas={"inversion": half_of_it})
    found = re.search(r"inversion\(i=(\d+), j=(\d+)\) is (\S+), but the objective changes by (\S+),", str(caught.value))
    i, j, claimed, actual = map(int, found.groups())
    assert (claimed, actual) == (actual // 2, tour.inversion(caught.value.x, i, j, *given["args"]))


def forgets_the_whole_tour(x, i, j, distances):
    before, after = x[i - 1], x[(j + 1) % len(x)]
    return distances[before, x[j]] + distances[x[i], after] - distances[before, x[i]] - distances[x[j], after]


def changes_x(x, i, j, distances):
    change = tour.inversion(x, i, j, distances)
    x[i : j + 1] = x[i : j + 1][::-1].copy()
    return change


@pytest.mark.parametrize(
    ("delta", "message"),
    [
        (forgets_the_whole_tour, r"inversion\(i=0, j=19\) is"),
        (lambda *move: -tour.inversion(*move), "after the move less the one before"),
        (changes_x, "changes x or the memory"),
        (lambda *move: None, "returned None; it must return a number"),
        (lambda *move: np.nan, "is nan, but"),
        (lambda *move: 1 // 0, r"the delta of inversion\(i=0, j=19\).*ZeroDivisionError"),
    ],
)
def test_the_first_check_finds_the_usual_mistakes(delta, message):
    with pytest.raises(ObjectiveError, match=message):
        search(a_tour(), deltas={"inversion": delta}, max_evaluations=5)


def test_a_delta_that_is_wrong_only_at_good_points_is_found_later():
    given = a_tour()
    good = 1.2 * search(given).objective

    def late(x, i, j, distances):
        return tour.inversion(x, i, j, distances) - 5 * (tour.length(x, distances) < good)

    with pytest.raises(ObjectiveError, match=r"the delta of inversion\(|a delta is wrong") as caught:
        search(given, deltas={"inversion": late}, max_evaluations=20_000)
    so_far = caught.value.result
    assert so_far.objective == tour.length(so_far.x, *given["args"])


@pytest.mark.parametrize(
    ("problem", "changes", "message"),
    [
        (
            a_knapsack,
            {"memory": metalot.Memory(knapsack.overloads, {"flip": lambda *move: None})},
            r"the update for flip\(i=\d+\) leaves -?\d+ in memory\[0\], where `build` gives",
        ),
        (a_knapsack, {"deltas": {"flip": lambda *move: (knapsack.flip(*move)[0], 0.5)}}, "gives the violation 0.5"),
        (a_shop, {"memory": lambda x, durations: [1, 2]}, "must return an array of numbers"),
        (a_tour, {"moves": {"blot": lambda x, i, j, _: x.put(i, x[j])}}, r"blot\(i=0, j=19\) leaves Permutation"),
        (a_tour, {"function": lambda x, _, rng=np.random.default_rng(0): rng.random()}, "noisy=True"),  # noqa: B008
    ],
)
def test_memory_violations_and_own_moves_are_checked_too(problem, changes, message):
    with pytest.raises(ObjectiveError, match=message):
        search(problem(), **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"deltas": {"inversoin": tour.inversion}}, "inversion"),
        ({"deltas": {"flip": tour.inversion}}, "unknown move 'flip'"),
        ({"deltas": tour.inversion}, "deltas: must be a dict"),
        ({"deltas": {"swap": 3}}, "must be a function"),
        ({"deltas": {"swap": lambda x, i, j: 0}}, r"is called with \(x, i, j, args\[0\]\)"),
        ({"memory": tour.length}, r"is called with \(x, i, j, args\[0\], memory\)"),
        ({"memory": tour.length, "deltas": None}, "give `deltas` too"),
        ({"moves": {"swap": tour.inversion}}, "cannot name a move of your own"),
        ({"moves": {"mine": metalot.Move(tour.inversion, (0, 2))}}, "ranges must be"),
        ({"noisy": True}, "deltas: cannot be combined with noisy"),
        ({"deltas": None, "compile": True, "vectorized": True}, "compile: cannot be combined with vectorized"),
        ({"space": metalot.Mixed(order=metalot.Permutation(20))}, "need a point that is one array"),
        ({"compile": True, "args": ({"a": 1},)}, r"cannot take args\[0\], a dict"),
        ({"compile": True, "function": max}, "numba compiles only plain functions"),
    ],
)
def test_what_cannot_work_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        search(a_tour(), **changes)


def uses_an_object(x, distances):
    total = 0.0
    total += re.compile("a").groups
    return total


def test_what_numba_cannot_compile_gets_the_line_and_the_cause():
    with pytest.raises(InputError) as caught:
        search(a_tour(), function=uses_an_object, compile=True)
    message, line = str(caught.value), uses_an_object.__code__.co_firstlineno + 2
    assert f"the objective (test_mistakes.py, line {line})" in message and "'compile'" in message
    assert 'total += re.compile("a").groups' in message and len(message) < 400


def runs_over(x, i, j, distances):
    if j - i == len(x) - 1:
        return 0
    before, after = x[i - 1], x[j + 1]
    return distances[before, x[j]] + distances[x[i], after] - distances[before, x[i]] - distances[x[j], after]


def reads_too_far(x, distances):
    return distances[x[0], 10**9]


@pytest.mark.parametrize(
    ("changes", "culprit", "offset"),
    [
        ({"deltas": {"inversion": runs_over}}, runs_over, 3),
        ({"function": reads_too_far, "deltas": None}, reads_too_far, 1),
        ({"function": reads_too_far, "deltas": None, "method": "ga"}, reads_too_far, 1),
    ],
)
def test_an_index_out_of_bounds_is_an_error_with_its_line(changes, culprit, offset):
    line = culprit.__code__.co_firstlineno + offset
    with pytest.raises(ObjectiveError, match=rf"out of bounds.*test_mistakes.py, line {line}"):
        search(a_tour(), compile=True, **changes)


def fails_when_sorted(x):
    total = 0
    for place in range(len(x)):
        total += abs(x[place] - place)
    if total < 10:
        raise ValueError("too good")
    return total


def test_an_exception_in_the_compiled_loop_names_the_point_and_keeps_the_best():
    with pytest.raises(ObjectiveError, match=r"the objective.*too good") as caught:
        search({"function": fails_when_sorted, "space": metalot.Permutation(20)}, compile=True, max_evaluations=10**6)
    assert np.abs(caught.value.x - np.arange(20)).sum() < 10 <= caught.value.result.objective < 40
