"""Changes to the numbers of an instance. Worst cases are sparse, span many scales and sit on thresholds."""

import math
import random
from collections.abc import Callable

import numpy as np

from metalot.adversary.ranges import Ranges

Numbers = list[float]
# How often each move is drawn.
_WEIGHTS = {
    "trade": 7,
    "any_scale": 5,
    "scale": 3,
    "pour": 3,
    "to_zero": 2,
    **dict.fromkeys(("to_limit", "to_least", "anywhere", "nudge", "copy", "swap", "shift", "repeat", "scale_field"), 1),
}
_ANOTHER_MOVE = 0.25
# Steps and new values are spread evenly over this many powers of ten.
_DECADES = 2.2
# The least amount, which stands for "just above zero", lies this many powers of ten below the range's width.
_LEAST_DECADES = 4


class Moves:
    """Works on lists with one stream of uniform draws, which for a few numbers is far quicker than NumPy."""

    def __init__(self, ranges: Ranges) -> None:
        self._lower, self._upper = ranges.lower.tolist(), ranges.upper.tolist()
        self._width, self._whole = ranges.width.tolist(), ranges.whole.tolist()
        self._zero = np.clip(0.0, ranges.lower, ranges.upper).tolist()
        self._span = [span for span in ranges.spans for _ in range(*span)]
        self._free = np.flatnonzero(ranges.lower < ranges.upper).tolist()
        self._draw: Callable[[], float] = float
        self._moves = [getattr(self, name) for name, weight in _WEIGHTS.items() for _ in range(weight)]

    def use(self, rng: np.random.Generator) -> None:
        """Draw from a stream that `rng` fixes, so that a checkpoint need not hold it."""
        self._draw = random.Random(int(rng.integers(2**63))).random

    def fresh(self) -> Numbers:
        """A random instance, anywhere from sparse to dense and from even to spread over many scales."""
        x, draw = self._zero.copy(), self._draw
        empty, spread = draw() * 0.8, draw()
        for i in self._free:
            if draw() >= empty or self._zero[i] or self._span[i][1] - self._span[i][0] == 1:
                (self.anywhere if draw() > spread else self.any_scale)(x, i)
        return x

    def near(self, parent: Numbers) -> Numbers:
        """The parent after one or a few moves."""
        x, draw = parent.copy(), self._draw
        while True:
            self._moves[int(draw() * len(self._moves))](x, self._free[int(draw() * len(self._free))])
            if draw() > _ANOTHER_MOVE and x != parent:
                return x

    def _step(self) -> float:
        return 10 ** (-_DECADES * self._draw()) * (1 if self._draw() < 0.5 else -1)

    def _set(self, x: Numbers, i: int, value: float) -> None:
        x[i] = min(max(round(value) if self._whole[i] else value, self._lower[i]), self._upper[i])

    def _add(self, x: Numbers, i: int, change: float) -> None:
        self._set(x, i, x[i] + (math.copysign(max(abs(change), 1), change) if self._whole[i] else change))

    def _other(self, i: int) -> int:
        """Another entry of the same field, often a neighbour."""
        first, last = self._span[i]
        if self._draw() < 0.5:
            return min(max(i + (1 if self._draw() < 0.5 else -1), first), last - 1)
        return first + int(self._draw() * (last - first))

    def _used(self, x: Numbers, i: int) -> int:
        """An entry that is not zero, if a few draws find one."""
        for _ in range(4):
            if x[i]:
                break
            i = self._free[int(self._draw() * len(self._free))]
        return i

    def to_zero(self, x: Numbers, i: int) -> None:
        i = self._used(x, i)
        x[i] = self._zero[i]

    def to_limit(self, x: Numbers, i: int) -> None:
        x[i] = self._lower[i] if self._lower[i] and self._draw() < 0.5 else self._upper[i]

    def to_least(self, x: Numbers, i: int) -> None:
        x[i] = self._zero[i]
        self._add(x, i, self._width[i] * 10 ** (-_LEAST_DECADES - self._draw()) * (1 if x[i] < self._upper[i] else -1))

    def anywhere(self, x: Numbers, i: int) -> None:
        self._set(x, i, self._lower[i] + self._draw() * self._width[i])

    def any_scale(self, x: Numbers, i: int) -> None:
        x[i] = zero = self._zero[i]
        end = self._lower[i] if self._draw() * self._width[i] < zero - self._lower[i] else self._upper[i]
        decades = min(_DECADES, math.log10(self._width[i] + 1)) if self._whole[i] else _DECADES
        self._add(x, i, (end - zero) * 10 ** (-decades * self._draw()))

    def scale(self, x: Numbers, i: int) -> None:
        i = self._used(x, i)
        self._add(x, i, (x[i] or self._width[i]) * math.expm1(self._step()))

    def nudge(self, x: Numbers, i: int) -> None:
        self._add(x, i, self._width[i] * self._step())

    def trade(self, x: Numbers, i: int) -> None:
        """Two numbers at once, in any proportion, which can follow a threshold that both lie on."""
        step = self._step()
        i, j = self._used(x, i), self._used(x, self._other(i))
        self._add(x, i, x[i] * step)
        self._add(x, j, -x[j] * step * 10 ** (2 * self._draw() - 1) * (1 if self._draw() < 0.75 else -1))

    def pour(self, x: Numbers, i: int) -> None:
        i = self._used(x, i)
        j, amount = self._other(i), x[i] * min(1.0, 3 * abs(self._step()))
        self._add(x, i, -amount)
        self._add(x, j, amount * (1 if self._draw() < 0.5 else 2 ** (2 * self._draw() - 1)))

    def copy(self, x: Numbers, i: int) -> None:
        self._set(x, i, x[self._other(i)])

    def swap(self, x: Numbers, i: int) -> None:
        j = self._other(i)
        one, other = x[i], x[j]
        self._set(x, i, other)
        self._set(x, j, one)

    def shift(self, x: Numbers, i: int) -> None:
        """Take an entry out and put it back elsewhere, which moves all between by one place."""
        first, last = self._span[i]
        entries = x[first:last]
        entries.insert(int(self._draw() * (last - first)), entries.pop(i - first))
        for j, value in enumerate(entries, first):
            self._set(x, j, value)

    def repeat(self, x: Numbers, i: int) -> None:
        """Let a pattern that hurts once hurt again."""
        first, last = self._span[i]
        lag = 1 + int(self._draw() * (last - first) / 2)
        onward = self._draw() < 0.5
        for j in range(max(i, first + lag), last) if onward else range(min(i, last - 1 - lag), first - 1, -1):
            self._set(x, j, x[j - lag if onward else j + lag])

    def scale_field(self, x: Numbers, i: int) -> None:
        factor = math.exp(self._step())
        for j in range(*self._span[i]):
            self._set(x, j, x[j] * factor)
