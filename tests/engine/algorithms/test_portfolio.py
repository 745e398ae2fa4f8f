"""How the portfolio shares its budget, and what its plans for boxes achieve."""

import time

import numpy as np
import pytest

import metalot
from metalot.algorithms.cmaes import CmaEs
from metalot.algorithms.portfolio import Member, Portfolio, plans
from metalot.algorithms.random_search import RandomSearch
from metalot.algorithms.sqp import Sqp
from metalot.encoding import Encoding
from tests.engine.algorithms.test_real_methods import ellipsoid, rastrigin

BOX = metalot.Real(-5, 5, 6)
MIXED = metalot.Mixed(
    x=metalot.Real(-5, 5, 2), n=metalot.Integer(0, 30, 2), c=metalot.Choice(["a", "b", "c"]), p=metalot.Permutation(5)
)


def mixed_cost(x):
    disorder = np.abs(x["p"] - [3, 1, 4, 0, 2]).sum()
    return rastrigin(x["x"]) + np.abs(x["n"] - 17).sum() + (x["c"] != "c") + disorder


def spent(result):
    return {member["method"]: member["evaluations"] for member in result.details["members"]}


@pytest.fixture
def use_plan(monkeypatch):
    return lambda *members: monkeypatch.setattr(plans, "_PLANNERS", [lambda encoding, budget: list(members)])


@pytest.mark.parametrize("evaluations", [1, 7, 2345])
def test_the_result_accounts_for_every_evaluation(evaluations):
    result = metalot.minimize(rastrigin, BOX, max_evaluations=evaluations, seed=1)
    assert sum(spent(result).values()) == result.evaluations == evaluations
    assert result.details["best_by"] in spent(result)


def test_weights_share_the_budget_where_nothing_improves(use_plan):
    use_plan(
        Member("first", RandomSearch, opening=1, weight=0), Member("a", CmaEs, weight=3), Member("b", CmaEs, weight=1)
    )
    shares = spent(metalot.minimize(lambda x: 0, BOX, max_evaluations=4000, seed=1))
    assert shares["a"] / shares["b"] == pytest.approx(3, rel=0.15)


def test_the_budget_moves_to_the_member_that_makes_progress(use_plan):
    use_plan(Member("random", RandomSearch), Member("cmaes", CmaEs))
    shares = spent(metalot.minimize(lambda x: x @ x, BOX, max_evaluations=3000, seed=1))
    assert shares["cmaes"] > 2 * shares["random"] > 0


def test_a_warm_member_begins_at_the_best_point_and_a_polisher_waits_for_a_better_one(use_plan):
    polish = Member("polish", Sqp, {"restart": False}, warm=1, polishes=True)
    use_plan(polish, Member("random", RandomSearch, opening=1))
    batches = []
    result = metalot.minimize(
        lambda x: batches.append(x) or ellipsoid(x), BOX, vectorized=True, max_evaluations=3000, seed=1
    )
    assert np.array_equal(batches[1][0], batches[0][ellipsoid(batches[0]).argmin()])
    assert (result.details["best_by"], result.details["members"][0]["starts"]) == ("polish", 1)


def test_a_late_member_does_not_catch_up_on_the_turns_before_it_joined(use_plan):
    use_plan(Member("early", CmaEs), Member("late", CmaEs, after=0.5))
    assert spent(metalot.minimize(lambda x: 0, BOX, max_evaluations=4000, seed=1))["late"] < 1100


@pytest.mark.parametrize("stop", [3, 400, 1300])
@pytest.mark.parametrize(("function", "space"), [(rastrigin, BOX), (mixed_cost, MIXED)])
def test_a_checkpoint_resumes_exactly_whichever_member_is_running(function, space, stop, tmp_path):
    whole, broken, options = [], [], {"max_evaluations": 2000, "seed": 2}

    def watched(values):
        return lambda x: values.append(function(x)) or values[-1]

    expected = metalot.minimize(watched(whole), space, **options)
    options["checkpoint"] = tmp_path / "search.npz"
    metalot.minimize(watched(broken), space, callback=lambda progress: progress.evaluations >= stop, **options)
    resumed = metalot.minimize(watched(broken), space, **options)
    assert broken[-200:] == whole[-200:]
    assert resumed.details["members"] == expected.details["members"]


def test_ask_and_tell_takes_the_same_path_as_minimize():
    optimizer = metalot.Optimizer(BOX, "portfolio", max_evaluations=1500, seed=3)
    while not optimizer.done:
        optimizer.tell([rastrigin(x) for x in optimizer.ask()])
    assert optimizer.result().objective == metalot.minimize(rastrigin, BOX, max_evaluations=1500, seed=3).objective


def test_a_time_limit_alone_gives_a_slow_function_a_small_plan():
    result = metalot.minimize(lambda x: time.sleep(0.05) or x @ x, BOX, time_limit=0.5, seed=1)
    assert result.details["planned_evaluations"] <= 10
    assert list(spent(result)) == ["timing", "bayes"]


def test_a_slow_first_call_does_not_decide_the_plan():
    class Flat(Encoding):
        space = BOX

        def evaluate(self, population):
            return np.zeros(len(population))

        def decode(self, genome):
            return {}

    portfolio = Portfolio(Portfolio.options_type(), Flat(), np.random.default_rng(1), None)
    portfolio.time_limit = 10.0
    for fraction in (0.0, 0.3, 0.30001):
        genomes = portfolio.ask(fraction).genomes
        portfolio.tell(genomes, np.zeros((len(genomes), 2)))
    assert portfolio.details()["planned_evaluations"] == pytest.approx(100_000, rel=0.01)


def test_a_noisy_function_gets_no_differences_or_scans():
    rng = np.random.default_rng(1)
    result = metalot.minimize(lambda x: (x - 1) @ (x - 1) + rng.normal(), BOX, noisy=True, max_evaluations=6000, seed=1)
    assert not {"sqp", "descent", "scan"} & set(spent(result))
    assert (result.x - 1) @ (result.x - 1) < 0.1


@pytest.mark.parametrize(
    ("function", "space"),
    [(ellipsoid, BOX), (rastrigin, BOX), (mixed_cost, MIXED), (rastrigin, metalot.Integer(-99, 99, 8))],
)
def test_the_default_solves_problems_that_call_for_different_members(function, space):
    assert metalot.minimize(function, space, max_evaluations=8000, target=1e-8, seed=1).stopped_by == "target"


def test_a_member_that_has_run_out_of_patience_gives_up_most_of_its_turns(use_plan):
    use_plan(Member("stuck", CmaEs, patience=100), Member("patient", CmaEs))
    shares = spent(metalot.minimize(lambda x: 0, BOX, max_evaluations=4000, seed=1))
    assert 200 < shares["stuck"] < shares["patient"] / 3


@pytest.mark.parametrize(("genes", "evaluations", "share"), [(200, 1000, 1e-9), (1200, 3000, 0.6)])
def test_many_genes_and_a_short_budget_end_well_below_the_centre(genes, evaluations, share):
    optimum = np.random.default_rng(genes).uniform(-4, 4, genes)
    space = metalot.Real(-5, 5, size=genes)
    result = metalot.minimize(lambda x: (x - optimum) @ (x - optimum), space, max_evaluations=evaluations, seed=1)
    assert result.objective < share * (optimum @ optimum)
