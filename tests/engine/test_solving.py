"""What `solve` makes of a method's answer: the check, the bound, the status and the refusals."""

import json
import pickle
import sys

import numpy as np
import pytest

import metalot
from metalot import CheckError, InputError
from metalot.comparing import compare_methods
from metalot.plugin import Encoding, Instance, Method, Outcome, Problem, require
from metalot.warming import warm_up


class Bits(Encoding):
    space = metalot.Binary(4)

    def evaluate(self, population):
        return 10.0 + population.sum(axis=1)

    def decode(self, genome):
        return {"value": 10.0 + genome.sum()}


def answering(value=12.0, baseline=False, **fields):
    return Method(lambda *_: Outcome({"value": value}, **fields), "a fixed answer", baseline=baseline)


def refusing(*_):
    raise InputError("takes no such instance")


def toy(quick_bound=None, sense="min", **methods):
    """A problem whose solutions are the numbers from 10 up, each costing itself."""

    class Toy(Problem):
        name = "toy"

        def encoding(self, options, run):
            return Bits()

        def check(self, solution):
            require(solution["value"] >= 10, "the value is below 10")
            return solution["value"]

        def bound(self, run):
            return quick_bound

    Toy.methods, Toy.sense = methods, sense
    return Toy(Instance())


def test_an_infeasible_solution_is_blamed_on_its_method():
    with pytest.raises(CheckError, match="toy: the solution of rule is not feasible: the value is below 10"):
        metalot.solve(toy(rule=answering(9.0)), "rule")


@pytest.mark.parametrize(("sense", "bound"), [("min", 12.001), ("max", 11.999)])
def test_a_bound_past_a_solution_is_a_fault(sense, bound):
    with pytest.raises(CheckError, match="cuts off a solution of 12"):
        metalot.solve(toy(bound, sense, rule=answering()), "rule")


def test_a_bound_past_a_solution_by_rounding_proves_it():
    result = metalot.solve(toy(12 + 1e-10, rule=answering()), "rule")
    assert (result.status, result.bound, result.gap) == ("optimal", 12, 0)


@pytest.mark.parametrize(
    ("sense", "own", "quick", "tighter"), [("min", 9, 6, 9), ("min", 6, 9, 9), ("max", 15, 18, 15)]
)
def test_the_tighter_of_two_bounds_counts(sense, own, quick, tighter):
    result = metalot.solve(toy(quick, sense, rule=answering(bound=own)), "rule")
    assert (result.status, result.bound, result.gap) == ("feasible", tighter, 0.25)


@pytest.mark.parametrize("useless", [np.nan, np.inf, -np.inf])
def test_a_bound_that_is_not_finite_is_no_bound(useless):
    result = metalot.solve(toy(useless, rule=answering()), "rule")
    assert (result.bound, result.gap) == (None, None)


@pytest.mark.parametrize(
    ("kind", "exact", "bound"),
    [
        ("none", answering(10.0, proved=True), None),
        ("quick", answering(10.0, proved=True), 5),
        ("exact", answering(10.0, proved=True), 10),
        ("exact", answering(11.0, bound=8), 8),
        ("exact", answering(11.0, proved=True, optimal_within="odd numbers"), 5),
    ],
)
def test_the_kind_of_bound(kind, exact, bound):
    assert metalot.solve(toy(5, rule=answering(), exact=exact), "rule", bound=kind).bound == bound


def test_a_proof_within_a_class_names_it_and_keeps_the_bound_of_all_solutions():
    result = metalot.solve(toy(6, exact=answering(proved=True, optimal_within="even numbers")), "exact")
    assert (result.status, result.optimal_within, result.bound) == ("optimal", "even numbers", 6)


def test_a_proved_infeasibility_runs_no_method():
    problem = toy(rule=Method(refusing, "never runs"))
    problem.infeasibility = lambda: "week 3 is short"
    result = metalot.solve(problem, "rule")
    assert (result.status, result.solution, result.notes, result.tables()) == (
        "infeasible",
        None,
        ["week 3 is short"],
        {},
    )


