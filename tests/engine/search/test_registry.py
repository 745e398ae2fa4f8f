"""A user's own method runs wherever one of ours does."""

import json
import sys

import numpy as np
import pytest

import metalot
from metalot import registry
from metalot.catalogue import ensure_method_fits, methods_of
from metalot.plugin import Algorithm, Batch, Encoding, Instance, Method, Options, Outcome, Problem
from tests.engine.functions.cases import bowl

SOURCE = '''
from metalot.plugin import Algorithm, Batch, Options, State

class Draws(Options):
    count: int = 7

class Sampler(Algorithm[Draws, State]):
    """draws at random"""
    options_type = Draws
    def ask(self, fraction):
        return Batch(self.encoding.sample(self.options.count, self.rng))
    def tell(self, genomes, scores):
        self.keep_best(genomes, scores, 1)
    def details(self):
        return {"count": self.options.count}

class Half(Algorithm):
    def ask(self, fraction): ...

number = 3
'''
BITS = metalot.Binary(8)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package that declares the sampler, and a broken method, as entry points."""
    (tmp_path / "samplers.py").write_text(SOURCE)
    (info := tmp_path / "samplers-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: samplers\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[metalot.methods]\nsampler = samplers:Sampler\nbroken = nowhere:Nothing\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    registry.installed.cache_clear()
    yield __import__("samplers")
    sys.modules.pop("samplers")
    registry.installed.cache_clear()


@pytest.mark.parametrize("form", ["class", "file", "entry point"])
def test_each_form_of_a_method_runs_on_functions_problems_and_by_ask_and_tell(form, installed):
    method = {"class": installed.Sampler, "file": "samplers.py:Sampler", "entry point": "sampler"}[form]
    options = {"count": 5, "seed": 1, "max_evaluations": 23}
    results = [
        metalot.minimize(bowl, BITS, method, **options),
        metalot.solve(metalot.load("jrp", "example"), method, **options),
    ]
    for result in results:
        assert (result.evaluations, result.details["count"]) == (23, 5)
        assert result.method == ("Sampler" if form == "class" else method)
    assert len(metalot.Optimizer(BITS, method, **options).ask()) == 5


def test_the_command_line_takes_a_file(cli, tmp_path):
    (tmp_path / "mine.py").write_text(SOURCE)
    done = cli("solve", "jrp", "example", "-m", "mine.py:Sampler", "-o", "count=3", "--max-evaluations", 10, "--json")
    assert json.loads(done.stdout)["details"]["count"] == 3


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("samplers.py:Half", "Half must define tell"),
        ("samplers.py:number", "must be a subclass of metalot.plugin.Algorithm"),
        ("broken", "'broken' .* does not load"),
        ("samplr", "did you mean 'sampler'"),
        (print, "must be a name or a subclass"),
    ],
)
def test_what_is_no_method_is_refused(method, message, installed):
    with pytest.raises(metalot.InputError, match=message):
        metalot.minimize(bowl, BITS, method)


def test_a_broken_method_does_not_hide_the_others(installed, caplog):
    assert methods_of(metalot.FunctionProblem)["sampler"].summary == "draws at random"
    assert "'broken'" in caplog.text


@pytest.mark.parametrize("batch", [None, np.zeros((2, 8)), Batch(np.zeros(8)), Batch(np.zeros((0, 8)))], ids=repr)
def test_a_malformed_batch_names_the_method(batch):
    class Careless(Algorithm):
        def ask(self, fraction):
            return batch

        def tell(self, genomes, scores):
            pass

    with pytest.raises(metalot.InputError, match=r"Careless\.ask: must return a Batch"):
        metalot.minimize(bowl, BITS, Careless)


def test_a_misfit_shows_before_anything_is_evaluated():
    problem = metalot.FunctionProblem(lambda x: 1 / 0, metalot.Permutation(4))
    ensure_method_fits(problem, "ga", {"population": 4})
    for method, options in (("cmaes", {}), ("ga", {"crossover": "sbx"}), ("ga", {"population": 0})):
        with pytest.raises(metalot.InputError):
            ensure_method_fits(problem, method, options)


@pytest.mark.parametrize(
    ("space", "options", "method"),
    [
        (metalot.Real(0, 1, 3), {}, "portfolio"),
        (metalot.Real(0, 1, 3), {"population": 8}, "de"),
        (metalot.Real(0, 1, 3), {"crossover": "blend"}, "ga"),
        (metalot.Integer(0, 5, 3), {"weight": 0.5}, "de"),
        (BITS, {"population": 8}, "ga"),
    ],
)
def test_auto_with_options_of_ga_or_de_means_that_method(space, options, method):
    assert metalot.minimize(bowl, space, max_evaluations=20, **options).method == method
    solved = metalot.solve(metalot.FunctionProblem(bowl, space), max_evaluations=20, **options)
    assert (solved.method, solved.details["chosen"]) == ("auto", method)


class Needle(Problem[Instance]):
    """only all ones cost nothing"""

    class Flat(Encoding):
        space, default_evaluations = metalot.Binary(40), 50

        def evaluate(self, population):
            return 2.0 - population.all(axis=1)

        def decode(self, genome):
            return {"bits": genome}

    class Own(Options):
        generations: int = 0

    name = "needle"
    methods = {
        "rule": Method(lambda problem, options, run: Outcome({"bits": [1] * 40}), "all ones", baseline=True),
        "own": Method(lambda problem, options, run: Outcome(None, details=dict(options)), "has generations", Own),
        "bounding": Method(lambda problem, options, run: Outcome({"bits": [0]}, bound=0.25), "", brings_bound=True),
        "lying": Method(lambda problem, options, run: Outcome({"bits": [0]}, objective=1.0), ""),
    }

    def encoding(self, options, run):
        return self.Flat()

    def check(self, solution):
        return 2.0 - all(solution["bits"])

    def bound(self, run):
        return 0.5


def test_auto_gives_way_to_a_better_baseline_and_says_so():
    result = metalot.solve(Needle(Instance()), seed=1)
    assert (result.objective, result.bound, result.details["chosen"]) == (1, 0.5, "rule") and "rule" in result.notes[0]


def test_a_method_that_brings_a_bound_spares_the_problems_own():
    assert metalot.solve(Needle(Instance()), "bounding").bound == 0.25


def test_a_plugins_own_option_comes_before_a_keyword_of_the_same_name():
    assert metalot.solve(Needle(Instance()), "own", generations=4).details == {"generations": 4}


def test_a_wrong_claim_fails_the_check():
    with pytest.raises(metalot.CheckError, match=r"reports 1\.0, but the check gives 2\.0"):
        metalot.solve(Needle(Instance()), "lying")


def test_the_bundled_classes_can_be_imported_from_their_package():
    from metalot import algorithms

    assert algorithms.GeneticAlgorithm is algorithms.ALGORITHMS["ga"]
    assert issubclass(algorithms.CmaEs, algorithms.Algorithm) and not hasattr(algorithms, "Absent")
