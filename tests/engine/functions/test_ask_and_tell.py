import numpy as np
import pytest

import metalot
from metalot.algorithms import ALGORITHMS
from tests.engine.functions.cases import METHODS, SLOW, SPACES, bowl

BOX = metalot.Real(-5, 5, size=3)


def run_through(optimizer, tell):
    while not optimizer.done:
        points = optimizer.ask()
        tell(optimizer, points, [bowl(point) for point in points])
    return optimizer.result()


def fresh(space=BOX, method="ga", **options):
    return metalot.Optimizer(space, method, **{"seed": 1, "max_evaluations": 200, **options})


def in_order(optimizer, points, values):
    optimizer.tell(values)


def backwards_one_by_one(optimizer, points, values):
    for point, value in zip(points[::-1], values[::-1], strict=True):
        optimizer.tell(value, points=point)


def in_two_parts(optimizer, points, values):
    optimizer.tell(values[1::2], points=points[1::2])
    optimizer.tell([bowl(point) for point in optimizer.ask()])


def as_pycma(optimizer, points, values):
    optimizer.tell(points, values)


@pytest.mark.parametrize("tell", [backwards_one_by_one, in_two_parts, as_pycma])
@pytest.mark.parametrize("space", [BOX, SPACES["mixed"], metalot.Real(1e-3, 9, size=3, log=True)], ids=repr)
def test_any_order_of_telling_takes_the_same_path(space, tell):
    assert run_through(fresh(space), tell).objective == run_through(fresh(space), in_order).objective


def test_points_first_on_one_gene_is_refused_since_they_could_be_values():
    optimizer = fresh(metalot.Real(-5, 5))
    points = optimizer.ask()
    with pytest.raises(metalot.InputError, match="points=points"):
        optimizer.tell(points, points[:, 0] ** 2)
    optimizer.tell(points, 1 - points[:, 0], points=points)
    optimizer.tell(optimizer.ask()[:, 0], 1 - optimizer.ask()[:, 0])
    assert 1 <= optimizer.result().objective < 1.5


@pytest.mark.parametrize("method", [name for name in METHODS if "real" in ALGORITHMS[name].spaces and name not in SLOW])
def test_uneven_workers_always_get_a_point_and_the_budget_stays_exact(method):
    optimizer, rng, running, told = fresh(method=method, max_evaluations=300), np.random.default_rng(0), [], []
    while not optimizer.done:
        running += list(optimizer.ask(6 - len(running)))
        assert len(running) == min(6, 300 - len(told))
        point = running.pop(rng.integers(len(running)))
        told.append(bowl(point))
        optimizer.tell(told[-1], points=point)
    assert (optimizer.result().evaluations, optimizer.result().objective) == (300, min(told))
    assert min(told) < min(told[:6])


def test_a_point_that_never_comes_back_does_not_stop_the_progress():
    optimizer = fresh(population=10, max_evaluations=1000)
    optimizer.tell([bowl(point) for point in optimizer.ask()])
    optimizer.ask(1)
    for _ in range(120):
        points = optimizer.ask(4)
        optimizer.tell([bowl(point) for point in points], points=points)
    assert optimizer.result().objective < 0.05


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda optimizer, points: optimizer.tell([1, 2]), "one value for each of 10 points"),
        (lambda optimizer, points: optimizer.tell(["a"] * 10), "one value for each"),
        (lambda optimizer, points: optimizer.tell(np.ones(10), [1, 2]), "violations must be numbers"),
        (lambda optimizer, points: optimizer.tell(1, points=points[0] / 2), "ones that ask gave"),
        (lambda optimizer, points: optimizer.tell([1, 1], points=points[[0, 0]]), "not told before"),
        (lambda optimizer, points: optimizer.ask(-1), "count"),
    ],
)
def test_misuse_is_refused_and_changes_nothing(misuse, message):
    optimizer = fresh(population=10)
    with pytest.raises(metalot.InputError, match=message):
        misuse(optimizer, optimizer.ask())
    assert run_through(optimizer, in_order).solution == run_through(fresh(population=10), in_order).solution


def test_telling_before_asking_and_asking_after_the_end():
    optimizer = fresh()
    with pytest.raises(metalot.InputError, match="ask for points first"):
        optimizer.tell([1])
    run_through(optimizer, in_order)
    with pytest.raises(metalot.InputError, match="has ended"):
        optimizer.ask()


def test_auto_takes_the_same_path_as_minimize():
    result = run_through(fresh(method="auto", max_evaluations=700), in_order)
    assert result.solution == metalot.minimize(bowl, BOX, seed=1, max_evaluations=700).solution


def test_a_noisy_search_ends_with_repeats_of_its_winner():
    rng = np.random.default_rng(0)
    result = run_through(fresh(noisy=True, max_evaluations=800), lambda o, _, values: o.tell(rng.normal(values)))
    assert result.evaluations == 800
    assert abs(result.objective - bowl(result.x)) < 4 * result.details["standard_error"]


@pytest.mark.parametrize("space", [BOX, metalot.Real(-5, 5), metalot.Choice([16, 32, 64])], ids=repr)
def test_one_point_with_its_value_is_not_taken_for_three_values(space):
    optimizer = fresh(space)
    point = optimizer.ask(3)[0]
    optimizer.tell(point, 7.5)
    result = optimizer.result()
    assert (result.status, result.objective, result.evaluations) == ("feasible", 7.5, 1)
    assert np.array_equal(result.x, point)


@pytest.mark.parametrize(
    ("space", "count", "arguments"),
    [
        (metalot.Permutation(3), 3, lambda points: (points[0], 7.5)),
        (metalot.Real(-5, 5), 1, lambda points: (points[0], 7.5)),
        (metalot.Choice([16, 32, 64]), 4, lambda points: (points, [1, 2, 3, 4])),
        (metalot.Real(-5, 5), 4, lambda points: (points.astype(np.float32), [1, 2, 3, 4])),
        (BOX, 4, lambda points: (points.round(2), [1, 2, 3, 4])),
    ],
)
def test_points_that_would_pass_for_values_are_refused(space, count, arguments):
    optimizer = fresh(space)
    with pytest.raises(metalot.InputError, match="points=points"):
        optimizer.tell(*arguments(optimizer.ask(count)))


@pytest.mark.parametrize("declared", [{"objectives": 2}, {"sense": ["min", "max"]}, {"reference_point": [9, 9]}])
def test_the_declared_number_of_objectives_holds_and_one_nan_stands_for_all(declared):
    optimizer = fresh(method="nsga2", **declared)
    points = optimizer.ask(3)
    with pytest.raises(metalot.InputError, match="needs 2 objectives for each point, not 3"):
        optimizer.tell(np.ones((3, 3)))
    optimizer.tell(np.nan, points=points[0])
    optimizer.tell([(1, 2), np.nan])
    assert np.array_equal(optimizer.result().x, points[[1]])


def test_generators_and_an_empty_list_can_be_told():
    optimizer = fresh()
    optimizer.ask(3)
    optimizer.tell([], points=[])
    optimizer.tell(iter([1, 2, 3]), iter([1, 0, 0]))
    assert (optimizer.result().objective, optimizer.result().evaluations) == (2, 3)
