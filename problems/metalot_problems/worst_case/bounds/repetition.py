"""The model of section 3.4.1, for rules that decide from the current lot alone and so can be made to repeat it."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from metalot.plugin import LinearModel, Run
from metalot_problems.worst_case.bounds.arguments import ensure_within

_PRECISION = 1e-8
_STRICT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}


@dataclass(frozen=True)
class RepetitionBound:
    """`holding` is what the demands of periods 0 to T of the offer each cost to hold: the x of Table 3.6."""

    ratio: float
    holding: list[float]


def repetition_bound(periods: int) -> RepetitionBound:
    """The largest ratio for which the mixed-integer model with this T is feasible, by bisection."""
    ensure_within("periods", periods, 0, 60)
    held, high = [0.0] * (periods + 1), 2.0
    low = _ratio(held)
    while high - low > _PRECISION:
        middle = (low + high) / 2
        if (found := _feasible(periods, middle)) is None:
            high = middle
        else:
            held, low = found, max(middle, _ratio(found))
    return RepetitionBound(_ratio(held), np.diff(held, prepend=0).tolist())


def _ratio(held: list[float]) -> float:
    """The least ratio over the rule's choices, in rational arithmetic. `held` is the cumulative holding cost y."""
    exact = [Fraction(0), *map(Fraction, held)]
    # A rival that sets up once in three of the rule's lots, or once in two.
    ratios = [(1 + before) / min(Fraction(1, 3) + now, (1 + now) / 2) for before, now in pairwise(exact)]
    return float(min(1 + exact[-1], *ratios))


def _feasible(periods: int, ratio: float) -> list[float] | None:
    model, zeros = LinearModel(), np.zeros(periods + 1)
    held = model.variables(zeros, lower=np.append(zeros[1:], ratio - 1), upper=1)
    # The rival's cost is concave in y, with corners at 0, 1/3 and 1. `late` picks the second stretch.
    corners, late = model.variables(np.zeros((3, periods + 1))), model.variables(zeros, upper=1, integer=True)
    model.add(model.rows(zeros + 1, 1), corners)
    same = model.rows(zeros, 0)
    model.add(same, held, -1)
    model.add(same, corners[1:], np.array([[1 / 3], [1]]))
    for corner, sign, limit in ((0, 1, 1), (2, -1, 0)):
        allowed = model.rows(upper=zeros + limit)
        model.add(allowed, corners[corner])
        model.add(allowed, late, sign)
    reaches = model.rows(upper=zeros + 1)
    model.add(reaches, corners, ratio * np.array([[1 / 3], [2 / 3], [1]]))
    model.add(reaches[1:], held[:-1], -1)
    # As y never falls, neither need `late`, which leaves the solver one switch to place.
    for rising in (held, late):
        steps = model.rows(zeros[1:])
        model.add(steps, rising[1:])
        model.add(steps, rising[:-1], -1)
    values = model.solve(Run(), **_STRICT).values  # type: ignore[arg-type]
    return None if values is None else np.maximum.accumulate(values[held].clip(0, 1)).tolist()
