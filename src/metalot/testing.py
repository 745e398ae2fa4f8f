"""The conformance suite. A plugin's test module needs only a subclass:

class TestKnapsack(metalot.testing.Conformance):
    problem = "knapsack"
"""

import json
import math
import pickle
import random
import tempfile
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from metalot.catalogue import find_method, methods_of
from metalot.errors import InputError
from metalot.loading import generate, instance_document, load
from metalot.problem import Problem
from metalot.result import Result, plain
from metalot.run import Run
from metalot.scores import to_scores
from metalot.solving import AGREEMENT, solve

__all__ = ["Conformance"]


class Conformance:
    """What the engine expects of every problem, as tests for pytest."""

    # A registered name, `file.py:name`, or a Problem class.
    problem: ClassVar[Any]
    # Data of small instances that `exact` proves quickly, as dicts or paths. The default is the example.
    instances: ClassVar[list[Any]] = ["example"]
    evaluations: ClassVar[int] = 300

    def problems(self) -> list[Problem[Any]]:
        return [load(self.problem, source) for source in self.instances]

    def search(self, problem: Problem[Any], method: str = "search", **options: Any) -> Result:
        return solve(problem, method, seed=1, max_evaluations=self.evaluations, **options)

    def test_fields_and_methods_are_described(self) -> None:
        kind = type(self.problems()[0])
        assert kind.summary(), "the problem's class needs a docstring"
        for name, field in kind.instance_type.model_fields.items():
            assert field.description, f"the field {name} needs a docstring"
        for name, method in methods_of(kind).items():
            assert method.summary, f"the method {name} needs a summary"

    def test_the_example_loads(self) -> None:
        kind = type(self.problems()[0])
        assert kind.example is None or isinstance(load(kind, kind.example), kind)

    def test_instances_survive_json_and_the_trip_to_a_worker(self) -> None:
        import cloudpickle

        for problem in self.problems():
            stored = json.loads(json.dumps(instance_document(problem), allow_nan=False))
            assert instance_document(load(type(problem), stored)) == stored
            assert instance_document(pickle.loads(cloudpickle.dumps(problem))) == stored

    def test_bad_fields_are_refused_by_name(self) -> None:
        problem = self.problems()[0]
        fields = problem.instance.to_dict()
        faults = [("no_such_field", 1)] + [(name, bad) for name in fields for bad in (math.nan, [[None]])]
        for name, bad in faults:
            try:
                load(type(problem), {**fields, name: bad})
            except InputError as error:
                assert name in str(error), f"the error for {name} = {bad} does not name the field: {error}"
            else:
                assert name == "labels", f"{name} = {bad} was accepted"

    def test_evaluation_is_pure_and_agrees_with_the_check(self) -> None:
        for problem in self.problems():
            options = find_method(type(problem), "search").options_for(type(problem))()
            encoding, rng = problem.encoding(options, Run(seed=1)), np.random.default_rng(1)
            starts, drawn = encoding.starts(rng), encoding.sample(12, rng)
            population = drawn if starts is None else np.vstack([starts.astype(drawn.dtype), drawn])
            population = encoding.repair(population, rng)
            assert np.array_equal(encoding.space.confine(population), population), "genomes leave the space"
            before = population.copy()
            scores = to_scores(encoding.evaluate(population), 1.0)
            assert np.array_equal(population, before), "evaluate changed its argument"
            alone = to_scores(encoding.evaluate(population[-1:]), 1.0)
            assert np.allclose(alone[0], scores[-1]), "a genome's value depends on the rest of the population"
            for genome, (violation, value) in zip(population, scores, strict=True):
                if not violation and math.isfinite(value) and not problem.noisy:
                    checked = problem.check(plain(encoding.decode(genome)))
                    assert _close(checked, value), f"evaluate gives {value}, and check {checked}"

    def test_search_keeps_its_budget_and_repeats_with_a_seed(self) -> None:
        for problem in self.problems():
            state = random.getstate(), np.random.get_state()[1].tolist()  # type: ignore[index]  # noqa: NPY002
            first, second = self.search(problem), self.search(problem, jobs=2)
            assert first.evaluations <= self.evaluations
            assert (first.objective, first.solution) == (second.objective, second.solution)
            assert state == (random.getstate(), np.random.get_state()[1].tolist())  # type: ignore[index]  # noqa: NPY002

    def test_no_method_beats_a_proof_or_a_bound(self) -> None:
        for problem in self.problems():
            results = []
            for name in ("auto", "search", "ga", "annealing", "random", *type(problem).methods):
                try:
                    results.append(self.search(problem, name))
                except InputError:
                    assert name not in ("auto", "search", "exact"), f"{name} must take every valid instance"
            solved = [result for result in results if result.status in ("optimal", "feasible")]
            assert solved, "no method found a solution"
            sign = 1 if problem.sense == "min" else -1
            best = sign * min(sign * (result.objective or 0.0) for result in solved)
            for result in results:
                json.dumps(result.to_dict(), allow_nan=False)
                if result.bound is not None and not problem.noisy:
                    holds = sign * result.bound <= sign * best or _close(result.bound, best)
                    assert holds, f"{result.method} gives the bound {result.bound}, but {best} is feasible"

    def test_a_time_limit_that_is_over_at_once_gives_a_result(self) -> None:
        problem = self.problems()[0]
        for name in {"auto", "search", "exact"} & methods_of(type(problem)).keys():
            assert solve(problem, name, seed=1, time_limit=1e-9).status != "infeasible"

    def test_tables_and_plot_can_be_made(self) -> None:
        from metalot.report.plots import save_plot

        problem = self.problems()[0]
        result = self.search(problem)
        assert result.solution is not None, "search found no solution"
        for table in problem.tables(result.solution):
            assert len({len(column) for column in table.columns.values()}) == 1, f"{table.title} is ragged"
        with tempfile.TemporaryDirectory() as folder:
            save_plot(Path(folder, "plot.svg"), problem, result)
            assert Path(folder, "plot.svg").stat().st_size

    def test_the_generator_follows_its_seed(self) -> None:
        kind = type(self.problems()[0])
        if kind.generator:
            first, again, other = (instance_document(generate(kind, seed=seed)) for seed in (1, 1, 2))
            assert first == again != other


def _close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=AGREEMENT, abs_tol=AGREEMENT)
