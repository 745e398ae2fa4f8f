"""`metalot.attack`, on a plugin that the engine knows nothing of, and on `els`."""

import json
import os
import signal
import time

import numpy as np
import pytest

import metalot
from metalot import InputError, ObjectiveError
from metalot.adversary.duel import Duel
from metalot.adversary.panel import Panel
from metalot.adversary.ranges import ranges_for
from metalot.adversary.sides import Side
from metalot.plugin import Method, Outcome
from metalot.run import Run
from tests.engine.adversary.knapsack import BASE, VARY, Knapsack, attack, best_take, greedy, in_order, shuffled


def ratio(fields, method="greedy"):
    problem = metalot.load(Knapsack, json.loads(json.dumps(fields)))
    return metalot.solve(problem, "exact").objective / metalot.solve(problem, method).objective


def test_greedy_is_caught_near_its_known_worst_case():
    result = attack(max_evaluations=3000)
    # One light item of the best density keeps out one that fills the knapsack, so the ratio is at most its size.
    assert 7 < result.objective <= 8
    assert result.objective == ratio(result.solution["instance"])
    assert (result.evaluations, result.details["proved"], result.stopped_by) == (3000, True, "max_evaluations")
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("rule", ["silver-meal", "part-period"])
def test_a_rule_is_caught_near_its_proved_supremum(rule):
    supremum = metalot.solve(metalot.load("worst-case", rule=rule, periods=5), "exact", uncapped=False).objective
    base = {"demand": [0.5] * 5, "setup": 1, "holding": 1}
    result = metalot.attack("els", base, rule, vary={"demand": (0.0, 1.0)}, max_evaluations=3000, seed=1)
    assert 0.98 * supremum <= result.objective <= supremum * (1 + 1e-9)


def test_shrinking_leaves_short_numbers_and_keeps_the_figure():
    vary = {"value": (1.0, 100.0), "weight": (1.0, 8.0)}
    found, shrunk = attack(vary=vary, shrink=False), attack(vary=vary)
    assert found.objective == found.details["found"] == shrunk.details["found"]
    assert shrunk.objective >= 0.999 * found.objective
    assert len(json.dumps(shrunk.solution["instance"])) < 0.7 * len(json.dumps(found.solution["instance"]))


def test_a_function_is_attacked_like_a_method_and_cannot_change_the_instance():
    def vandal(goods, factor):
        solution = greedy(goods)
        goods.value[:] *= factor
        return solution

    assert attack(vandal, options={"factor": 2}).objective == attack().objective


@pytest.mark.parametrize("method", [shuffled, "shuffled"])
def test_a_random_method_is_confirmed_on_fresh_seeds(method):
    result = attack(method, max_evaluations=100, fresh_seeds=12)
    problem = metalot.load(Knapsack, result.solution["instance"])
    values = [metalot.solve(problem, "shuffled", seed=seed).objective for seed in result.details["seeds"]]
    assert len(set(result.details["seeds"])) == 12
    assert result.objective == pytest.approx(metalot.solve(problem, "exact").objective / np.mean(values))
    assert result.details["standard_error"] > 0


def test_chance_that_shows_only_away_from_the_base_is_noticed():
    def moody(problem, _, run):
        goods = problem.instance
        return Outcome(greedy(goods) if goods.value.tolist() == BASE["value"] else shuffled(goods, run.rng))

    kind = type("Moody", (Knapsack,), {"methods": {**Knapsack.methods, "moody": Method(moody, "")}})
    assert len(metalot.attack(kind, BASE, "moody", vary=VARY, max_evaluations=100, seed=1).details["seeds"]) == 20


def test_the_seeds_of_the_confirmation_are_used_for_nothing_else():
    draws = []

    def noted(goods, rng):
        draws.append(rng.random())
        return greedy(goods)

    attack(noted, max_evaluations=40, fresh_seeds=5)
    assert len(set(draws[-5:])) == 5 and not set(draws[-5:]) & set(draws[:-5])


def test_the_effort_of_a_search_is_its_evaluations_to_the_optimum():
    options = {"max_evaluations": 200, "population": 4}
    result = attack("ga", measure="effort", options=options, max_evaluations=30, seeds=1, fresh_seeds=3)
    problem = metalot.load(Knapsack, result.solution["instance"])
    target = metalot.solve(problem, "exact").objective
    runs = [metalot.solve(problem, "ga", seed=seed, target=target, **options) for seed in result.details["seeds"]]
    assert result.objective == pytest.approx(np.mean([run.evaluations for run in runs]))


def test_the_effort_of_a_method_that_counts_nothing_is_its_time():
    result = attack("exact", measure="effort", max_evaluations=20)
    assert result.details["measure"] == "seconds" and result.objective > 0


def test_objectives_below_zero_have_a_difference_but_no_ratio():
    base = BASE | {"fee": 1000}
    result = attack(base=base, max_evaluations=50)
    assert (result.solution, result.status, result.details["skipped"]) == (None, "unknown", {"undefined": 50})
    assert "difference" in " ".join(result.notes)
    result = attack(base=base, measure="difference")
    assert result.objective == result.solution["rival"]["objective"] - result.solution["method"]["objective"] > 0


def test_a_rival_without_a_proof_is_said_to_be_so():
    result = attack(lambda goods: in_order(goods, range(4)), against="greedy")
    assert result.objective > 2 and not result.details["proved"]


@pytest.mark.parametrize("constraint", [lambda goods: goods.value.sum() <= 30, lambda goods: goods.value.sum() - 30])
def test_constraints_hold_for_every_instance_that_is_returned(constraint):
    result = attack(constraints=constraint, keep=3)
    assert all(sum(each["instance"]["value"]) <= 30 for each in result.details["kept"])
    assert result.objective > 1.5 and result.details["skipped"]["constraint"] > 0


