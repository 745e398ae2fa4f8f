"""Ask and tell, for callers who own the loop."""

from collections.abc import Iterator, Sequence, Sized
from typing import Any

import numpy as np

from metalot.catalogue import MethodChoice, find_method, method_name
from metalot.encoding import Encoding
from metalot.errors import InputError
from metalot.functions.calls import Function
from metalot.functions.encoding import FunctionEncoding
from metalot.functions.ledger import Ledger
from metalot.functions.problem import FunctionProblem, Sense
from metalot.functions.returns import AS_NUMBER, SCALARS, Unreadable, read_rows
from metalot.result import Result, plain
from metalot.run import Run
from metalot.search.conclusion import conclude
from metalot.search.contest import open_contest
from metalot.search.island import Island
from metalot.search.launch import launch
from metalot.search.method import SearchMethod
from metalot.search.options import SearchOptions
from metalot.solving import RunSettings, checked_result, start_run
from metalot.spaces import Choice, Space
from metalot.validation import validate

# Of the largest gene, what rounding a point to a few digits changes at most.
_ROUNDED = 0.005


class _Told(FunctionEncoding):
    """The caller evaluates, and sets the only budgets."""

    default_evaluations = 0

    def pricer(self) -> None:
        return None


class _ToldProblem(FunctionProblem):
    constrained = False

    def encoding(self, options: Any, run: Run) -> Encoding:
        encoding = _Told(self.model(), run)
        encoding.constrained = self.constrained
        return encoding


