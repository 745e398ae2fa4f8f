"""The conformance suite. A plugin's test module needs only a subclass:

class TestKnapsack(metalot.testing.Conformance):
    problem = "knapsack"
"""

import json
import math
import os
import pickle
import random
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from metalot import trials
from metalot.catalogue import find_method, methods_of
from metalot.errors import InputError
from metalot.loading import generate, instance_document, load
from metalot.method_conformance import MethodConformance
from metalot.problem import Problem
from metalot.result import Result, plain
from metalot.run import Run
from metalot.scores import to_scores
from metalot.solving import AGREEMENT, solve

__all__ = ["Conformance", "MethodConformance"]

_FACTORS = (1e-6, 1e6, 1e-3, 1e3, 1 / 7, 60.0)
_FAULTS_SHOWN = 5


class Conformance:
    """What the engine expects of every problem, as tests for pytest. Only `problem` must be set.

    The environment variable METALOT_CONFORMANCE_SCALE multiplies the number of generated cases.
    """

    problem: ClassVar[Any]
    """A registered name, `file.py:name`, or a Problem class."""
    instances: ClassVar[list[Any]] = ["example"]
    """Data of small instances that `exact` proves quickly, as dicts or paths."""
    evaluations: ClassVar[int] = 300
    """The budget of each search."""
    cases: ClassVar[int] = 4
    """How many cases to generate. They are in turn plain, tight, mixed, and both mixed and tight."""
    designs: ClassVar[Sequence[Mapping[str, Any]]] = ({},)
    """Options of the problem's generator that give small instances. Without a generator, `instances` are varied."""
    mixed: ClassVar[Sequence[str]] = ()
    """Fields whose entries may differ by orders of magnitude, or be zero."""
    decades: ClassVar[int] = 6
    """How many orders of magnitude to spread those entries over."""
    capacities: ClassVar[Sequence[str]] = ()
    """Fields to scale down together, until the instance is about to be refused or proved infeasible."""
    units: ClassVar[Mapping[str, str]] = {}
    """Each field's unit, as in "money / quantity / time". The optimum must survive rescaling each dimension named."""
    objective_unit: ClassVar[str] = "money"
    """The unit of the objective."""
    tolerance: ClassVar[float | None] = None
    """The share by which two objectives may differ. By default it is 1e-6, and noisy ones are not compared."""
    optimality_gap: ClassVar[float] = 0
    """The gap within which the problem calls a result optimal, and by which two optima may therefore differ."""
    seconds: ClassVar[float] = 5
    """The time limit of each method on a generated case."""

    def problems(self) -> list[Problem[Any]]:
        return [load(self.problem, source) for source in self.instances]

    def search(self, problem: Problem[Any], method: str = "search", **options: Any) -> Result:
        return solve(problem, method, seed=1, max_evaluations=self.evaluations, **options)

    def draw(self, rng: np.random.Generator) -> dict[str, Any]:
        """The fields of one case, before they are mixed or tightened. Override it to draw your own.

        Args:
            rng: The case's own random numbers.
        """
        if not self._kind.generator:
            return load(self._kind, self.instances[rng.integers(len(self.instances))]).instance.to_dict()
        design = self.designs[int(rng.integers(len(self.designs)))]
        return generate(self._kind, seed=int(rng.integers(2**31)), **design).instance.to_dict()

    def rescaled(self, fields: dict[str, Any], dimension: str, factor: float) -> dict[str, Any]:
        """The same instance with every amount of `dimension` times `factor`. Override it where `units` cannot say.

        Args:
            fields: The instance.
            dimension: A name from `units`, such as "money".
            factor: What its amounts are multiplied by.
        """
        powers = {name: trials.powers(unit).get(dimension, 0) for name, unit in self.units.items()}
        return trials.times(fields, {name: factor**power for name, power in powers.items()})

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
                if not violation and math.isfinite(value) and not (problem.noisy or problem.approximated):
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
            assert any(map(trials.is_solved, results)), "no method found a solution"
            json.dumps([result.to_dict() for result in results], allow_nan=False)
            faults = list(self._disagreements(results))
            assert not faults, faults[0]

    def test_methods_agree_on_generated_cases(self) -> None:
        def faults(number: int, fields: dict[str, Any]) -> Iterator[str]:
            yield from self._disagreements(self._results(fields, ("auto", "search", *self._kind.methods)))

        self._on_every_case(faults)

    def test_the_units_do_not_change_the_answer(self) -> None:
        dimensions = sorted({name for unit in self.units.values() for name in trials.powers(unit)})

        def faults(number: int, fields: dict[str, Any]) -> Iterator[str]:
            (original,) = self._results(fields, ["auto"])
            for turn, dimension in enumerate(dimensions, number + number // 4):
                factor = _FACTORS[turn % len(_FACTORS)]
                other = self.rescaled(fields, dimension, factor)
                if self._loaded(other) is None:
                    continue
                change = factor ** trials.powers(self.objective_unit).get(dimension, 0)
                label = f"with {dimension} times {factor:g}"
                try:
                    results = [trials.converted(one, change, label) for one in self._results(other, ["auto", "search"])]
                except Exception as error:
                    error.add_note(f" {label}")
                    raise
                yield from trials.contradictions([original, *results], self._tolerance)
                yield from trials.different_optima(original, results[0], self._tolerance + self.optimality_gap)

        if dimensions:
            self._on_every_case(faults)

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

    @cached_property
    def _kind(self) -> type[Problem[Any]]:
        return type(self.problems()[0])

    @property
    def _tolerance(self) -> float:
        return self.tolerance or (math.inf if self._kind.noisy else AGREEMENT)

    def _loaded(self, fields: dict[str, Any]) -> Problem[Any] | None:
        try:
            return load(self._kind, fields)
        except InputError:
            return None

    def _fits(self, fields: dict[str, Any]) -> bool:
        problem = self._loaded(fields)
        return problem is not None and not problem.infeasibility()

    def _case(self, number: int) -> dict[str, Any]:
        """A variant that the problem refuses is drawn again, since a clear refusal is no fault."""
        rng = np.random.default_rng(number)
        for _ in range(50):
            fields = self.draw(rng)
            if number % 4 >= 2:
                fields = trials.mixed(fields, self.mixed, self.decades, rng)
            if number % 2 and self.capacities:
                fields = trials.tightened(fields, self.capacities, self._fits, rng)
            if self._loaded(fields) is not None:
                return fields
        raise AssertionError(f"case {number}: the problem refused 50 draws in a row, the last being {fields}")

    def _on_every_case(self, faults_of: Callable[[int, dict[str, Any]], Iterator[str]]) -> None:
        count, faults = round(self.cases * float(os.environ.get("METALOT_CONFORMANCE_SCALE", 1))), []
        for number in range(count):
            fields = self._case(number)
            try:
                fault = next(faults_of(number, fields), None)
            except Exception as error:
                fault = f"{type(error).__name__}: {error}{''.join(getattr(error, '__notes__', ()))}"
            if fault:
                faults.append(f"case {number}: {fault}\n{json.dumps(plain(fields))}")
        assert not faults, "\n".join([f"{len(faults)} of {count} cases fail", *faults[:_FAULTS_SHOWN]])

    def _results(self, fields: dict[str, Any], methods: Sequence[str]) -> list[Result]:
        problem, results = load(self._kind, fields), []
        for name in dict.fromkeys(methods):
            try:
                results.append(self.search(problem, name, time_limit=self.seconds))
            except Exception as error:
                if name in ("auto", "search") or not isinstance(error, InputError):
                    error.add_note(f" (in {name})")
                    raise
        return results

    def _disagreements(self, results: list[Result]) -> Iterator[str]:
        """`results` start with that of auto."""
        baselines = [name for name, method in self._kind.methods.items() if method.baseline]
        yield from trials.contradictions(results, self._tolerance)
        yield from trials.silent_losses(results[0], results[1:], baselines, self._tolerance)


def _close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=AGREEMENT, abs_tol=AGREEMENT)
