"""`metalot.attack`, on a plugin that the engine knows nothing of, and on `els`."""

import json
import os
import signal
import time

import numpy as np
import pytest

import metalot
from metalot import Binary, InputError, ObjectiveError
from metalot.adversary.duel import Duel
from metalot.adversary.panel import Panel
from metalot.adversary.ranges import ranges_for
from metalot.adversary.sides import Side
from metalot.cli.main import program
from metalot.plugin import Amount, Encoding, Instance, Method, Outcome, Problem, Series, Values, require
from metalot.registry import installed
from metalot.run import Run

BASE = {"value": [6, 5, 4, 3], "weight": [5, 3, 3, 2], "capacity": 8}
VARY = {"value": (1, 100), "weight": (1, 8)}


class Goods(Instance):
    axis = "item"
    value: Series
    weight: Series
    capacity: Amount
    fee: float = 0


class Choices(Encoding):
    def __init__(self, goods):
        self.goods, self.space = goods, Binary(len(goods.value))

    def evaluate(self, population):
        excess = np.maximum(population @ self.goods.weight - self.goods.capacity, 0)
        return Values(population @ self.goods.value - self.goods.fee, excess)

    def decode(self, genome):
        return {"take": genome}

    def starts(self, rng):
        return np.zeros((1, self.space.size))


def best_take(goods):
    takes = np.arange(2 ** len(goods.value))[:, None] >> np.arange(len(goods.value)) & 1
    return takes[np.where(takes @ goods.weight <= goods.capacity, takes @ goods.value, -1).argmax()]


def in_order(goods, order):
    take, room = [0] * len(order), goods.capacity
    for item in order:
        if goods.weight[item] <= room:
            take[item], room = 1, room - goods.weight[item]
    return {"take": take}


def greedy(goods):
    return in_order(goods, np.argsort(-goods.value / np.maximum(goods.weight, 1e-9), kind="stable"))


def shuffled(goods, rng):
    return in_order(goods, rng.permutation(len(goods.value)))


class Knapsack(Problem[Goods]):
    name = "knapsack"
    sense = "max"
    instance_type = Goods
    methods = {
        "exact": Method(lambda problem, *_: Outcome({"take": best_take(problem.instance)}, proved=True), ""),
        "greedy": Method(lambda problem, *_: Outcome(greedy(problem.instance)), ""),
        "shuffled": Method(lambda problem, _, run: Outcome(shuffled(problem.instance, run.rng)), ""),
        "boastful": Method(lambda problem, *_: Outcome(greedy(problem.instance), proved=True), ""),
    }

    def encoding(self, options, run):
        return Choices(self.instance)

    def check(self, solution):
        require(self.instance.weight @ solution["take"] <= self.instance.capacity, "too heavy")
        return self.instance.value @ solution["take"] - self.instance.fee

    def infeasibility(self):
        return "nothing fits" if self.instance.weight.min() > self.instance.capacity else None


def attack(method="greedy", base=BASE, **keywords):
    return metalot.attack(Knapsack, base, method, **{"vary": VARY, "seed": 1, "max_evaluations": 300, **keywords})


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


def test_without_ranges_the_amounts_vary_around_the_base():
    result = attack(vary=None)
    assert result.details["ranges"] == {"value": [0, 12], "weight": [0, 10], "capacity": [4, 16]}
    assert result.notes[0].startswith("Varied: value from 0 to 12 (4 real numbers)")


@pytest.mark.parametrize(
    ("problem", "vary", "field", "expected"),
    [
        ("els", {"setup": (1, 9)}, "setup", 9),
        ("els", {"setup.*": (1, 9)}, "setup", [9] * 12),
        ("els", {"setup": (0, list(range(12)))}, "setup", list(range(12))),
        ("els", {"setup.2": (1, 9)}, "setup", [400, 9] + [400] * 10),
        ("els", {"receipts": (0, 2.5)}, "receipts", [2.5] * 12),
        ("clsp", {"demand": (0, 7)}, "demand", [[7] * 8] * 4),
        ("pricing-dynamic", {"shelf_life": (1.0, 3.5)}, "shelf_life", 3),
    ],
)
def test_numbers_series_and_matrices_vary(problem, vary, field, expected):
    ranges = ranges_for(metalot.load(problem, "example"), vary)
    assert ranges.fields(ranges.upper)[field] == expected


