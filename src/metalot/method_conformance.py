"""The conformance suite for search methods. A method's test module needs only a subclass:

class TestMyMethod(metalot.testing.MethodConformance):
    method = MyMethod
"""

import itertools
import math
import random
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from metalot.algorithms.base import Algorithm
from metalot.catalogue import MethodChoice
from metalot.errors import ObjectiveError
from metalot.functions.optimizer import Optimizer
from metalot.functions.problem import minimize
from metalot.result import Result, plain
from metalot.search.method import find_algorithm
from metalot.spaces import Binary, Choice, Integer, Mixed, Permutation, Real, Space, Subset

__all__ = ["MethodConformance"]

_USUAL: tuple[Space, ...] = (
    Real([-5, 0, 1e-3], [5, 1, 10], log=[False, False, True]),
    Integer([-9, 0, 3, 0], [9, 40, 3, 5]),
    Binary(14),
    Permutation(7),
    Choice([3, -1, 8, 0], size=6),
    Subset(14, 4),
    Mixed(rate=Real(0, 1), units=Integer(2, 20, step=2), kind=Choice([5, 1]), on=Binary(2), order=Permutation(3)),
)
# Single genes, single points and no bounds.
_ODD: tuple[Space, ...] = (
    Real(2, 2),
    Real([-np.inf, 0], np.inf, start=1, scale=2),
    Integer(0, 0),
    Binary(1),
    Permutation(1),
    Choice([7]),
    Subset(3, 3),
    Mixed(kind=Choice([2, 4]), sites=Subset(4, 1)),
)

Cost = Callable[[np.ndarray], float]


def _numbers(point: Any) -> np.ndarray:
    return np.hstack(list(point.values()) if isinstance(point, dict) else [point]).astype(float)


def _bowl(numbers: np.ndarray) -> float:
    return float(((numbers - np.arange(len(numbers)) % 3 * 0.6) ** 2).sum())


def _failing_after(count: int) -> Cost:
    calls = itertools.count()

    def cost(numbers: np.ndarray) -> float:
        if next(calls) >= count:
            raise RuntimeError("stop here")
        return _bowl(numbers)

    return cost


class _Watched:
    """A function of points that keeps what it saw and gave. With `several`, it has a second objective."""

    def __init__(self, several: bool, cost: Cost = _bowl) -> None:
        self.several, self.cost = several, cost
        self.points: list[Any] = []
        self.costs: list[float] = []

    def __call__(self, point: Any) -> float | list[float]:
        numbers = _numbers(point)
        self.costs.append(self.cost(numbers))
        self.points.append(plain(point))
        return [self.costs[-1], float(np.abs(numbers - 1).sum())] if self.several else self.costs[-1]


_REFERENCES: dict[tuple[type, Space, bool], tuple[Result, _Watched]] = {}


def _global_random_state() -> list[Any]:
    return plain([random.getstate(), np.random.get_state()])  # noqa: NPY002


