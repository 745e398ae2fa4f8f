import itertools
import json

import numpy as np
import pytest
from scipy import integrate, stats

import metalot
from metalot.plugin import Run
from metalot.testing import Conformance
from metalot_problems.leadtimes.descent import every_set, shifts
from metalot_problems.leadtimes.planes import cutting_planes


def stages(leadtimes, holding, penalty, **more):
    columns = {"leadtime": leadtimes, "holding": holding, "penalty": penalty, **more}
    return {"stages": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]}


def poisson(means, holding, penalty):
    return stages([{"poisson": mean} for mean in means], holding, penalty)


def solved(fields, method="exact", **options):
    return metalot.solve(metalot.load("leadtimes", fields), method, seed=1, **options)


EXPONENTIAL = stages(["exponential 1"] * 3, [0.64, 0.8, 1], [2.56, 3.2, 4])
NOT_CONVEX = poisson([6, 2], [0.1, 1], [0.1, 4])
MIXED = stages(["gamma a=2 scale=1.5", "observed 1 2.5 2.5 4", "lognorm s=1.2"], [0.5, 0.6, 1], [0.5, 2, 9])


class TestLeadtimes(Conformance):
    problem = "leadtimes"
    instances = ["example", NOT_CONVEX, stages(["uniform 1 2", "normal 4 1"], [1, 2], [2, 9]) | {"whole": True}]
    evaluations = 100
    mixed, decades = ["holding", "penalty"], 2
    units = {"holding": "money / time", "penalty": "money / time", "scale": "time", "observed": "time"}
    cases, tolerance, optimality_gap = 3, 5e-6, 1e-3

    def draw(self, rng):
        """Stages of very different lengths, each of which matters to the cost."""
        count = rng.integers(1, 4)
        scales = 10.0 ** rng.integers(-2, 3, count)
        laws = [
            {"gamma": {"a": rng.choice([0.5, 4]), "scale": scale}}
            if rng.random() < 0.5
            else {"observed": (scale * rng.uniform(1, 5, 3).round(rng.choice([0, 7]))).tolist()}
            for scale in scales
        ]
        holding = rng.uniform(0.5, 2, count) / scales
        fields = stages(laws, holding.tolist(), (holding * rng.choice([0, 0.1, 9], count)).tolist())
        return json.loads(json.dumps(fields))


@pytest.mark.parametrize("method", ["exact", "search"])
@pytest.mark.parametrize(
    ("fields", "plan", "cost"),
    [
        (poisson([6, 4], [0.4, 1], [14.4, 36]), [11, 8], 7.863909),
        (poisson([10, 2], [0.8, 1], [3.2, 4]), [13, 4], 6.375019),
        (poisson([10, 6, 2], [0.25, 0.5, 1], [9, 18, 36]), [17, 11, 5], 9.188384),
        (poisson([10, 2, 6], [0.64, 0.8, 1], [2.56, 3.2, 4]), [13, 4, 8], 8.865304),
    ],
)
def test_reference_plans(fields, plan, cost, method):
    result = solved(fields, method, max_evaluations=2000)
    assert (result.solution["leadtimes"], result.objective) == (plan, pytest.approx(cost, abs=1e-6))


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-3), ("yano", 1e-2)])
def test_continuous_reference_plan(method, tolerance):
    result = solved(EXPONENTIAL, method)
    assert result.solution["leadtimes"] == pytest.approx([1.93511, 2.17232, 1.87974], abs=tolerance)
    assert result.objective == pytest.approx(4.411295, abs=tolerance / 200)
    assert result.solution["on_time"][-1] == pytest.approx(0.8, abs=tolerance)


def by_scenarios(values, holding, penalty, plans):
    """The mean cost of each plan over every combination of the equally likely values."""
    scenarios, late, costs = np.array(list(itertools.product(*values))), 0, 0
    for stage in range(len(values)):
        overrun = late + scenarios[:, stage] - plans[:, stage, None]
        late = np.maximum(overrun, 0)
        costs += holding[stage] * (late - overrun) + penalty[stage] * late
    return costs.mean(axis=1)


@pytest.mark.parametrize(
    ("count", "unit", "whole"), [(1, 1, None), (3, 1, None), (3, 0.5, True), (2, 0.5, False), (5, 1, None)]
)
def test_exact_equals_brute_force(count, unit, whole):
    routes, top = set(), 5 if count < 5 else 2
    for seed in range(40 if count < 5 else 16):
        rng = np.random.default_rng(seed)
        values = unit * rng.integers(top + 1, size=(count, 3 if count < 5 else 2))
        holding, penalty = rng.choice([0, 0.3, 1, 3], count), rng.choice([0, 0.2, 1, 9], count) + 3 * (seed % 4 == 0)
        penalty[:-1] *= seed % 5 > 0
        fields = stages([{"observed": own} for own in values], holding.tolist(), penalty.tolist())
        ranges = [np.arange(0, total + 1, 1 if whole else unit) for total in values.max(axis=1).cumsum()]
        best = by_scenarios(values, holding, penalty, np.array(list(itertools.product(*ranges)))).min()
        result = solved(fields | {"whole": whole})
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-9)), seed
        for rule in (solved(fields | {"whole": whole}, method) for method in ("yano", "newsvendor")):
            assert rule.bound - 1e-9 <= best <= rule.objective + 1e-9
        routes.add(result.details["route"])
    assert len(routes) == (1 if count == 1 else 2 if whole else 3)


