import os

import numpy as np
import pytest

import metalot
from metalot.algorithms.operator_choice import OPERATORS
from tests.engine.functions.cases import PAIRS, SPACES, Watched, bowl

BITS = metalot.Binary(30)


def ones(x):
    return x.sum(axis=-1)


@pytest.mark.parametrize("scheme", ["generational", "steady-state", "mu+lambda"])
def test_each_scheme_solves_onemax_and_stops_at_the_target(scheme):
    result = metalot.maximize(ones, BITS, "ga", scheme=scheme, population=30, seed=1, target=30, vectorized=True)
    assert (result.objective, result.stopped_by, result.x.tolist()) == (30, "target", [1] * 30)


def test_vectorised_cached_and_ask_tell_runs_take_the_same_path():
    options = {"seed": 3, "max_evaluations": 450, "population": 20, "unique": False}
    plain, watched = metalot.maximize(ones, BITS, "ga", **options), Watched(ones)
    optimizer = metalot.Optimizer(BITS, "ga", sense="max", **options)
    while not optimizer.done:
        optimizer.tell(ones(optimizer.ask()))
    cached = metalot.maximize(watched, BITS, "ga", cache=1000, **options)
    for other in (optimizer.result(), cached, metalot.maximize(ones, BITS, "ga", vectorized=True, cache=5, **options)):
        assert (other.solution, other.evaluations) == (plain.solution, 450)
    assert len(watched.points) == len(np.unique(watched.points, axis=0)) < 450


@pytest.mark.parametrize("method", [method for method, kind in PAIRS if kind == "integer"])
def test_starts_and_repair(method):
    def even(x):
        x[1] -= x[1] % 2

    watched = Watched()
    metalot.minimize(watched, SPACES["integer"], method, starts=[[3, 8, 2, 5]], repair=even, max_evaluations=150)
    assert watched.points[0].tolist() == [3, 8, 2, 5]
    assert not any(point[1] % 2 for point in watched.points)


@pytest.mark.parametrize("vectorized", [False, True])
def test_constraints_of_both_kinds_and_masked_values(vectorized):
    def limits(x):
        return x[..., 0] >= 1, x[..., 0] - 4

    space, options = metalot.Real(-5, 5), {"vectorized": vectorized, "seed": 1, "max_evaluations": 1000}
    assert metalot.minimize(lambda x: x[..., 0], space, constraints=limits, **options).objective == pytest.approx(1)
    assert metalot.minimize(lambda x: np.ma.sqrt(x[..., 0]) + 1, space, **options).objective >= 1


def test_stagnation_time_limit_and_callback_stop_a_search():
    assert metalot.minimize(lambda x: 0, BITS, "ga", stagnation=300).evaluations == 350
    assert metalot.minimize(ones, BITS, time_limit=0.01).stopped_by == "time_limit"
    stopped = metalot.minimize(ones, BITS, "ga", callback=lambda progress: progress.evaluations >= 200)
    assert (stopped.stopped_by, stopped.evaluations) == ("callback", 200)


@pytest.mark.parametrize("role", OPERATORS)
def test_every_named_operator_runs_and_stays_in_its_space(role):
    method = "annealing" if role in ("move", "acceptance") else "ga"
    for kind, named in OPERATORS[role].items():
        space = SPACES["real" if kind == "any" else kind]
        for name in named:
            watched = Watched()
            metalot.minimize(watched, space, method, seed=1, max_evaluations=250, **{role: name})
            assert len(space.genomes(watched.points, name)) == 250


def test_islands_trade_migrants_whatever_the_workers():
    options = {"islands": 3, "population": 10, "seed": 1, "max_evaluations": 900}
    alone, trading, parallel = (
        metalot.minimize(bowl, SPACES["real"], "ga", migration_interval=interval, jobs=jobs, **options).objective
        for interval, jobs in ((1000, 1), (3, 1), (3, 2))
    )
    assert trading == parallel != alone


def test_nsga2_gives_a_front_and_its_hypervolume():
    def two(x):
        return x[:, 0], 1 - x[:, 0] + x[:, 1]

    result = metalot.minimize(two, metalot.Real(0, 1, 2), vectorized=True, reference_point=[1, 1], seed=1)
    front = np.array(result.solution["front"])
    assert (np.diff(front[:, 0]) > 0).all() and (np.diff(front[:, 1]) < 0).all()
    assert np.array_equal(np.column_stack(two(result.x)), front)
    assert (result.sense, result.objective) == ("max", pytest.approx(0.5, abs=0.003))


def test_a_vectorised_failure_names_its_row():
    def fragile(x):
        if (x[:, 0] == 2).any():
            raise ValueError("no twos")
        return x[:, 0]

    for jobs in (1, 2):
        with pytest.raises(metalot.ObjectiveError, match="no twos") as caught:
            metalot.minimize(fragile, SPACES["integer"], vectorized=True, seed=1, jobs=jobs)
        assert caught.value.x[0] == 2


def test_workers_use_one_thread_and_a_dead_one_is_reported():
    def threads(x):
        return sum(int(os.environ[name]) for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"))

    assert metalot.maximize(threads, BITS, jobs=2, max_evaluations=10).objective == 3
    for islands in (1, 2):
        with pytest.raises(metalot.ObjectiveError, match="worker process died"):
            metalot.minimize(lambda x: os._exit(1), BITS, jobs=2, islands=islands)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"populaton": 5}, "unknown option 'populaton' .did you mean 'population'"),
        ({"method": "cmaes"}, "needs a space that is integer or real"),
        ({"method": "nsga2"}, "needs two or more"),
        ({"crossover": "pmx"}, "unknown operator 'pmx'"),
        ({"mutation": {"name": "bit-flip", "rate": 2}}, "rate must lie between 0 and 1"),
        ({"starts": [[2] * 30]}, "starts: point 1 lies outside"),
        ({"max_evaluations": 0}, "max_evaluations"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.minimize(ones, BITS, **options)
