import json
from typing import Annotated, Literal

import numpy as np
import pytest
from pydantic import Field

import metalot
from metalot.experiments.search_space import Candidate, Parameter, Space, nested
from metalot.experiments.study import Study
from metalot.experiments.tuner.arena import gain_interval
from metalot.experiments.tuner.racing import Racing, Rules
from metalot.experiments.tuner.tuning_file import Tunable, TuningFile
from metalot.experiments.tuning import Tuning
from metalot.plugin import Algorithm, Batch, Options, State

SPACE = """
[options]
max_evaluations = 400
[space]
population = { low = 4, high = 200, log = true }
selection = ["tournament", "random"]
"selection.size" = { low = 2, high = 6, when = { selection = "tournament" } }
"""
TOP = 'method = "ga"\nreference = "exact"\nseeds = [1, 2]\nbatch = 4\ntrials = '


def test_tuning_gains_resumes_and_writes_options_that_solve_and_run_take(study_file, cli, tmp_path):
    metalot.tune(study_file(SPACE, 24, TOP + "4"), tmp_path / "out", jobs=1)
    path = study_file(SPACE, 24, TOP + "10")
    resumed, unbroken = metalot.tune(path, tmp_path / "out", jobs=1), metalot.tune(path, tmp_path / "other", jobs=2)
    assert resumed == unbroken
    assert resumed.gained and resumed.pruned and resumed.interval[0] > 0
    assert not set(resumed.training_instances) & set(resumed.held_out_instances)
    solved = json.loads(cli("solve", "toy.py:Toy", "--set", "size=1", "--options", "out/options.toml", "--json").stdout)
    assert resumed.options.items() <= solved["options"].items()
    metalot.run_experiment(study_file('[[methods]]\noptions = "out/options.toml"'), tmp_path / "run", jobs=1)
    assert resumed.options.items() <= next(metalot.read_runs(tmp_path / "run"))["options"].items()


def test_tuning_says_when_nothing_was_gained(study_file, cli):
    path = study_file("[space]\nexcess = { low = 0.1, high = 1.0 }", 6, 'method = "guess"\ntrials = 3')
    assert "Nothing was gained" in cli("tune", path, "--out", "out", "--jobs", 1).stdout


def test_the_verdict_tells_a_loss_from_a_doubt():
    def verdict(low, high):
        return Tuning("ga", {}, 0, 1, (low, high), low > 0, 5, 0, 0, ["a"], ["b"]).verdict()

    assert "did worse" in verdict(-2, -1) and "for certain" in verdict(-2, 1) and "Nothing" not in verdict(1, 2)


class Knobs(Options):
    stride: Annotated[float, Field(gt=0)] = 0.01
    children: Annotated[int, Field(ge=1)] = 10
    share: Annotated[float, Field(ge=0, le=1)] = 0.5
    mood: Literal["calm", "wild"] = "calm"
    note: str = ""


class Creeper(Algorithm[Knobs, State]):
    """takes steps that are too short by default"""

    options_type, state_type, spaces = Knobs, State, ("real",)

    def ask(self, fraction):
        if not self.started:
            return Batch(np.full((1, 3), 1.0))
        return Batch(self.state.genomes + self.rng.normal(0, self.options.stride, (self.options.children, 3)))

    def tell(self, genomes, scores):
        self.keep_best(genomes, scores, 1)


SPHERE = {"function": lambda x: (x * x).sum(axis=1), "space": metalot.Real(-9, 9, size=3), "vectorized": True}
ONE_FUNCTION = {"problems": {"sphere": SPHERE | {"optimum": 0}}, "options": {"max_evaluations": 60}}


def space_of(**keys):
    return Tunable(Study(ONE_FUNCTION | keys, TuningFile)).space


def test_a_users_method_is_tuned_on_one_function_by_its_declared_options(tmp_path):
    tuned = metalot.tune(ONE_FUNCTION | {"method": Creeper, "runs": 200}, tmp_path, jobs=1)
    assert tuned.gained and tuned.method is Creeper and tuned.options["stride"] > 0.03
    assert tuned.measure == "rank" and "held-out seeds" in tuned.verdict()
    assert not set(tuned.training_instances) & set(tuned.held_out_instances)
    assert sum(trial["runs"] for trial in tuned.history) == tuned.runs <= 200
    assert next(iter(tuned.importance)) in ("stride", "children")
    assert json.loads((tmp_path / "tuning.json").read_text())["history"] == tuned.history
    page = metalot.write_report(tmp_path).read_text(encoding="utf-8")
    assert "history</h2>" in page and "Which parameters mattered" in page