def test_auto_passes_over_a_baseline_that_refuses_the_instance():
    problem = toy(picky=Method(refusing, "refuses", baseline=True), worse=answering(baseline=True))
    result = metalot.solve(problem, max_evaluations=200, seed=1)
    assert (result.objective, result.details["chosen"]) == (10, "search")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"jobs": 0}, "jobs: must be at least 1, or -1"),
        ({"callback": 3}, "callback: must be a function"),
        ({"seed": -1}, "seed: must be greater than or equal to 0"),
        ({"time_limit": float("nan")}, "time_limit: must be a finite number"),
        ({"max_evaluations": 2.5}, "max_evaluations: must be a valid integer"),
        ({"seed": [1]}, "seed: must be a valid integer"),
        ({"bound": "tight"}, "bound: must be 'quick', 'exact' or 'none'"),
        ({"method": "rul"}, "unknown method 'rul'.*rule"),
        ({"method": "ga", "islands": 2, "restarts": 2}, "either restarts or islands"),
        ({"method": "ga", "population": 10**9}, "population"),
        ({"method": "cmaes"}, "needs a space that is .* but this one is binary"),
        ({"method": "nsga2"}, "two or more objectives"),
    ],
)
def test_bad_settings_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        metalot.solve(toy(rule=answering()), **{"method": "rule", **keywords})


def test_a_name_is_no_problem():
    with pytest.raises(InputError, match=r"needs a problem from metalot\.load, not str"):
        metalot.solve("els")


def test_scipys_bounds_get_a_hint():
    with pytest.raises(InputError, match=r"give a space, such as Real\(lower, upper\)"):
        metalot.minimize(np.sum, [(0, 1), (0, 1)])


def test_a_drawn_seed_repeats_the_run():
    first = metalot.minimize(np.sum, metalot.Real(0, 1, size=3), "ga", max_evaluations=150)
    again = metalot.minimize(np.sum, metalot.Real(0, 1, size=3), "ga", max_evaluations=150, seed=first.seed)
    assert again.solution == first.solution


def test_a_result_gives_tables_and_frames_until_it_is_copied(monkeypatch):
    result = metalot.solve(toy(rule=answering()), "rule")
    assert result.tables() == {"Solution": {"name": ["value"], "value": [12]}}
    assert result.frames()["Solution"]["value"].tolist() == [12]
    with pytest.raises(InputError, match="lost its problem"):
        pickle.loads(pickle.dumps(result)).tables()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="needs pandas"):
        result.frames()


def test_a_comparison_shares_its_best_bound_and_leaves_out_a_rule_that_refuses(caplog):
    picky = Method(refusing, "refuses", baseline=True)
    rules = {"picky": picky, "rule": answering(baseline=True), "fussy": picky}
    results = compare_methods(toy(5, exact=answering(10.0, proved=True), **rules), {"max_evaluations": 200, "seed": 1})
    assert {name: (each.status, each.bound) for name, each in results.items()} == {
        "rule": ("feasible", 10),
        "search": ("optimal", 10),
        "exact": ("optimal", 10),
    }
    assert "Left out picky, fussy: takes no such instance" in caplog.text


def test_a_comparison_raises_the_refusal_of_the_named_method():
    with pytest.raises(InputError, match="takes no such instance"):
        compare_methods(toy(picky=Method(refusing, "refuses")), {"method": "picky"})


def test_warming_up_runs_every_method_and_bears_a_refusal():
    ran = []
    counted = Method(lambda *_: ran.append(1) or Outcome({"value": 10.0}), "counts its calls")
    problem = toy(picky=Method(refusing, "refuses"), rule=counted)
    assert warm_up(problem) and ran == [1]
    assert not warm_up(type(problem)), "the class has neither an example nor a generator"


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 99}, "reads checkpoint formats up to 2, not 99"), ({"islands": [{}]}, "the checkpoint is damaged")],
)
def test_a_checkpoint_from_the_future_or_without_its_state_is_refused_and_kept(change, message, tmp_path):
    path = tmp_path / "search.npz"
    settings = {"max_evaluations": 150, "seed": 1, "checkpoint": path}
    metalot.solve(toy(), "ga", **settings)
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(arrays["header"].tobytes()) | change
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    before = path.read_bytes()
    with pytest.raises(InputError, match=message):
        metalot.solve(toy(), "ga", **settings)
    assert path.read_bytes() == before
