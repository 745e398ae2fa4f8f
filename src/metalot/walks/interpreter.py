"""Running the loop in Python, and the calls from there into a user's functions."""

import math
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from metalot.errors import ObjectiveError, ReturnError
from metalot.functions.calls import Calls, Failure
from metalot.spaces import Space
from metalot.walks import loop
from metalot.walks.landscape import Function, Landscape
from metalot.walks.walker import Genes, Walker

Pricer = Callable[[np.ndarray], tuple[float, float]]


class Interpreter:
    """For an objective alone, which `price` calls on a copy of a genome."""

    # How long one call of `walk` may take. Ctrl-C waits for that.
    seconds = 0.02

    def __init__(self, price: Pricer) -> None:
        self.price = price
        self._deadline = math.inf

    def attach(self, w: Walker) -> None:
        """Give a walker its hooks."""
        price = self.price

        def evaluate(genes: Genes) -> float:
            objective, w.new_violation = price(genes.obj)
            w.given = not w.remembers  # the trial is intact, and copying it is quicker than making the move again
            if perf_counter() > self._deadline:
                w.halted = 1
            return objective

        w.evaluate = evaluate

    def walk(self, w: Walker, count: int) -> None:
        self._deadline = perf_counter() + self.seconds
        loop.walk(w, count)


def _price_of_one(calls: Calls, genome: np.ndarray) -> tuple[float, float]:
    """The objective may come as a sequence of one, as it does in DEAP."""
    objective, violation = calls.price(genome)
    if type(objective) is float:
        return objective, violation
    if len(objective) != 1:
        raise ReturnError(
            f"the objective returns {len(objective)} value(s) for a point, but this method needs one",
            calls.space.each_point(genome[None])[0],
        )
    return float(objective[0]), violation


class LandscapeInterpreter(Interpreter):
    """For a landscape, whose functions are plain ones or compiled ones that check their indices."""

    def __init__(self, landscape: Landscape, space: Space) -> None:
        def pricer(function: Function) -> Pricer:
            limits = landscape.constraints, space, False, landscape.equalities, landscape.tolerance
            return partial(_price_of_one, Calls(function, *limits, landscape.args))

        super().__init__(pricer(landscape.objective))
        self.landscape, self.space, self._price_limits = landscape, space, pricer(lambda *_: 0.0)
        self._names, self._own = landscape.names, landscape.own_moves
        self._arguments = [landscape.arguments(name) for name in self._names]
        self._memory_type: Callable[[list[np.ndarray]], Any] | None = None

    def attach(self, w: Walker) -> None:
        super().attach(w)
        landscape = self.landscape
        if landscape.memory is not None:
            built = self.build(w.x.obj)
            w.saved["memory"] = w.saved["memory"] or built
            w.remembers = 1
        args = landscape.args
        with_memory = (*args, self.memory(w)) if w.remembers else args

        def change(genes: Genes) -> float:
            answer = self._call("the delta of", landscape.deltas[self.name(w)], w, genes, with_memory)
            if perf_counter() > self._deadline:
                w.halted = 1
            try:
                if type(answer) is tuple and landscape.constrained:
                    answer, violation = answer
                    w.new_violation = max(float(violation), 0.0)
                return float(answer)
            except (TypeError, ValueError):
                pair = ", or a pair of it and the violation" if landscape.constrained else ""
                message = f"the delta of {self.describe(w)} returned {answer!r}; it must return a number{pair}"
                raise ObjectiveError(message, self.point(genes.obj)) from None

        def rebuild(genes: Genes) -> float:
            for kept, fresh in zip(w.saved["memory"], self.build(genes.obj), strict=True):
                if kept.shape != fresh.shape:
                    message = f"memory: an array's shape changed from {kept.shape} to {fresh.shape}"
                    raise ObjectiveError(message, self.point(genes.obj))
                kept[...] = fresh
            return 0.0

        w.change, w.rebuild = change, rebuild
        w.excess = lambda genes: self._price_limits(genes.obj)[1]
        w.update = lambda genes: self._call("the update for", landscape.updates[self.name(w)], w, genes, with_memory)
        w.make_own = lambda genes: self._call("the move", self._own[self.name(w)].make, w, genes, args, in_place=True)

    def build(self, genome: np.ndarray) -> list[np.ndarray]:
        """The memory for a genome, as arrays of its own."""
        assert self.landscape.build
        try:
            built = self.landscape.build(self.point(genome), *self.landscape.args)
        except Exception as error:
            raise Failure("the memory", error, self.point(genome)).error() from error
        arrays = list(built) if isinstance(built, tuple) else [built]
        if not arrays or not all(isinstance(each, np.ndarray) and each.dtype.kind in "biuf" for each in arrays):
            message = f"memory: must return an array of numbers or a tuple of such arrays, not {type(built).__name__}"
            raise ObjectiveError(message, self.point(genome))
        self._memory_type = getattr(built, "_make", tuple) if isinstance(built, tuple) else None
        return [np.array(each, order="C") for each in arrays]

    def memory(self, w: Walker) -> Any:
        """A walker's memory in the form that `build` gave it."""
        return self._memory_type(w.saved["memory"]) if self._memory_type else w.saved["memory"][0]

    def point(self, genome: np.ndarray) -> Any:
        return self.space.each_point(genome[None])[0]

    def name(self, w: Walker) -> str:
        return self._names[w.names[w.kind]]

    def describe(self, w: Walker) -> str:
        """The move in hand with its arguments."""
        pairs = zip(self._arguments[w.names[w.kind]], self._values(w), strict=True)
        return f"{self.name(w)}({', '.join(f'{name}={value!r}' for name, value in pairs)})"

    def _values(self, w: Walker) -> tuple[Any, ...]:
        arguments = self._arguments[w.names[w.kind]]
        if arguments[-1] != "value":
            return (w.i, w.j, w.k)[: len(arguments)]
        if not self.space.converts:
            return w.i, w.value
        genome = w.x.obj.copy()
        genome[w.i] = w.value
        return w.i, np.ravel(self.space.points(genome[None])).tolist()[w.i]

    def _call(
        self, what: str, function: Function, w: Walker, genes: Genes, args: tuple[Any, ...], in_place: bool = False
    ) -> Any:
        x = self.point(genes.obj) if self.space.converts and not in_place else genes.obj
        try:
            return function(x, *self._values(w), *args)
        except Exception as error:
            raise Failure(f"{what} {self.describe(w)}", error, self.point(genes.obj)).error() from error