class Optimizer:
    """A search whose loop you run yourself: `ask` gives points, and `tell` takes their values.

    Args:
        space: What a point can be.
        method: A method's name, `"auto"`, `"file.py:Class"` or an `Algorithm` class.
        sense: `"min"`, `"max"`, or one of them for each objective.
        seed: Fixes the points, as long as each batch is told before the next is asked for.
        starts: A point or several to begin with.
        repair: Changes or returns each new point before it is handed out.
        objectives: The number of objectives, where `"auto"` is to have several.
        reference_point: The corner that bounds the hypervolume of a front.
        constrained: Lets `"auto"` know beforehand that `tell` will give violations.
        noisy: Whether values are random draws. The last quarter of the budget then goes to repeats of the best points.
        time_limit: `done` is true after these seconds.
        max_evaluations: `done` is true after this many values.
        generations: `done` is true after this many batches beyond the first.
        stagnation: `done` is true after this many values without improvement.
        target: `done` is true at an objective this good.
        statistics: Keep a record for each generation in the result.
        hall_of_fame: Keep this many of the best different points in the result.
        **options: The method's own options.
    """

    def __init__(
        self,
        space: Space,
        method: MethodChoice = "ga",
        *,
        sense: Sense | Sequence[Sense] = "min",
        seed: int | None = None,
        starts: Any = None,
        repair: Function | None = None,
        objectives: int | None = None,
        reference_point: Any = None,
        constrained: bool = False,
        noisy: bool = False,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        generations: int | None = None,
        stagnation: int | None = None,
        target: float | None = None,
        statistics: bool = False,
        hall_of_fame: int = 0,
        **options: Any,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in RunSettings.model_fields}
        problem = self._problem = _ToldProblem(
            _never_called,
            space,
            sense=sense,
            starts=starts,
            repair=repair,
            objectives=objectives,
            reference_point=reference_point,
            noisy=noisy,
        )
        problem.constrained = constrained
        method = problem.method_for(method, options)
        chosen, self._method = find_method(_ToldProblem, method), method_name(method)
        assert isinstance(chosen, SearchMethod)
        settings = validate(RunSettings, given, self._method, "option")
        if noisy and not (settings.budget.keys() - {"target"}):
            raise InputError("noisy: needs a budget, such as max_evaluations, to know when to repeat the best points")
        own = validate(chosen.options, options, self._method, "option", also=given)
        self._options = plain({**dict(own), **settings.budget})
        self._run = start_run(settings)
        values: Any = chosen.options_for(_ToldProblem)(**options)
        assert isinstance(values, SearchOptions)
        self._search = launch(chosen.algorithm, problem, values, self._run)
        self._ledger = Ledger(self._search.islands[0])
        self._contest: Island | None = None

    @property
    def done(self) -> bool:
        """Whether a budget is spent."""
        return self._ledger.island.stopped_by is not None

    def ask(self, count: int | None = None) -> Any:
        """The next points, one a row.

        Args:
            count: Without it, you get the rest of the method's current batch, and the same points again until they
                are told. With it, you get that many points that were not handed out before, however many are still
                waiting for their values. You get fewer, or none, once the budget is handed out.
        """
        if self.done:
            raise InputError(f"ask: the search has ended ({self._ledger.island.stopped_by})")
        if count is not None and (not isinstance(count, int | np.integer) or count < 0):
            raise InputError(f"ask: count must be a whole number from 0, not {count!r}")
        return self._problem.space.each_point(self._ledger.untold() if count is None else self._ledger.fresh(count))

    def tell(self, values: Any, violations: Any = None, *, points: Any = None) -> None:
        """Report the values of points that `ask` gave. `tell(points, values)` is understood too.

        Args:
            values: A value for each point, or a row of objectives.
            violations: How far each point is from feasible, or a row of constraint values that hold at 0 or less.
            points: The points that the values belong to, in any order; one point goes with one value. Without
                it, the values are for all waiting points, in the order in which they were asked for.
        """
        ledger, space = self._ledger, self._problem.space
        values, violations = (list(each) if isinstance(each, Iterator) else each for each in (values, violations))
        if points is None and not ledger.waiting():
            raise InputError("tell: ask for points first")
        if points is None and violations is not None and self._are_points(values, violations):
            points, values, violations = values, violations, None
        elif points is None and violations is not None and self._are_changed_points(values):
            raise InputError(
                "tell: the first argument looks like the points after rounding. They must be the ones that ask gave, "
                "unchanged; write tell(values), or tell(values, violations, points=points)"
            )
        tickets = ledger.waiting() if points is None else ledger.find(space.genomes(points, "tell", confine=True))
        if tickets is None:
            raise InputError("tell: points must be ones that ask gave, unchanged and not told before")
        if not tickets and isinstance(values, Sized) and not len(values):
            return
        objective = self._objectives(values, len(tickets))
        if violations is not None and np.ndim(violations) == 0:
            violations = [violations] * len(tickets)
        limits = np.empty((len(tickets), 0)) if violations is None else _read(violations, len(tickets))
        if limits is None:
            raise InputError(f"tell: values and violations must be numbers for {len(tickets)} points")
        ledger.enter(tickets, objective, limits)
        self._move_on()

    def result(self) -> Result:
        """The best so far."""
        run = self._run.part(started=self._run.started, notes=[])
        outcome = conclude(self._search, self._contest, run)
        return checked_result(self._problem, self._method, self._options, outcome, run)

    def _objectives(self, values: Any, count: int) -> np.ndarray:
        """A row for each point. As in `minimize`, one value that is not finite stands for all of its objectives."""
        island = self._ledger.island
        several, told = bool(island.encoding.multi_objective), island.record.scores
        width = told.shape[1] - 1 if len(told) else self._problem.objectives
        table = _read(values, count) if count else None
        if several and width and (table is None or table.shape[1] == 1):
            entries = [values] if np.isscalar(values) else values if np.iterable(values) else []
            table = _read([[each] * width if _is_lost(each) else each for each in entries], count) if count else None
        if table is None or (table.shape[1] > 1) != several:
            each = "a row of objectives" if several else "one value"
            raise InputError(f"tell: needs {each} for each of {count} points; to tell only some, give points=")
        if width and table.shape[1] != width:
            before = " as before" * bool(len(told))
            raise InputError(f"tell: needs {width} objectives for each point{before}, not {table.shape[1]}")
        return table

    def _are_changed_points(self, first: Any) -> bool:
        """Whether these are the points after rounding. Only the first `tell` counts, as values may come close later."""
        space, waiting = self._problem.space, self._ledger.waiting()
        if self._ledger.island.record.evaluations or space.kind not in ("real", "integer"):
            return False
        asked, given = space.points(np.array([ticket.genome for ticket in waiting])), _read(first, len(waiting))
        if given is None or given.shape != asked.shape:
            return False
        return bool(0 < np.abs(given - asked).max() <= _ROUNDED * np.abs(asked).max()) and np.ndim(first) == 2

    def _are_points(self, first: Any, second: Any) -> bool:
        """Whether the first argument of `tell` is the points, as in pycma. Where it could be values too, refuse."""
        space, several = self._problem.space, bool(self._ledger.island.encoding.multi_objective)
        try:
            if not self._ledger.find(space.genomes(first, "tell")):
                return False
            given = np.asarray(first, object)
        except (InputError, ValueError):
            return False
        if not all(isinstance(entry, (*SCALARS, np.bool_)) for entry in given.flat):
            return True
        fits_values = len(np.atleast_1d(given)) == len(self._ledger.waiting())
        if given.ndim > 1 or (isinstance(space, Choice) and space.scalar):
            in_doubt = fits_values and (space.size > 1) == several
        elif space.size == 1 and (given.shape != (1,) or not np.isscalar(second)):
            return False  # a point of one gene is an array, so these numbers are values
        elif fits_values and not several and getattr(_read(second, 1), "size", 0) == 1:
            # One point with its value, or all values with one violation. Only real genes rule out a coincidence.
            in_doubt = space.kind != "real" or space.size == 1
        else:
            return several or not fits_values
        if in_doubt:
            raise InputError(
                "tell: the first argument could be the points or their values; "
                "write tell(values, points=points) or tell(values, violations, points=points)"
            )
        return True

    def _move_on(self) -> None:
        """Once the search itself has ended, a noisy one goes on with the contest among its best points."""
        if self._search.stopped_by or not self._ledger.island.stopped_by:
            return
        if self._problem.noisy and self._ledger.waiting():
            self._ledger.island.stopped_by = None  # until the points that are out have come back
            return
        self._search.stopped_by = self._ledger.island.stopped_by
        self._contest = open_contest(self._search, self._run)
        if self._contest:
            self._ledger = Ledger(self._contest)


def _read(given: Any, count: int) -> np.ndarray | None:
    try:
        table = read_rows(list(given) if isinstance(given, tuple) else given, count, AS_NUMBER, lambda: False)
    except (Unreadable, ValueError):
        return None
    return table if table.shape[1] else None


def _is_lost(value: Any) -> bool:
    return isinstance(value, SCALARS) and not np.isfinite(value)


def _never_called(point: Any) -> float:
    raise AssertionError("the caller evaluates")
