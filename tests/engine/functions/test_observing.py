"""What a search shows of itself: generations, statistics, the population, fronts and noisy estimates."""

import inspect
import json

import numpy as np
import pandas as pd
import pytest

import metalot
from tests.engine.functions.cases import Watched, bowl

BOX = metalot.Real(-5, 5, size=3)


def two(x):
    return x @ x, (x - 1) @ (x - 1)


def test_generations_statistics_and_the_final_population():
    result = metalot.maximize(lambda x: -bowl(x), BOX, "ga", population=20, generations=6, statistics=True, seed=1)
    frame, population = pd.DataFrame(result.statistics), result.population
    assert (result.stopped_by, result.evaluations) == ("generations", 140)
    assert frame["generation"].tolist() == list(range(7)) and frame["evaluations"].tolist() == list(range(20, 141, 20))
    assert population.objective.tolist() == [-bowl(x) for x in population.x]
    last = frame.iloc[-1]
    assert (last["best"], last["max"]) == (result.objective, result.objective)
    assert (last["mean"], last["std"]) == pytest.approx((population.objective.mean(), population.objective.std()))


@pytest.mark.parametrize("options", [{}, {"restarts": 3}], ids=str)
def test_the_hall_of_fame_holds_the_best_different_points_of_the_whole_run(options):
    watched, space = Watched(), metalot.Integer(-3, 3, size=3)
    result = metalot.minimize(watched, space, "ga", hall_of_fame=7, seed=1, max_evaluations=400, **options)
    seen = {tuple(point): value for point, value in zip(watched.points, watched.values, strict=True)}
    assert result.hall_of_fame.objective.tolist() == sorted(seen.values())[:7]
    assert len({tuple(x) for x in result.hall_of_fame.x}) == 7


def test_statistics_and_fame_survive_a_checkpoint(tmp_path):
    options = {"seed": 1, "generations": 8, "statistics": True, "hall_of_fame": 3, "population": 10}
    path = tmp_path / "state.npz"
    metalot.minimize(bowl, BOX, checkpoint=path, callback=lambda progress: progress.generation == 3, **options)
    resumed, unbroken = (metalot.minimize(bowl, BOX, checkpoint=file, **options) for file in (path, None))
    assert [row["mean"] for row in resumed.statistics] == [row["mean"] for row in unbroken.statistics]
    assert np.array_equal(resumed.hall_of_fame.x, unbroken.hall_of_fame.x)


def test_progress_writes_to_standard_error_and_still_calls_back(capsys):
    result = metalot.minimize(bowl, BOX, "ga", progress=True, callback=lambda progress: progress.generation == 2)
    shown = capsys.readouterr()
    assert shown.out == "" and f"{result.evaluations} evaluations" in shown.err.splitlines()[-1]
    assert result.stopped_by == "callback"


@pytest.mark.parametrize("options", [{}, {"restarts": 2}], ids=str)
def test_fronts_reach_the_callback_and_the_history(options):
    seen = []
    result = metalot.minimize(
        two, BOX, "nsga2", reference_point=[9, 9], callback=seen.append, seed=1, max_evaluations=1500, **options
    )
    assert seen[-1].objective == pytest.approx(result.objective)
    assert np.array_equal(seen[-1].front, [two(x) for x in seen[-1].x])
    spent, _, volumes = np.array(result.history).T
    assert len(volumes) > 3 and (np.diff(volumes) > 0).all() and (np.diff(spent) > 0).all()
    assert volumes[-1] == result.objective


def test_each_objective_has_its_own_sense():
    options = {"seed": 1, "max_evaluations": 600}
    mixed = metalot.minimize(
        lambda x: (two(x)[0], -two(x)[1]), BOX, sense=["min", "max"], reference_point=[9, -9], **options
    )
    same = metalot.minimize(two, BOX, reference_point=[9, 9], **options)
    assert mixed.objective == same.objective
    assert np.array_equal(np.array(mixed.solution["front"]) * [1, -1], same.solution["front"])


