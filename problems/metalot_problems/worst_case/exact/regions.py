"""The sets of demand on which a linear rule makes a given lot, or a given run of lots."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems._shared.lot_rules import Number
from metalot_problems.worst_case.exact.simplex import Polytope
from metalot_problems.worst_case.subject import Context, Subject, Threshold

# The rows of all pieces together, which bounds their memory.
_MOST_CELLS = 15_000_000
_OPEN = 1e-9


class Stopped(Exception):
    """The method cannot go on. The argument is the result's `stopped_by`."""


def keep_time(run: Run) -> None:
    if reason := run.expired():
        raise Stopped(reason)


class Row(NamedTuple):
    """The weighted demands are at most `limit`, or with `strict` below it. `test` marks a threshold of the rule."""

    weights: tuple[Number, ...]
    limit: Number
    strict: bool
    test: bool = True

    def implies(self, other: "Row") -> bool:
        if (other.strict and not self.strict) or self.limit > other.limit:
            return False
        return all(own >= theirs for own, theirs in zip_longest(self.weights, other.weights, fillvalue=0))


@dataclass(frozen=True, eq=False)
class Piece:
    """A convex set of `size` demands that form one lot. With `triggered`, the last one starts the next lot."""

    rows: tuple[Row, ...]
    size: int
    triggered: bool = False

    def table(self, kind: type) -> np.ndarray:
        """A line for each row: its weights, limit, strictness and whether it is a test."""
        return np.array([(*row.weights, *[0] * (self.size - len(row.weights)), *row[1:]) for row in self.rows], kind)

    @cached_property
    def floats(self) -> np.ndarray:
        return self.table(float)


class Region:
    """Pieces in a chain, each beginning in the last period of the one before, with no demand above `cap`."""

    def __init__(self, pieces: Sequence[Piece], cap: Number | None, exact: bool = False) -> None:
        self.size = 1 + sum(piece.size - 1 for piece in pieces)
        self.scale = min(1, cap or 1)
        count = sum(len(piece.rows) for piece in pieces)
        table = np.zeros((count + (self.size if cap else 0), self.size + 3), object if exact else float)
        self.ages = np.zeros(self.size, table.dtype)
        self.starts = []
        row = start = 0
        for piece in pieces:
            block = piece.table(object) if exact else piece.floats
            table[row : row + len(block), start : start + piece.size] = block[:, :-3]
            table[row : row + len(block), -3:] = block[:, -3:]
            self.ages[start : start + piece.size - piece.triggered] = range(piece.size - piece.triggered)
            self.starts.append(start)
            row, start = row + len(block), start + piece.size - 1
        if cap:
            table[count:, : self.size], table[count:, -3] = np.eye(self.size, dtype=table.dtype), cap
        self.matrix, self.limits, self.strict, self.tests = table[:, :-3], table[:, -3], table[:, -2], table[:, -1]

    def closure(self, margin: Number = 0) -> Polytope:
        """The region with its boundary, or with every strict inequality held by a margin."""
        return Polytope(self.matrix, self.limits - margin * self.strict)

    def deepest(self, *more: tuple[np.ndarray, Number]) -> tuple[Any, np.ndarray]:
        """The widest margin by which the strict inequalities can hold, under further rows, and a point with it."""
        count = len(self.limits)
        matrix = np.zeros((count + len(more) + 1, self.size + 1), self.matrix.dtype)
        limits = np.full(len(matrix), self.scale, matrix.dtype)
        matrix[:count, :-1], matrix[:count, -1], limits[:count] = self.matrix, self.strict, self.limits
        for row, (weights, limit) in enumerate(more, count):
            matrix[row, :-1], limits[row] = weights, limit
        matrix[-1, -1] = 1
        polytope = Polytope(matrix, limits)
        return polytope.maximum(matrix[-1]), polytope.vertex()[:-1]

    def is_reached(self) -> bool:
        """Whether any demand meets the strict inequalities too. If none does, the closure must not count."""
        return self.deepest()[0] > _OPEN * self.scale


class Pieces:
    """The pieces of a rule by context and age, made when first asked for."""

    def __init__(self, subject: Subject, periods: int, cap: float | None, run: Run) -> None:
        self.subject, self.cap, self._run = subject, cap, run
        self.uses_first, self.uses_last = subject.weighs(periods)
        self._levels: dict[Context, list[tuple[list[Piece], list[Piece]]]] = {}
        self._cells = 0

    def at(self, context: Context, age: int) -> tuple[list[Piece], list[Piece]]:
        """The pieces on which the lot goes on at this age, and those on which the rule sets up."""
        if context not in self._levels:
            self._levels[context] = [([Piece((_positive(0),), 1)], [])]
        levels = self._levels[context]
        while len(levels) <= age:
            levels.append(self._grow(levels[-1][0], self.subject.thresholds(context, len(levels)), len(levels)))
        return levels[age]

    def _grow(self, lots: list[Piece], tests: list[Threshold], age: int) -> tuple[list[Piece], list[Piece]]:
        passed = [Row(test.weights, test.limit, test.inclusive) for test in tests]
        nothing = Row((0,) * age + (1,), 0, False, False)
        going, ending = [], []
        for lot in lots:
            keep_time(self._run)
            needed = [row for row in lot.rows if not any(new.implies(row) for new in passed)]
            going.append(Piece((*needed, *passed), age + 1))
            for test in tests:
                failed = Row(tuple(-weight for weight in test.weights), -test.limit, not test.inclusive)
                # A setup that is due waits for a period with demand.
                going.append(Piece((*lot.rows, failed, nothing), age + 1))
                ending.append(Piece((*lot.rows, failed, _positive(age)), age + 1, True))
        return self._reached(going), self._reached(ending)

    def _reached(self, pieces: list[Piece]) -> list[Piece]:
        kept = []
        for piece in pieces:
            keep_time(self._run)
            if Region([piece], self.cap).is_reached():
                kept.append(piece)
                self._cells += piece.floats.size
            if self._cells > _MOST_CELLS:
                raise Stopped("memory")
        return kept


def _positive(age: int) -> Row:
    return Row((0,) * age + (-1,), 0, True, False)
