"""The engine's promises, for searches that price their own moves."""

import itertools
import signal
import threading

import numpy as np
import pytest

import metalot
from metalot.walks.machine import Machine
from tests.engine.walks.landscapes import (
    WALKS,
    a_knapsack,
    a_knapsack_without_memory,
    a_shop,
    a_tour,
    path_of,
    search,
    tour,
)

PROBLEMS = [a_tour, a_knapsack, a_knapsack_without_memory, a_shop]


@pytest.mark.parametrize("method", WALKS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_compiled_code_takes_the_path_that_python_takes(problem, method):
    given = problem()
    plain, compiled = (search(given, method, compile=compile) for compile in (False, True))
    assert path_of(plain) == path_of(compiled)
    assert compiled.objective == given["function"](np.array(compiled.x), *given["args"])


@pytest.mark.parametrize("method", WALKS)
@pytest.mark.parametrize("problem", [a_tour, a_knapsack, a_shop])
def test_where_the_clock_cuts_a_stretch_has_no_bearing(problem, method, monkeypatch):
    """Stretches of a single move also leave the hook nothing to pass over."""
    whole = search(problem(), method, compile=True, max_evaluations=12_000)
    lengths, walk = itertools.cycle([1, 1, 1, 7, 300]), Machine.walk
    monkeypatch.setattr(Machine, "walk", lambda self, w, count: walk(self, w, min(count, next(lengths))))
    assert path_of(search(problem(), method, compile=True, max_evaluations=12_000)) == path_of(whole)


@pytest.mark.parametrize("method", WALKS)
def test_budgets_are_exact(method):
    for budget in (1, 2, 21, 257, 100_003):
        result = search(a_tour(), method, compile=True, max_evaluations=budget)
        assert (result.evaluations, result.stopped_by) == (budget, "max_evaluations")
    result = search(a_tour(), method, compile=True, max_evaluations=None, stagnation=5000)
    assert (result.stopped_by, result.evaluations) == ("stagnation", result.history[-1][0] + 5000)


def test_a_priced_move_is_one_evaluation(monkeypatch):
    calls = []

    def counted(x, i, j, distances):
        calls.append((i, j))
        return tour.inversion(x, i, j, distances)

    monkeypatch.setattr("metalot.walks.audit.Auditor.inspect", lambda *_, **__: None)
    search(a_tour(), deltas={"inversion": counted}, max_evaluations=2000)
    assert len(calls) == 1999  # and the start
    assert all(0 <= i < j < 20 for i, j in calls)


def test_the_search_ends_at_the_move_that_reaches_the_target():
    whole = search(a_tour(), compile=True, max_evaluations=50_000)
    evaluations, _, objective = whole.history[len(whole.history) // 2]
    result = search(a_tour(), compile=True, max_evaluations=50_000, target=objective)
    assert (result.stopped_by, result.evaluations, result.objective) == ("target", evaluations, objective)


def test_seeds_differ():
    assert path_of(search(a_tour(), compile=True, seed=1)) != path_of(search(a_tour(), compile=True, seed=2))


@pytest.mark.parametrize("method", ["auto", *WALKS])
@pytest.mark.parametrize("problem", [a_tour, a_knapsack, a_shop])
def test_a_checkpoint_resumes_exactly(problem, method, tmp_path):
    given = problem() | {"compile": True, "max_evaluations": 20_000}
    for stop in (300, 9000):
        part = search(given, method, checkpoint=tmp_path / "c.npz", callback=lambda now: now.evaluations > stop)  # noqa: B023
        assert part.stopped_by == "callback"
    resumed, whole = search(given, method, checkpoint=tmp_path / "c.npz"), tmp_path / "whole.npz"
    assert path_of(resumed) == path_of(search(given, method, checkpoint=whole))
    with np.load(tmp_path / "c.npz") as one, np.load(whole) as other:
        # The best may be found early, but where the walk ends depends on every move.
        genes = [key for key in one if one[key].shape == (given["space"].size,)]
        assert genes and all(np.array_equal(one[key], other[key]) for key in genes)


def test_the_time_limit_and_ctrl_c_end_a_search_that_has_no_other_end():
    given = a_tour() | {"compile": True, "max_evaluations": 10**15}
    assert search(given, time_limit=0.05).stopped_by == "time_limit"
    for jobs in (1, 2):
        result = search(given, restarts=jobs, jobs=jobs, callback=lambda _: signal.raise_signal(signal.SIGINT))
        assert result.stopped_by == "interrupt" and result.objective == tour.length(result.x, *given["args"])


@pytest.mark.parametrize("layout", [{"restarts": 3}, {"islands": 3, "migration_interval": 20}])
def test_jobs_are_threads_and_do_not_change_the_result(layout, monkeypatch):
    given, threads, walk = a_knapsack() | layout | {"compile": True, "max_evaluations": 30_000}, set(), Machine.walk
    alone = search(given)
    monkeypatch.setattr(Machine, "walk", lambda *args: threads.add(threading.current_thread()) or walk(*args))
    assert path_of(search(given, jobs=2)) == path_of(alone)
    assert threads - {threading.main_thread()}


def bowl(x, centre):
    total = 0.0
    for place in range(len(x)):
        total += (x[place] - centre) ** 2
    return total


def floor(x, centre):
    return 1.5 - x[0], x[1] > 0


@pytest.mark.parametrize("method", ["ga", "de", "pso"])
def test_a_population_is_evaluated_in_one_compiled_pass(method, monkeypatch):
    from metalot.walks.translation import Translated

    given = {"function": bowl, "space": metalot.Real(-5, 5, 4), "args": (1.0,), "constraints": floor}
    calls, call = [], Translated.__call__
    monkeypatch.setattr(Translated, "__call__", lambda *args: calls.append(1) or call(*args))
    compiled = search(given, method, compile=True)
    assert len(calls) < 300  # of 6,000: the rows whose indices are checked
    assert path_of(compiled) == path_of(search(given, method))
    monkeypatch.setattr("metalot.functions.compiled_batches._THREAD_SECONDS", 0.0)
    assert path_of(compiled) == path_of(search(given, method, compile=True, jobs=2))


def test_real_genes_walk_compiled():
    given = {"function": bowl, "space": metalot.Real(-5, 5, 4), "args": (1.0,), "constraints": floor}
    result = search(given, "annealing", compile=True, max_evaluations=100_000)
    assert result.x[0] >= 1.5 and result.objective == pytest.approx(0.25, abs=1e-4)