def test_the_method_is_a_choice_and_a_gain_shows_on_a_few_functions(tmp_path):
    def shifted(centre):
        return SPHERE | {"function": lambda x: ((x - centre) ** 2).sum(axis=1), "optimum": 0}

    space = {"method": [Creeper, "de"], "stride": {"low": 0.001, "high": 0.01}, "population": {"low": 5, "high": 10}}
    problems = {f"at {centre}": shifted(centre) for centre in range(-5, 0)}
    tuning = {"problems": problems, "space": space, "trials": 8, "options": {"max_evaluations": 100}}
    tuned = metalot.tune(tuning, tmp_path, jobs=1)
    assert "only for these instances" in tuned.verdict()
    assert (tuned.method, tuned.gained) == ("de", True) and "stride" not in tuned.options


def test_the_space_follows_from_declared_options():
    found = {
        each.key: each.choices or (each.low, each.high, each.whole) for each in space_of(method=Creeper).parameters
    }
    assert found == {
        "method": [Creeper],
        "stride": (0.001, 0.1, False),
        "children": (2, 50, True),
        "share": (0, 1, False),
        "mood": ["calm", "wild"],
    }
    found = {each.key: each for each in space_of(method="ga", options={"population": 9}).parameters}
    assert "sbx" in found["crossover"].choices and "pmx" not in found["crossover"].choices
    assert "population" not in found


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"population": {"low": 10.5, "high": 20}}, "space, population"),
        ({"crossover_rate": {"low": 0.5, "high": 1.5}}, "space, crossover_rate"),
        ({"scheme": {"low": 1, "high": 2}}, "space, scheme"),
        ({"crossover": ["sbx", "pmx"]}, "space, crossover.*does not fit"),
        (
            {"selection": ["tournament", "rank"], "selection.size": {"low": 2, "high": 4}},
            "space, selection.size.*unknown parameter",
        ),
        ({"populaton": [10, 20]}, "did you mean 'population'"),
        ({"elite": {"low": 1, "high": 2, "when": {"scheme": "generational"}}}, "depends on 'scheme'"),
        ({"population": {"low": 20, "high": 10}}, "low must be at most high"),
        ({"method": ["ga", "gomea", "exact"]}, "gomea does not fit|unknown method 'exact'"),
    ],
)
def test_a_space_that_must_fail_is_refused_before_the_first_run(space, message, tmp_path):
    with pytest.raises(metalot.InputError, match=message):
        metalot.tune(ONE_FUNCTION | {"method": "ga", "space": space}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_range_takes_the_type_of_its_option():
    given = {"population": {"low": 10.0, "high": 20.0}, "crossover_rate": {"low": 0, "high": 1}}
    chosen = space_of(method="ga", space=given).candidate(np.full(3, 0.5)).chosen
    assert (repr(chosen["population"]), chosen["crossover_rate"]) == ("15", 0.5)


def test_the_parameter_of_a_users_operator_is_tuned():
    def jitter(rows, rng, mean, sigma):
        return rows + rng.normal(mean, sigma, rows.shape)

    given = {"mutation": [jitter], "mutation.mean": [0], "mutation.sigma": {"low": 0, "high": 1}}
    chosen = space_of(method="ga", space=given).candidate(np.full(4, 0.5)).chosen
    assert nested(chosen)["mutation"] == {"name": jitter, "mean": 0, "sigma": 0.5}


def race(seed, runs, cost):
    """A race over six numbers without any solving, and the sizes of the batches that it asked for."""

    def evaluate(wanted):
        batches.append(len(wanted))
        return [cost(trial.chosen) + block % 5 * 100 + 0.05 * noise.normal() for trial, block in wanted]

    noise, batches = np.random.default_rng(seed), []
    space = Space([Parameter("method", "method", {}, ["m"]), *(Parameter(name, name, {}) for name in "abcdef")], {})
    racing = Racing(space, [block % 5 for block in range(60)], evaluate, Rules(np.inf, runs, 8, None, seed))
    racing.search([Candidate(np.full(7, 0.9), dict.fromkeys("abcdef", 0.9), ())])
    return racing, batches


@pytest.mark.parametrize("seed", range(3))
def test_races_close_in_on_the_best_setting_and_find_what_matters(seed):
    def cost(chosen):
        return abs(chosen["a"] - 0.2) + abs(chosen["b"] - 0.7) + abs(chosen["c"] - 0.4)

    racing, batches = race(seed, 400, cost)
    assert cost(racing.elites[0].chosen) < 0.15
    assert sum(racing.importance()[name] for name in "abc") > 0.65
    assert 380 <= sum(batches) == racing.runs <= 400
    assert np.mean(batches) >= 8  # the runs that workers can share
    assert np.median([len(trial.costs) for trial in racing.trials]) <= len(racing.elites[0].costs) / 4


@pytest.mark.parametrize("runs", [20, 21, 33, 57])
def test_a_small_budget_is_kept_and_failures_never_win(runs):
    racing, _ = race(1, runs, lambda chosen: np.inf if chosen["a"] < 0.5 else chosen["b"])
    assert racing.runs <= runs and racing.elites[0].chosen["a"] >= 0.5


def test_a_few_ranks_that_agree_prove_no_gain():
    assert gain_interval(np.ones(3), "rank")[0] < 0 < gain_interval(np.ones(8), "rank")[0]