class MethodConformance:
    """What the engine promises of every search method, as tests for pytest. Only `method` must be set.

    The tests run on small spaces of each kind that the method declares in its `spaces`.
    """

    method: ClassVar[MethodChoice]
    """A registered name, `file.py:Class`, or an Algorithm class."""
    options: ClassVar[Mapping[str, Any]] = {}
    """The method's options for every search."""
    evaluations: ClassVar[int] = 233
    """The budget of each search. It should reach well beyond the first population."""
    thorough: ClassVar[bool] = True
    """Without it, only budgets and checkpoints are tested on every kind of space, and the rest on one."""

    @property
    def _kind(self) -> type[Algorithm]:
        return find_algorithm(self.method)

    def _cases(self, spaces: tuple[Space, ...] = _USUAL) -> Iterator[tuple[Space, bool]]:
        """Each space that the method takes, and whether to give it several objectives."""
        fitting = [space for space in spaces if space.kind in self._kind.spaces]
        yield from ((space, bool(self._kind.multi_objective)) for space in fitting)
        if self._kind.multi_objective is None:
            yield from ((space, True) for space in fitting[:1])

    def _some_cases(self) -> list[tuple[Space, bool]]:
        cases = list(self._cases())
        return cases if self.thorough else [case for case in cases if case[1] == cases[0][1]][-1:]

    def _keywords(self, several: bool, **changes: Any) -> dict[str, Any]:
        usual = {"seed": 1, "max_evaluations": self.evaluations, "objectives": 2 if several else None}
        return {**usual, **self.options, **changes}

    def _search(self, space: Space, several: bool, cost: Cost = _bowl, **changes: Any) -> tuple[Result, _Watched]:
        watched = _Watched(several, cost)
        return minimize(watched, space, self.method, **self._keywords(several, **changes)), watched

    def _reference(self, space: Space, several: bool) -> tuple[Result, _Watched]:
        """The plain search on a space, which several tests compare with."""
        key = (type(self), space, several)
        if key not in _REFERENCES:
            _REFERENCES[key] = self._search(space, several)
        return _REFERENCES[key]

    def test_the_method_and_its_options_are_described(self) -> None:
        assert self._kind.__doc__, "the method's class needs a docstring"
        assert next(self._cases(), None), f"`spaces` names no kind of space: {self._kind.spaces}"
        for name, field in self._kind.options_type.model_fields.items():
            assert field.description, f"the option {name} needs a docstring"

    def test_it_spends_its_budget_inside_the_space_and_returns_the_best_point(self) -> None:
        for space, several in self._cases(_USUAL + _ODD):
            result, watched = self._reference(space, several)
            assert result.evaluations == len(watched.costs) <= self.evaluations, f"miscounted on {space}"
            ended_itself = result.stopped_by != "max_evaluations"
            assert ended_itself or result.evaluations == self.evaluations, f"left some of the budget on {space}"
            assert _best(result) == min(watched.costs), f"the result on {space} is not the best point"
            space.genomes(watched.points, "the method's points")

    def test_a_budget_may_end_within_the_first_batch(self) -> None:
        for budget in (1, 3):
            result, watched = self._search(*next(self._cases()), max_evaluations=budget)
            assert result.evaluations == len(watched.costs) == budget

    def test_a_seed_alone_fixes_the_search(self) -> None:
        for space, several in self._some_cases():
            before = _global_random_state()
            first, again = self._reference(space, several)[1].points, self._search(space, several)[1].points
            assert first == again, f"one seed gave two searches on {space}; draw only from self.rng"
            assert before == _global_random_state(), "the global random state changed; draw only from self.rng"

    def test_ask_and_tell_takes_the_same_path(self) -> None:
        for space, several in self._some_cases():
            optimizer, watched = Optimizer(space, self.method, **self._keywords(several)), _Watched(several)
            while not optimizer.done:
                optimizer.tell([watched(point) for point in optimizer.ask()])
            assert watched.points == self._reference(space, several)[1].points, f"ask and tell differs on {space}"

    def test_a_checkpoint_resumes_exactly(self) -> None:
        for space, several in self._cases():
            whole = self._reference(space, several)[1].points
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "search.npz")
                with suppress(ObjectiveError):
                    self._search(space, several, _failing_after(len(whole) * 2 // 3), checkpoint=path)
                result, rest = self._search(space, several, checkpoint=path)
            # The first call may only confirm that the function is the same.
            same = rest.points[1:] == whole[len(whole) + 1 - len(rest.points) :] and result.evaluations == len(whole)
            assert same, f"the search on {space} resumes on another path; keep all that changes in self.state"

    def test_workers_do_not_change_the_result(self) -> None:
        space, several = next(self._cases())
        alone, shared = (self._search(space, several, restarts=2, jobs=jobs)[0] for jobs in (1, 2))
        assert plain(alone.solution) == plain(shared.solution)

    def test_it_begins_with_the_starts(self) -> None:
        for space, several in self._some_cases():
            start = space.each_point(space.sample(1, np.random.default_rng(5)))[0]
            seen = self._search(space, several, starts=[start], max_evaluations=min(self.evaluations, 20))[1].points
            found = any(np.allclose(_numbers(point), _numbers(start)) for point in seen)
            assert found, f"the start on {space} was not evaluated; begin with self.first_population"

    def test_it_bears_flat_huge_infinite_and_missing_values(self) -> None:
        def patchy(numbers: np.ndarray) -> float:
            return (math.nan, math.inf, 1e300, _bowl(numbers))[int(_bowl(numbers) * 997) % 4]

        for space, several in self._some_cases():
            for cost in (patchy, lambda _: 0.0, lambda _: math.nan):
                result, watched = self._search(space, several, cost)
                assert _best(result) == min(filter(math.isfinite, watched.costs), default=None), f"on {space}"
                space.genomes(watched.points, "the method's points")

    def test_a_feasible_point_beats_a_cheaper_one_that_is_not(self) -> None:
        def excess(point: Any) -> float:
            return 0.7 - _bowl(_numbers(point)) * 997 % 1

        for space, several in self._some_cases():
            result, watched = self._search(space, several, constraints=excess)
            feasible = [cost for cost, point in zip(watched.costs, watched.points, strict=True) if excess(point) <= 0]
            assert not feasible or _best(result) == min(feasible), f"on {space}"

    def test_it_takes_back_repaired_points(self) -> None:
        for space, several in self._some_cases():
            only = space.each_point(space.sample(1, np.random.default_rng(5)))[0]
            result, _ = self._search(space, several, repair=lambda _, only=only: only)
            assert math.isclose(_best(result) or 0.0, _bowl(_numbers(only))), f"on {space}"

    def test_islands_exchange_genomes_if_it_says_that_it_migrates(self) -> None:
        for space, several in self._some_cases() if self._kind.migrates else []:
            budget = 2 * self.evaluations
            result, watched = self._search(space, several, islands=2, migration_interval=1, max_evaluations=budget)
            assert _best(result) == min(watched.costs), f"on {space}"


def _best(result: Result) -> float | None:
    """The least first objective."""
    front = (result.solution or {}).get("front")
    return result.objective if front is None else min(row[0] for row in front)
