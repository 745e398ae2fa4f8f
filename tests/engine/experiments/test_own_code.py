"""Users' own problems, methods and operators: they run as they would alone, and are known by their content."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import metalot
from metalot.experiments.batch import ExperimentFile, settings_of
from metalot.experiments.study import Study
from metalot.plugin import Algorithm, Batch, Options, State

BOX = metalot.Real(-2, 2, size=3)
ONCE = '[[methods]]\nmethod = "random"\nmax_evaluations = 3\n'
PROBLEM = "import metalot\n{}\nproblem = metalot.FunctionProblem(f, metalot.Real(0, 1, size=2))\n"


class Strides(Options):
    stride: float = 0.3


class Climber(Algorithm[Strides, State]):
    """steps away from the best point"""

    options_type, state_type, spaces = Strides, State, ("real",)

    def ask(self, fraction):
        if not self.started:
            return Batch(self.first_population(5))
        steps = self.rng.normal(0, self.options.stride, (5, self.space.size))
        return Batch(np.clip(self.state.genomes + steps, -2, 2))

    def tell(self, genomes, scores):
        self.keep_best(genomes, scores, 1)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def objectives(folder):
    return [run["objective"] for run in metalot.read_runs(folder)]


def test_objects_run_as_they_do_alone_and_only_what_changed_runs_again(tmp_path):
    def describe(centre, noise, optimum=None):
        def shifted(x):
            return float(np.sum((x - centre) ** 2))

        problems = {
            "shifted": metalot.FunctionProblem(shifted, BOX, optimum=optimum),
            "peak": metalot.FunctionProblem(lambda x: -abs(x).sum(), BOX, sense="max"),
        }
        methods = [
            {"method": Climber, "stride": 0.2},
            {"method": "ga", "population": 6, "mutation": lambda rows, rng: rows + rng.normal(0, noise, rows.shape)},
        ]
        return {"problems": problems, "methods": [each | {"max_evaluations": 40} for each in methods], "seeds": [4, 5]}

    def new_runs(*arguments):
        return metalot.run_experiment(describe(*arguments), tmp_path, jobs=1).new

    assert new_runs(np.ones(3), 0.1) == 8
    described = describe(np.ones(3), 0.1)
    assert objectives(tmp_path) == [
        metalot.solve(problem, seed=seed, **method).objective
        for problem in described["problems"].values()
        for method in described["methods"]
        for seed in (4, 5)
    ]
    assert {run["name"] for run in metalot.read_runs(tmp_path)} == {"Climber", "ga"}
    assert new_runs(np.ones(3), 0.1, 0) == 0  # new objects of the same content, and an optimum
    assert new_runs(np.zeros(3), 0.2) == 6  # all but Climber on the peak


def test_a_function_may_call_a_cached_one(tmp_path):
    @cache
    def fibonacci(n):
        return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

    problem = metalot.FunctionProblem(lambda x: fibonacci(60), BOX)
    metalot.run_experiment({"problem": problem, "methods": [{"method": "random", "max_evaluations": 3}]}, tmp_path)
    assert objectives(tmp_path) == [1_548_008_755_920]


def test_files_are_known_by_their_content_and_not_their_place(tmp_path, caplog):
    here, there = tmp_path / "here", tmp_path / "there"
    functions = 'problems = ["a.py:problem", {problem = "b.py:problem", depends_on = ["*.txt"]}]\n'
    reader = "import pathlib\ndef f(x): return float(pathlib.Path(__file__).with_name('level.txt').read_text())"
    write(here, {"lib/__init__.py": "", "lib/cost.py": "def f(x): return 1.0\n", "level.txt": "5"})
    write(here, {"a.py": PROBLEM.format("from lib.cost import f"), "b.py": PROBLEM.format(reader)})
    write(here, {"study.toml": functions + ONCE})
    metalot.run_experiment(here / "study.toml", here / "out", jobs=1)
    assert objectives(here / "out") == [1, 5]
    shutil.move(here, there)
    (there / "lib" / "cost.py").write_bytes(b"def f(x): return 1.0\r\n")
    assert metalot.run_experiment(there / "study.toml", there / "out", jobs=1).new == 0
    assert "has changed" not in caplog.text
    write(there, {"lib/cost.py": "def f(x): return 2.0\n", "level.txt": "6"})
    metalot.run_experiment(there / "study.toml", there / "out", jobs=1)
    assert objectives(there / "out") == [2, 6]
    assert "has changed" in caplog.text


def test_an_edit_to_an_installed_plugin_gives_new_runs(cli, tmp_path, monkeypatch):
    toy = Path(__file__).with_name("toy.py").read_text()
    package = {"toy-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: toy\nVersion: 1\n", "toy.py": toy}
    package["toy-1.dist-info/entry_points.txt"] = "[metalot.problems]\ntoy = toy:Toy\n"
    write(site := tmp_path / "site-packages", package)
    write(tmp_path, {"study.toml": 'problem = "toy"\nfields = {size = 2}\nmethods = ["guess"]'})
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    cli("run", "study.toml", "--out", "out")
    write(site, {"toy.py": toy.replace("excess: float = 0.0", "excess: float = 0.0 ").replace("(1 + o", "(3 + o")})
    assert "has changed" in cli("run", "study.toml", "--out", "out").stderr
    assert objectives(tmp_path / "out") == [6]


def test_a_worker_ignores_the_working_directory_and_passes_on_what_a_run_prints(tmp_path):
    stray = "open('ran', 'w').close()"
    function = "def f(x):\n    print('α is', 1)\n    return 1.0"
    write(tmp_path, {"random.py": stray, "json.py": stray, "p.py": PROBLEM.format(function)})
    write(tmp_path, {"study.toml": f'problem = "p.py:problem"\n{ONCE}'})
    command = [sys.executable, "-P", "-m", "metalot", "run", "study.toml", "--out", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and b"\\u03b1 is 1" in done.stderr, done.stderr
    assert not (tmp_path / "ran").exists()


SLOW_TO_COMPILE = """
import time
from numba.extending import overload
from metalot.plugin import compiled