def test_forty_objectives_end_with_an_estimate():
    result = metalot.minimize(lambda x: x, metalot.Real(0, 1, size=40), objectives=40, seed=1, max_evaluations=400)
    assert result.objective > 0 and any("estimate" in note for note in result.notes)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("method", ["auto", "ga", "annealing"])
def test_a_noisy_estimate_is_unbiased_where_the_best_draw_is_not(method):
    errors = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        watched = Watched(lambda x, rng=rng: bowl(x) + rng.normal())
        result = metalot.minimize(watched, BOX, method, noisy=True, seed=seed, max_evaluations=1000)
        assert result.evaluations == len(watched.values) == 1000
        assert min(watched.values) < bowl(result.x) - 1
        errors.append((result.objective - bowl(result.x)) / result.details["standard_error"])
    assert abs(np.mean(errors)) < 0.9 and 0.4 < np.std(errors) < 1.8


@pytest.mark.parametrize("budget", [1, 2, 3, 9])
def test_a_noisy_search_keeps_even_a_tiny_budget(budget):
    watched = Watched()
    result = metalot.maximize(watched, BOX, "ga", noisy=True, seed=1, max_evaluations=budget)
    assert result.evaluations == len(watched.values) == budget and result.objective == bowl(result.x)


@pytest.mark.parametrize("budget", [{"time_limit": 0.3}, {"generations": 5}, {"stagnation": 100}], ids=str)
def test_a_noisy_search_estimates_under_any_budget(budget):
    rng = np.random.default_rng(0)
    result = metalot.minimize(lambda x: bowl(x) + rng.normal(), BOX, "ga", noisy=True, seed=1, **budget)
    assert result.details["replications"] > 1 or "lucky draw" in result.notes[0]
    assert result.stopped_by == next(iter(budget))


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("n_jobs", "jobs"),
        ("max_evals", "max_evaluations"),
        ("x0", "starts"),
        ("popsize", "population"),
        ("sead", "seed"),
    ],
)
def test_other_libraries_keywords_get_a_hint(given, meant):
    with pytest.raises(metalot.InputError, match=f"did you mean '{meant}'"):
        metalot.minimize(bowl, BOX, **{given: 1})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": {"type": "ineq", "fun": sum}}, "opposite of SciPy"),
        ({"noisy": True, "cache": 5}, "cache"),
        ({"noisy": True, "objectives": 2}, "noisy: needs a single objective"),
        ({"sense": "max"}, "call maximize"),
        ({"sense": ["min", "max"], "objectives": 3}, "each of the 3 objectives"),
        ({"on_error": "ignore"}, "on_error"),
    ],
)
def test_keywords_that_contradict_are_refused(options, message):
    with pytest.raises(metalot.InputError, match=message):
        metalot.minimize(bowl, BOX, **options)


@pytest.mark.parametrize("entry", ["minimize", "maximize", "run_toolbox", "solve", "Optimizer"])
def test_every_keyword_stands_in_the_signature_and_the_docstring(entry):
    function = getattr(metalot, entry)
    names = inspect.signature(function).parameters
    assert {"seed", "max_evaluations", "generations"} <= names.keys()
    assert [name for name in names if f"{name}: " not in function.__doc__] == []


def test_a_noisy_winner_that_fails_or_breaks_a_constraint_at_times_is_said_to():
    rng, budget = np.random.default_rng(0), {"noisy": True, "seed": 1, "max_evaluations": 1000}
    (note,) = metalot.minimize(bowl, BOX, "ga", constraints=lambda x: rng.normal(), **budget).notes
    assert "broke a constraint" in note
    result = metalot.minimize(lambda x: bowl(x) if rng.random() < 0.5 else np.nan, BOX, "ga", **budget)
    assert f"leaves out {75 - result.details['replications']} fresh" in result.notes[-1]
    assert not metalot.minimize(bowl, BOX, "ga", constraints=lambda x: x[0] - 4, **budget).notes
