import pytest

import metalot
from metalot.plugin import Run
from metalot.report.plots import save_plot
from metalot_problems.backlog import bounds
from tests.problems.backlog.reference import KINDS, random_problem

# One event, whose batch lasts 34 of the smallest steps that a float can take at its time.
FAR_AND_TINY = {
    "times": [1e8],
    "demand": [2e-7],
    "setup": 5,
    "production_rate": 0.4,
    "price": 2,
    "interest_rate": 0,
    "objective": "average-cost",
    "holding": 1e15,
    "backorder": 1e15,
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_relaxation_holds_however_short_its_batches_are(kind, monkeypatch):
    for seed in range(40):
        problem = random_problem(seed, kind, 14)
        data = problem.model.staircase
        optimum = data.sign * metalot.solve(problem, "exact").objective
        assert data.sign * problem.bound(Run()) == pytest.approx(optimum, rel=1e-9)
        with monkeypatch.context() as patch:
            patch.setattr(bounds, "_GROUP_BATCHES", (10, 1000)[seed % 2])
            for longest in (1, 2, 4, 9):
                assert bounds._longest_path(data, longest) >= optimum - 1e-9
                assert bounds._grouped(data, longest, Run()) >= optimum - 1e-9


@pytest.mark.parametrize("utilisation", [0.7, 0.97, 1.2])
def test_the_bound_stays_close_on_a_busy_machine_when_it_must_cut_the_events_into_groups(utilisation, monkeypatch):
    monkeypatch.setattr(bounds, "_GROUP_BATCHES", 400 * 100)
    problem = metalot.generate("backlog", seed=1, events=400, utilisation=utilisation, objective="average-cost")
    optimum = metalot.solve(problem, "exact").objective
    assert 0.97 * optimum < problem.bound(Run()) <= optimum * (1 + 1e-12)


@pytest.mark.parametrize("method", ["auto", "search", "enumerate", "lot-for-lot", "policies", "ga"])
def test_a_batch_too_short_for_the_digits_of_its_time_gets_its_true_cost_and_a_valid_bound(method):
    result = metalot.solve(metalot.load("backlog", FAR_AND_TINY), method, seed=1, max_evaluations=50)
    assert result.bound <= 30 <= result.objective < 30.03
    assert result.status == "feasible"


def test_the_same_batch_near_time_zero_is_proved():
    result = metalot.solve(metalot.load("backlog", FAR_AND_TINY, times=[1]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(30))


@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_a_plan_without_demand_can_be_plotted(method, tmp_path):
    problem = metalot.load("backlog", "example", demand=[0] * 10)
    save_plot(tmp_path / "plan.png", problem, metalot.solve(problem, method))
    assert (tmp_path / "plan.png").stat().st_size