def one(): ...

@overload(one)
def _slowly():
    time.sleep(4)
    return lambda: 1.0

@compiled
def kernel(value):
    return value + one()

def f(x):
    return kernel(x[0])
"""


def test_compilation_is_off_the_clock_and_its_cache_serves_a_plain_import(tmp_path):
    method = '[[methods]]\nmethod = "random"\npopulation = 1\nmax_evaluations = 20\ntime_limit = 3\ntimeout = 3.5'
    write(
        tmp_path, {"slow.py": PROBLEM.format(SLOW_TO_COMPILE), "study.toml": f'problem = "slow.py:problem"\n{method}'}
    )
    assert metalot.run_experiment(tmp_path / "study.toml", tmp_path / "out").failures == []
    (run,) = metalot.read_runs(tmp_path / "out")
    assert (run["evaluations"], run["stopped_by"]) == (20, "max_evaluations")
    program = "import slow; assert slow.f([1.0]) == 2"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


@pytest.mark.parametrize("naming", ["study.toml", "instance.json", "options.toml"])
@pytest.mark.parametrize("start", [metalot.run_experiment, metalot.tune])
def test_code_that_a_file_names_can_be_forbidden(naming, start, tmp_path):
    rule, is_tuning = "rules.py:rule", start is metalot.tune
    instance = {"periods": 3, "rule": rule if naming == "instance.json" else "silver-meal"}
    options = 'method = "ga"\nmax_evaluations = 5\n' + f'mutation = "{rule}"' * (naming == "options.toml")
    study = 'problem = "worst-case"\ninstances = ["instance.json"]\nreference = {options = "options.toml"}\n'
    study += 'method = "ga"\n' if is_tuning else 'methods = ["ga"]\n'
    study += f'fields = {{rule = "{rule}"}}' * (naming == "study.toml")
    write(tmp_path, {"instance.json": json.dumps(instance), "options.toml": options, "study.toml": study})
    write(tmp_path, {"rules.py": f"open({str(tmp_path / 'ran')!r}, 'w').close()\ndef rule(demand): return True"})
    with pytest.raises(metalot.InputError, match=f"{naming}: names the Python code"):
        start(tmp_path / "study.toml", tmp_path / "out", allow_code=False)
    assert not (tmp_path / "ran").exists() and not (tmp_path / "out").exists()


def test_each_problem_has_its_own_instances_and_tables_are_joined_beside_the_file(study_file, tmp_path):
    study_file("")
    write(
        tmp_path, {"items.csv": "item,demand\nbolt,5\nnut,7\n", "costs.csv": "item,holding,setup\nnut,2,1\nbolt,1,1\n"}
    )
    study = """
        methods = ["exact"]
        generator = { seed = [1, 2] }
        problems.toy = "toy.py:Toy"
        [problems.parts]
        problem = "jrp"
        instances = ["items.csv"]
        fields = { join = "costs.csv", major_setup = 9 }
    """
    write(tmp_path, {"study.toml": study})
    metalot.run_experiment(tmp_path / "study.toml", tmp_path / "out", jobs=1)
    runs = list(metalot.read_runs(tmp_path / "out"))
    assert [run["instance"] for run in runs] == ["toy: seed=1", "toy: seed=2", "parts: items.csv"]
    assert [run["objective"] for run in runs] == pytest.approx([1, 2, (2 * 11 * 19) ** 0.5])


def square(x):
    return float(x @ x)


def test_ranges_are_factors_and_partial_operators_have_names():
    def shift(rows, rng, by):
        return rows + by

    grid = {"mutation": [partial(shift, by=1), partial(shift, by=2)], "population": range(10, 12)}
    study = Study(
        {"problem": "els", "generator": {"seed": range(2)}, "methods": [{"method": "ga", "grid": grid}]}, ExperimentFile
    )
    assert [case.name for case in study.cases()] == ["seed=0", "seed=1"]
    assert [setting.name.rpartition(".")[2] for setting in settings_of(study)][1:3] == [
        "shift(by=1) population=11",
        "shift(by=2) population=10",
    ]


BITS, BOWL = metalot.FunctionProblem(sum, metalot.Binary(5)), metalot.FunctionProblem(square, BOX)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problems": {"bowl": BOWL, "bits": BITS}, "methods": [Climber]}, "Climber does not fit bits"),
        ({"methods": ["de", {"method": "ga", "crossover": "pmx"}]}, "entry 2: ga does not fit"),
        ({"methods": [{"method": "de", "grid": {"population": [10, 2.5]}}]}, "population"),
        ({"methods": [{"method": "ga", "mutation": lambda rows: rows}]}, "ga does not fit square: mutation"),
        ({"reference": "exact"}, "reference.*unknown method 'exact'"),
        ({"problems": [square]}, "a plain function needs its space"),
        ({"problems": [BOWL, BOWL]}, "'square' comes twice"),
        ({"problems": [{"function": square, "space": BOX, "sence": "max"}]}, "did you mean 'sense'"),
        ({"problems": []}, "one or more"),
        ({"problem": BOWL}, "not both"),
        ({"depends_on": ["no such file"]}, "no file matches"),
    ],
)
def test_what_must_fail_is_refused_before_the_first_run(changes, message, tmp_path):
    with pytest.raises(metalot.InputError, match=message):
        metalot.run_experiment({"problems": [BOWL], "methods": ["de"], **changes}, tmp_path / "out")
    assert not (tmp_path / "out").exists()