def test_no_set_of_due_dates_improves_a_longer_line():
    moves = shifts(every_set(9))
    for seed in range(6):
        rng = np.random.default_rng(seed)
        holding = np.linspace(0.5, 1, 9)
        problem = metalot.load("leadtimes", poisson(rng.uniform(1, 30, 9), holding, [*rng.uniform(0.07, 0.6, 8), 9]))
        result = metalot.solve(problem)
        assert (result.status, result.details["route"]) == ("optimal", "descent")
        neighbours = result.solution["leadtimes"] + np.vstack([moves, -moves])
        assert problem.line.costs(neighbours).min() >= result.objective - 1e-9


@pytest.mark.parametrize("fields", ["example", MIXED, MIXED | {"whole": True}, poisson([1e4, 500], [1, 2], [2, 9])])
def test_simulation_confirms_the_convolution(fields):
    problem = metalot.load("leadtimes", fields)
    result = metalot.solve(problem)
    mean, half_width = problem.simulate(result.solution)
    assert result.status == "optimal"
    assert abs(mean - result.objective) < 2 * half_width < 0.05 * mean


def by_quadrature(first, second, holding, penalty, plan):
    """Two stages, the second of them normal or exponential, so that its expected lateness has a closed form."""

    def downstream(late):
        spare = plan[1] - late
        if second.dist.name == "norm":
            over = second.var() * second.pdf(spare) + (second.mean() - spare) * second.sf(spare)
        else:
            over = second.mean() * second.sf(spare) + max(-spare, 0)
        return penalty[0] * late + holding[1] * (over + spare - second.mean()) + penalty[1] * over

    ends = plan[0] + np.array([0, plan[1], 3 * plan[1], 40 * first.std()])
    ends = np.unique(np.minimum(ends, ends[-1]))
    late = sum(
        integrate.quad(lambda time: first.pdf(time) * downstream(time - plan[0]), low, high)[0]
        for low, high in itertools.pairwise(ends)
    )
    waiting = integrate.quad(first.cdf, first.ppf(1e-15), plan[0])[0]
    return holding[0] * waiting + first.cdf(plan[0]) * downstream(0) + late


@pytest.mark.parametrize(
    ("leadtimes", "laws", "holding", "penalty", "optimum"),
    [
        (
            ["normal 1 0.01", "exponential 1000"],
            [stats.norm(1, 0.01), stats.expon(0, 1000)],
            [10, 1e-4],
            [10, 1e-3],
            0.319578,
        ),
        (
            ["exponential 100", "normal 0.1 0.01"],
            [stats.expon(0, 100), stats.norm(0.1, 0.01)],
            [1e-3, 1],
            [0.1, 50],
            1.106440,
        ),
    ],
)
def test_a_narrow_stage_beside_a_wide_one(leadtimes, laws, holding, penalty, optimum):
    fields = stages(leadtimes, holding, penalty)
    results = [solved(fields, method, max_evaluations=100) for method in ("auto", "search", "yano", "newsvendor", "ga")]
    for result in results:
        true = by_quadrature(*laws, holding, penalty, result.solution["leadtimes"])
        assert result.objective == pytest.approx(true, rel=2e-6) and result.bound <= optimum + 1e-6, result.method
    assert (results[0].status, results[0].objective) == ("optimal", pytest.approx(optimum, rel=3e-5))
    assert "coarse for stage" in results[1].notes[0]


@pytest.mark.parametrize("whole", [False, True])
def test_observed_values_with_many_decimals_are_not_rounded(whole):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        values, holding = rng.uniform(0, 5, (2, 4)), rng.choice([0.3, 1, 3], 2)
        penalty = rng.choice([0, 0.2, 9, 1000], 2)
        # Some optimal plan has each due date on a possible completion, or follows from the other due date by one.
        pairs = (values[0][:, None] + values[1]).ravel()
        plans = [(one, two) for one in values[0] for two in [*values[1], *(pairs - one)]]
        plans += [(end - two, two) for end in pairs for two in values[1]]
        plans = np.array(list(itertools.product(range(11), repeat=2)) if whole else plans)
        best = by_scenarios(values, holding, penalty, plans[plans.min(axis=1) >= 0]).min()
        result = solved(stages([{"observed": own} for own in values], holding, penalty) | {"whole": whole})
        true = by_scenarios(values, holding, penalty, np.array([result.solution["leadtimes"]]))[0]
        assert (result.status, result.objective, true) == ("optimal", pytest.approx(best), pytest.approx(best)), seed
        assert result.bound <= best + 1e-9


