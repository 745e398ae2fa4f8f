"""A dense simplex method for small programmes: maximise c·x with Ax ≤ b and x ≥ 0.

The exact method prices up to millions of objectives over a few hundred polytopes, at a pivot or two each, where
one call of a general solver costs as much as a hundred of them. Uncompiled, the same code is exact on Fractions.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from metalot.plugin import compiled

TOLERANCE = 1e-11
# After so many pivots, Bland's rule takes over, which cannot cycle.
_GREEDY_PIVOTS = 200


@compiled
def maximise(table: np.ndarray, labels: np.ndarray, objective: np.ndarray, tolerance: Any, feasible: bool) -> Any:
    """The optimum, inf if unbounded or -inf if infeasible. The table stays at the last vertex for the next call.

    Its last column is the right-hand side and its last row the objective. `labels` names the variables of the
    columns and then of the rows, with x before the slacks.
    """
    rows, columns = table.shape[0] - 1, table.shape[1] - 1
    for j in range(columns):
        table[rows, j] = -objective[labels[j]] if labels[j] < columns else 0
    table[rows, columns] = 0
    for i in range(rows):
        if labels[columns + i] < columns and objective[labels[columns + i]] != 0:
            weight = objective[labels[columns + i]]
            for j in range(columns + 1):
                table[rows, j] += weight * table[i, j]
    pivots = 0
    while True:
        pivots += 1
        greedy = pivots < _GREEDY_PIVOTS
        row = column = -1
        if not feasible:
            for i in range(rows):
                if table[i, columns] < -tolerance and (row < 0 or labels[columns + i] < labels[columns + row]):
                    row = i
            feasible = row < 0
        guide = rows if feasible else row
        for j in range(columns):
            if table[guide, j] < -tolerance and (
                column < 0 or (table[guide, j] < table[guide, column] if greedy else labels[j] < labels[column])
            ):
                column = j
        if column < 0:
            return table[rows, columns] if feasible else -np.inf
        if feasible:
            least = table[rows, columns]
            for i in range(rows):
                if table[i, column] > 100 * tolerance:
                    step = max(table[i, columns], 0) / table[i, column]
                    tied = row >= 0 and step == least
                    if tied and greedy:
                        tied = table[i, column] > table[row, column]
                    elif tied:
                        tied = labels[columns + i] < labels[columns + row]
                    if row < 0 or step < least or tied:
                        row, least = i, step
            if row < 0:
                return np.inf
        inverse = 1 / table[row, column]
        for j in range(columns + 1):
            table[row, j] *= inverse
        table[row, column] = inverse
        for i in range(rows + 1):
            factor = table[i, column]
            if i != row and factor != 0:
                table[i, column] = 0
                for j in range(columns + 1):
                    table[i, j] -= factor * table[row, j]
        labels[column], labels[columns + row] = labels[columns + row], labels[column]


class Polytope:
    """The points x ≥ 0 with `matrix` x ≤ `limits`. Arrays of objects are worked in Fractions."""

    def __init__(self, matrix: np.ndarray, limits: np.ndarray) -> None:
        rows, self.size = matrix.shape
        self.exact = matrix.dtype == object
        self.table = np.zeros((rows + 1, self.size + 1), matrix.dtype)
        self.table[:-1, :-1], self.table[:-1, -1] = matrix, limits
        if self.exact:
            self.table[:] = np.frompyfunc(Fraction, 1, 1)(self.table)
        self.labels = np.arange(rows + self.size)
        self.empty = self._solve(np.zeros(self.size, matrix.dtype), False) == -np.inf

    def maximum(self, objective: np.ndarray) -> Any:
        return -np.inf if self.empty else self._solve(objective, True)

    def vertex(self) -> np.ndarray:
        """The point of the last maximum."""
        values = np.zeros(len(self.labels), self.table.dtype)
        values[self.labels[self.size :]] = self.table[:-1, -1]
        return values[: self.size]

    def _solve(self, objective: np.ndarray, feasible: bool) -> Any:
        if self.exact:
            return getattr(maximise, "py_func", maximise)(self.table, self.labels, objective, 0, feasible)
        return maximise(self.table, self.labels, objective, TOLERANCE, feasible)