def test_a_constraint_that_raises_is_the_callers_error():
    with pytest.raises(ObjectiveError, match="constraints: <lambda> raised AttributeError"):
        attack(constraints=lambda goods: goods.price)


def test_invalid_and_infeasible_instances_are_skipped_and_counted():
    result = attack(vary={"weight": (3, 9), "capacity": (-4, 9)})
    assert result.details["skipped"]["invalid"] and result.details["skipped"]["infeasible"]
    assert not result.details["failed"] and result.objective == ratio(result.solution["instance"])


def crashing(goods):
    return greedy(goods) if goods.value.max() < 90 else 1 / 0


def overloading(goods):
    return greedy(goods) if goods.value.max() < 90 else {"take": [1, 1, 1, 1]}


def silent(goods):
    return greedy(goods) if goods.value.max() < 90 else None


@pytest.mark.parametrize(("method", "kind"), [(crashing, "crash"), (overloading, "check"), (silent, "no solution")])
def test_a_failure_is_a_finding_with_its_instance(method, kind):
    result = attack(method)
    (finding,) = result.details["failures"]
    assert (finding["kind"], finding["method"]) == (kind, method.__name__)
    assert max(finding["instance"]["value"]) >= 90 and finding["count"] == result.details["failed"]
    assert result.objective > 1 and any("Finding" in note for note in result.notes)


def test_a_false_proof_is_a_finding():
    (finding,) = attack("exact", against="boastful").details["failures"]
    assert (finding["kind"], finding["method"]) == ("proof", "boastful") and ratio(finding["instance"]) > 1


def test_a_method_that_kills_its_worker_or_hangs_is_a_finding():
    def fragile(goods):
        if goods.capacity == 9:
            os._exit(1)
        time.sleep(600 * (goods.capacity == 10))
        return {"take": [1, 0, 0, 0]}

    base = metalot.load(Knapsack, BASE)
    duel = Duel(base, Side(base, fragile, {}, ""), Side(base, "exact", {}, ""), "ratio", [])
    panel = Panel(duel, ranges_for(base, {"capacity": (8, 10)}), timeout=2)
    verdicts = panel.judge(np.array([[9.0], [8.0], [10.0]]), [0], Run())
    panel.close()
    assert [each.failure and each.failure["kind"] for each in verdicts] == ["crash", None, "timeout"]


def test_kept_instances_differ_and_carry_their_own_figures():
    kept = attack(keep=6).details["kept"]
    assert len({json.dumps(each["instance"]) for each in kept}) == 6
    assert all(each["objective"] == ratio(each["instance"]) > 1 for each in kept)


def test_workers_do_not_change_the_result():
    alone, together = attack(crashing), attack(crashing, jobs=2)
    assert (alone.solution, alone.details) == (together.solution, together.details)


def test_an_interrupted_attack_has_a_witness_and_resumes_to_the_same_end(tmp_path):
    calls = []

    def pressing(goods):
        calls.append(None)
        if len(calls) == 150:
            signal.raise_signal(signal.SIGINT)
        return crashing(goods)

    saving = {"checkpoint": tmp_path / "attack.npz", "keep": 3}
    cut = attack(pressing, **saving)
    assert cut.stopped_by == "interrupt" and cut.evaluations < 150 and cut.objective == ratio(cut.solution["instance"])
    resumed, whole = attack(pressing, **saving, seed=None), attack(pressing, keep=3)
    assert (resumed.solution, resumed.details, resumed.seed) == (whole.solution, whole.details, 1)
    with pytest.raises(InputError, match="another search"):
        attack(pressing, **saving, vary={"value": (1, 50)})


@pytest.mark.parametrize(
    ("budget", "reason"),
    [
        ({"target": 2}, "target"),
        ({"stagnation": 50}, "stagnation"),
        ({"generations": 3}, "generations"),
        ({"time_limit": 0.2}, "time_limit"),
        ({"callback": lambda progress: progress.evaluations > 60}, "callback"),
    ],
)
def test_budgets(budget, reason):
    result = attack(**budget, max_evaluations=10**7)
    assert result.stopped_by == reason and (reason != "target" or result.objective >= 2)


def test_a_method_that_the_clock_cuts_short_is_not_blamed():
    class Patient(Knapsack):
        def wait(self, options, run):
            while self.instance.value[0] != 6 and not run.expired():
                time.sleep(0.005)
            return Outcome({"take": best_take(self.instance) * (not run.expired())})

        methods = {**Knapsack.methods, "patient": Method(wait, "")}

    result = metalot.attack(Patient, BASE, "patient", vary=VARY, measure="difference", time_limit=0.2, seed=1)
    assert result.stopped_by == "time_limit" and not result.objective


def test_a_constraint_may_mix_truths_numbers_and_arrays():
    mixed = attack(constraints=lambda goods: (goods.value[0] > 50, goods.weight[0] - 6))
    assert mixed.solution["instance"]["value"][0] > 50
    nested = attack(constraints=lambda goods: (50 - goods.value[0], goods.weight - 6))
    assert max(nested.solution["instance"]["weight"]) <= 6


def endless(problem, _, run):
    while not run.expired():
        time.sleep(0.01)
    return Outcome(greedy(problem.instance))


class SlowKnapsack(Knapsack):
    methods = Knapsack.methods | {"endless": Method(endless, "")}


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_time_limit_ends_a_method_that_is_slow_on_the_base(jobs):
    result = metalot.attack(SlowKnapsack, BASE, "endless", vary=VARY, time_limit=0.1, jobs=jobs)
    assert (result.evaluations, result.stopped_by) == (0, "time_limit")