def test_small_penalties_between_gamma_stages_leave_no_gap():
    fields = stages(["gamma a=4 scale=2", "gamma a=2 scale=1", "gamma a=4 scale=1"], [0.2, 0.5, 1], [0.01, 0.02, 30])
    result = solved(fields)
    assert (result.status, result.optimal_within) == ("optimal", "a gap of 0.1 %") and 0 < result.gap < 2e-4
    assert result.bound < solved(fields, "search", max_evaluations=300).objective


def test_one_observed_stage_is_priced_to_its_last_decimal():
    fields = stages(["observed 3.1234 4.5678 9.8765"], [1], [1000])
    exact, search = solved(fields, "auto"), solved(fields, "search", max_evaluations=100)
    assert (exact.status, exact.objective, search.bound) == ("optimal", pytest.approx(4.0206), pytest.approx(4.0206))


def test_cutting_planes_close_the_gap_before_a_much_narrower_stage():
    result = solved(stages(["uniform 100 100", "exponential 1"], [0.03, 0.5], [0, 4]))
    assert result.status == "optimal" and result.gap < 5e-4


def test_cutting_planes_stay_below_the_optimum_from_any_plan():
    for seed in range(3):
        rng = np.random.default_rng(seed)
        problem = metalot.load("leadtimes", poisson(rng.uniform(1, 9, 3), rng.uniform(0.1, 2, 3), [seed % 2, 0.1, 9]))
        optimum, start = metalot.solve(problem).objective, rng.uniform(0, 15, 3)
        bound = cutting_planes(problem.stages, start, problem.stages.cost(start), 15, 1e-2, Run())[1]
        assert 0 < bound <= optimum * (1 + 1e-9), seed


def test_a_long_discrete_line_with_small_penalties_is_proved():
    fields = poisson([6, 2, 9, 4, 5, 3, 8, 2], np.linspace(0.2, 1, 8), [0.01, 0, 0.05, 0.02, 0, 0.03, 0.01, 20])
    result = solved(fields)
    assert (result.status, result.details["route"]) == ("optimal", "relaxed descent")
    assert result.objective <= solved(fields, "search", max_evaluations=3000).objective + 1e-9


def test_the_strong_bound_nears_the_optimum_where_the_quick_one_does_not():
    problem = metalot.load("leadtimes", NOT_CONVEX)
    optimum = metalot.solve(problem).objective
    assert problem.bound(Run()) < 0.95 * optimum < problem.strong_bound(Run()) <= optimum


def test_a_plan_between_whole_numbers_is_priced_exactly():
    values, plan = [[1, 4], [2, 3]], [2.25, 3.1]
    problem = metalot.load("leadtimes", stages([{"observed": own} for own in values], [1, 2], [3, 5]))
    assert problem.check({"leadtimes": plan}) == pytest.approx(
        by_scenarios(values, [1, 2], [3, 5], np.array([plan]))[0]
    )


def test_one_stage_is_a_newsvendor():
    for leadtime, law in (
        ("weibull_min 1.5 2 3", stats.weibull_min(1.5, 2, 3)),
        ("nbinom 3 0.4", stats.nbinom(3, 0.4)),
    ):
        solution = solved(stages([leadtime], [1], [9])).solution
        assert solution["leadtimes"] == pytest.approx([law.ppf(0.9)], abs=2e-3)
        assert solution["safety_times"] == pytest.approx([law.ppf(0.9) - law.mean()], abs=2e-3)


def test_implied_penalties_recover_those_behind_an_optimal_plan():
    for fields in (EXPONENTIAL, poisson([10, 2, 6], [0.64, 0.8, 1], [2.56, 3.2, 4])):
        plan = solved(fields).solution["leadtimes"]
        today = [stage | {"current": time, "penalty": 0} for stage, time in zip(fields["stages"], plan, strict=True)]
        implied = solved({"stages": today}, "implied").solution
        assert implied["implied_penalties"] == pytest.approx([2.56, 3.2, 4], rel=3e-3 if fields is EXPONENTIAL else 0.5)
        for low, penalty, high in zip(implied["implied_low"], [2.56, 3.2, 4], implied["implied_high"], strict=True):
            assert 0 < low <= penalty <= high


def test_exact_claims_nothing_without_a_proof():
    result = solved(NOT_CONVEX, time_limit=1e-9)
    assert (result.status, result.stopped_by) == ("feasible", "time_limit")
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize(
    ("leadtime", "holding", "complaint"),
    [
        ({"pmf": [0.5, 0.4]}, 1, "must sum to 1"),
        ({"poisson": -1}, 1, "not negative"),
        ({"observed": []}, 1, "a list of numbers"),
        ("gama 2", 1, "neither a distribution"),
        ("gamma b=2", 1, "takes the parameters a, loc, scale"),
        ("cauchy 100", 1, "no finite mean"),
        ("normal 1 5", 1, "is negative with probability"),
        ("poisson four", 1, "cannot read"),
        ("poisson 4", 0, "no leadtime is long enough"),
    ],
)
def test_bad_stages_are_refused(leadtime, holding, complaint):
    with pytest.raises(metalot.InputError, match=f"stages, entry 1.*{complaint}"):
        metalot.load("leadtimes", stages([leadtime], [holding], [4]))
