"""The faults that users report of other frameworks, ruled out for every method."""

import gc
import math
import random
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import metalot
from metalot.algorithms import ALGORITHMS
from tests.engine.functions.cases import METHODS, PAIRS, SINGLE_GENES, SLOW, SPACES, Watched, bowl, flat

SPACE = SPACES["integer"]
every_method = pytest.mark.parametrize("method", ALGORITHMS)


def run(function, method, space=None, **options):
    """For a method of several objectives the function is both of two, so that the front is its best point."""
    objective = (lambda x: [function(x)] * 2) if ALGORITHMS[method].multi_objective else function
    space = space or (SPACE if "integer" in ALGORITHMS[method].spaces else SPACES["real"])
    budget = 150 if method in SLOW else 400
    return metalot.minimize(objective, space, method, **{"seed": 1, "max_evaluations": budget, **options})


def best(result):
    return result.solution["front"][0][0] if "front" in result.solution else result.objective


@pytest.mark.parametrize(("method", "kind"), PAIRS)
def test_the_result_is_the_best_point_evaluated_and_all_stay_in_the_space(method, kind):
    def vandal(x):
        value = bowl(x)
        for part in x.values() if isinstance(x, dict) else [x]:
            part[:] = [-99] * len(part)
        return value

    watched, space = Watched(vandal), SPACES[kind]
    budget = 33 if method in SLOW else 333
    result = run(watched, method, space, max_evaluations=budget)
    assert result.evaluations == len(watched.values) == budget
    assert result.objective == min(watched.values) == bowl(result.x)
    genomes = space.genomes(watched.points, method) if kind == "choice" else np.array(watched.points)
    assert np.array_equal(space.confine(genomes), genomes)
    assert result.objective == run(bowl, method, space, max_evaluations=budget).objective


@pytest.mark.parametrize(("method", "kind"), [pair for pair in PAIRS if pair[0] != "random"])
def test_every_method_maximises_at_least_as_well_as_chance(method, kind):
    options = {"seed": 2, "max_evaluations": 80 if method in SLOW else 2500}
    found, chance = (metalot.maximize(lambda x: -bowl(x), SPACES[kind], name, **options) for name in (method, "random"))
    assert found.objective >= chance.objective


@every_method
def test_nan_ranks_worst_and_is_counted(method):
    watched = Watched(lambda x: math.nan if x[0] // 1 % 2 else bowl(x))
    result = run(watched, method)
    assert best(result) == np.nanmin(watched.values)
    assert result.details["nan_evaluations"] == np.isnan(watched.values).sum() > 0
    hopeless = run(lambda x: math.nan, method)
    assert (hopeless.status, hopeless.objective) == ("unknown", None)
    assert "Every evaluation gave NaN." in hopeless.notes


@every_method
def test_an_exception_keeps_the_run_and_shows_the_point(method):
    culprit = []

    def fragile(x):
        if len(watched.values) == 137:
            culprit.append(x.copy())
            raise ZeroDivisionError("boom")
        return bowl(x)

    watched = Watched(fragile)
    with pytest.raises(metalot.ObjectiveError, match="boom") as caught:
        run(watched, method)
    assert np.array_equal(caught.value.x, culprit[0])
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert (best(caught.value.result), caught.value.result.evaluations) == (min(watched.values), 137)


@every_method
def test_an_interrupt_returns_the_best_so_far(method):
    def impatient(x):
        if len(watched.values) == 57:
            raise KeyboardInterrupt
        return bowl(x)

    watched = Watched(impatient)
    result = run(watched, method)
    assert (result.stopped_by, best(result)) == ("interrupt", min(watched.values))


@every_method
@pytest.mark.parametrize("budget", [1, 25])
def test_the_budget_is_exact(method, budget):
    watched = Watched()
    size = {"population": 20} if "population" in ALGORITHMS[method].options_type.model_fields else {}
    assert run(watched, method, max_evaluations=budget, **size).evaluations == len(watched.values) == budget


@every_method
def test_single_genes_and_equal_bounds(method):
    for space in (space for space in SINGLE_GENES if space.kind in ALGORITHMS[method].spaces):
        assert best(run(lambda x: float(x[0]), method, space)) == pytest.approx(space.lower[0], abs=0.1)


@every_method
def test_a_seed_fixes_the_result_across_workers_threads_and_ties(method):
    def tied(x):
        return float(abs(x[0]) // 2)

    def point(**options):
        return run(tied, method, max_evaluations=120, **options).solution

    state = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(lambda _: point(), range(2))
    assert first == second == point(jobs=2)
    assert point(restarts=3) == point(restarts=3, jobs=2)
    assert state == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@every_method
def test_without_a_feasible_point_the_least_violating_one_is_returned(method):
    result = run(bowl, method, constraints=lambda x: 10 - x[0])
    assert (result.status, result.violation, flat(np.ravel(result.x))[0]) == ("unknown", 7, 3)
    assert run(bowl, method, constraints=[lambda x: x[0] >= 2]).status == "feasible"


@pytest.mark.parametrize("method", [name for name in METHODS if name not in SLOW and "real" in ALGORITHMS[name].spaces])
def test_memory_does_not_grow_with_the_steps(method):
    """Every evaluation improves on the last, which is the worst case for a history."""
    counter, steps, used = iter(range(0, -(10**9), -1)), iter(range(10**9)), []

    def watch(progress):
        step = next(steps)
        if step == 1100:
            tracemalloc.start()
        if step in (1200, 1700):
            gc.collect()
            used.append(tracemalloc.get_traced_memory()[0])
        return step == 1700

    small = {name: 4 for name in ("population", "neighbours") if name in ALGORITHMS[method].options_type.model_fields}
    try:
        result = run(lambda x: next(counter), method, SPACES["real"], max_evaluations=10**8, callback=watch, **small)
    finally:
        tracemalloc.stop()
    assert len(result.history) <= 1000
    assert used[1] - used[0] < 150_000