def test_numbers_inside_a_list_of_parts_vary():
    base = metalot.load("leadtimes", "example")
    ranges = ranges_for(base, {"stages.holding": (1, 2), "stages.4.penalty": (5, 50)})
    stages = metalot.load("leadtimes", ranges.fields(ranges.upper)).instance.stages
    assert [(stage.holding, stage.penalty) for stage in stages] == [(2, 0.5), (2, 1), (2, 2), (2, 50)]
    assert ranges.base_fields == base.instance.to_dict()


@pytest.mark.parametrize("problem", installed())
def test_every_problem_suggests_ranges_that_hold_its_example(problem):
    base = metalot.load(problem, "example")
    ranges = ranges_for(base, "max_demand" if problem == "worst-case" else None)
    assert metalot.load(problem, ranges.fields(ranges.start)).instance.to_dict() == base.instance.to_dict()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"vary": {"vaule": (0, 1)}}, "did you mean 'value'"),
        ({"vary": {"value": (5, 1)}}, "low end lies above"),
        ({"vary": {"value": 5}}, "two numbers"),
        ({"vary": {"value": "ab"}}, "two numbers"),
        ({"vary": {"value": (0, np.inf)}}, "finite"),
        ({"vary": {"value": (0, [1, 2])}}, "shape"),
        ({"vary": {"value": (3, 3)}}, "nothing to search"),
        ({"vary": {"value.5": (0, 1)}}, "from 1 to 4"),
        ({"vary": {"value": (0, 1), "value.2": (0, 1)}}, "same numbers"),
        ({"vary": {"labels": (0, 1)}}, "no numbers"),
        ({"vary": ["fee"]}, "suggests no range"),
        ({"method": "greddy"}, "did you mean 'greedy'"),
        ({"method": lambda: None}, "must take the instance"),
        ({"method": 3}, "must be a name"),
        ({"options": {"depth": 1}}, "unknown option 'depth'"),
        ({"options": {"seed": 1}}, "setting of the attack itself"),
        ({"measure": "gap"}, "unknown measure"),
        ({"keep": -1}, "keep"),
        ({"constraints": 3}, "functions of an instance"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(InputError, match=message):
        attack(**keywords)


def command(*words):
    with pytest.raises(SystemExit) as ended:
        program(["attack", "els", "--set", "demand=5,5,5,5", "--set", "setup=10", "--set", "holding=1", *words])
    return ended.value.code


def test_the_command_writes_instances_that_an_experiment_takes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "def plan(item):\n    assert item.demand[0] < 9\n    return {'production': item.demand}\n"
    )
    words = ["-m", "mine.py:plan", "--vary", "demand=0:9", "--max-evaluations", "200", "--seed", "1", "--keep", "3"]
    assert command(*words, "--out", "worst.json", "--plot", "worst.svg") == 0
    shown = capsys.readouterr().out
    assert "which is proved optimal" in shown and "Finding" in shown and (tmp_path / "worst.svg").is_file()
    witness = metalot.load("els", "worst.json")
    assert f"ratio {40 / metalot.solve(witness, 'exact').objective:.6g}" in shown
    assert metalot.load("els", "worst/failures/failure-1.json").instance.demand[0] == 9
    assert len([metalot.load("els", path) for path in tmp_path.glob("worst/*.json")]) == 3


def test_the_command_prints_json_and_fails_without_a_witness(capfd):
    assert command("-m", "bmy", "--vary", "setup=-9:-1", "--max-evaluations", "20", "--json") == 1
    assert json.loads(capfd.readouterr().out)["details"]["skipped"] == {"invalid": 20}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name the method"),
        (["-m", "bmy", "--vary", "demand=0-9"], "FIELD=LOW:HIGH"),
        (["-m", "bmy", "--out", "worst.csv"], "must end in .json"),
    ],
)
def test_bad_flags(words, message):
    with pytest.raises(InputError, match=message):
        command(*words)


def test_a_constraint_may_mix_truths_numbers_and_arrays():
    mixed = attack(constraints=lambda goods: (goods.value[0] > 50, goods.weight[0] - 6))
    assert mixed.solution["instance"]["value"][0] > 50
    nested = attack(constraints=lambda goods: (50 - goods.value[0], goods.weight - 6))
    assert max(nested.solution["instance"]["weight"]) <= 6


def test_a_loaded_base_must_be_of_the_named_problem():
    base = metalot.load(Knapsack, BASE)
    assert attack(base=base).objective == attack().objective
    with pytest.raises(InputError, match="instance of knapsack, not of els"):
        metalot.attack("els", base, "greedy")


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
