"""Ask and tell, for callers who own the loop."""

from types import SimpleNamespace
from typing import Any, Literal

import numpy as np

from metalot.algorithms import ALGORITHMS
from metalot.encoding import Values
from metalot.errors import InputError, unknown
from metalot.functions.problem import Function, FunctionProblem
from metalot.result import Result, plain
from metalot.scores import to_scores
from metalot.search.driver import conclude, ensure_fit, signs
from metalot.search.island import Island
from metalot.solving import Settings, checked_result, start_run
from metalot.spaces import Space
from metalot.validation import validate

_BUDGETS = ("time_limit", "max_evaluations", "stagnation", "target")


class Optimizer:
    """`ask` gives a batch of points, and `tell` takes their values. Keywords are budgets and the method's options."""

    def __init__(
        self,
        space: Space,
        method: str = "ga",
        *,
        sense: Literal["min", "max"] = "min",
        seed: int | None = None,
        starts: Any = None,
        repair: Function | None = None,
        reference_point: Any = None,
        **options: Any,
    ) -> None:
        if method not in ALGORITHMS:
            raise InputError(unknown("method", method, ALGORITHMS))
        kind, budget = ALGORITHMS[method], {name: options.pop(name) for name in _BUDGETS if name in options}
        run = start_run(validate(Settings, {**budget, "seed": seed}, method, "option"))
        values = validate(kind.options_type, options, method, "option")
        self._problem = FunctionProblem(
            _never_called, space, sense=sense, starts=starts, repair=repair, reference_point=reference_point
        )
        encoding = self._problem.encoding(values, run)
        ensure_fit(kind, encoding, values, run)
        # The first stream of the seed, as in `minimize`, so that both take the same path.
        rng = np.random.default_rng(np.random.SeedSequence(run.seed).spawn(1)[0])
        algorithm = kind(SimpleNamespace(**dict(values)), encoding, rng, run.max_evaluations)
        self._island = Island(algorithm, run, signs(self._problem, encoding))
        self._method, self._options = method, plain({**dict(values), **budget})
        self._batch: np.ndarray | None = None

    @property
    def done(self) -> bool:
        """Whether a budget is spent."""
        return self._island.stopped_by is not None

    def ask(self) -> Any:
        """The next points, one a row. Until they are told, asking again gives the same ones."""
        if self.done:
            raise InputError(f"ask: the search has ended ({self._island.stopped_by})")
        if self._batch is None:
            self._batch = self._island.ask()[0]
        return self._problem.space.each_point(self._batch[: self._island.evaluations_left()])

    def tell(self, values: Any, violations: Any = None) -> None:
        """One value (or a row of objectives) for each point, and how far each is from feasible."""
        island = self._island
        if self._batch is None:
            raise InputError("tell: ask for points first")
        asked = self._batch[: island.evaluations_left()]
        try:
            objective = np.array(values, dtype=float)
            violation = np.maximum(np.broadcast_to(0.0 if violations is None else violations, len(asked)), 0.0)
        except (TypeError, ValueError):
            raise InputError(f"tell: values and violations must be numbers for {len(asked)} points") from None
        several = objective.ndim == 2 and objective.shape[1] > 1
        if objective.shape[:1] != (len(asked),) or objective.ndim > 2 or several != island.algorithm.multi_objective:
            each = "a row of objectives" if island.algorithm.multi_objective else "one value"
            raise InputError(f"tell: needs {each} for each of {len(asked)} points, not the shape {objective.shape}")
        scores = to_scores(Values(objective, violation), island.sign)
        island.record.add(asked, scores, len(asked), island.run.seconds)
        island.finish_step(self._batch, scores if len(asked) == len(self._batch) else None)
        self._batch = None

    def result(self) -> Result:
        """The best so far."""
        island, run = self._island, self._island.run.part(started=self._island.run.started, notes=[])
        outcome = conclude(island.record, island.encoding, island.sign, run)
        outcome.stopped_by = island.stopped_by or "caller"
        return checked_result(self._problem, self._method, self._options, outcome, run)


def _never_called(point: Any) -> float:
    raise AssertionError("the caller evaluates")
