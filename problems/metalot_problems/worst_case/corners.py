"""Jumps to the corners where several of a rule's thresholds meet, which no change of a single demand reaches.

The rule stays a black box. Its test for each length of lot is measured from its verdicts. Where those tests prove to
be planes, the worst demand for given plans of the rule and its rival is a linear programme.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from metalot_problems.worst_case.costs import ages
from metalot_problems.worst_case.exact.simplex import Polytope
from metalot_problems.worst_case.subject import Context, Subject

# What a period does in the rule's plan.
EMPTY, HELD, SETUP = range(3)
# Measuring a test takes time in proportion to the square of the lot's length.
_LONGEST_LOT = 16
_BISECTIONS = 60
_FLAT = 1e-10


class Plane(NamedTuple):
    """A setup is due when the weighted demands of the lot exceed `limit`."""

    weights: np.ndarray
    limit: float


class Plans(NamedTuple):
    """For each period, its part in the rule's plan and whether the rival sets up."""

    parts: list[int]
    rival: list[bool]

    def neighbour(self, random: Random) -> "Plans":
        parts, rival = self.parts.copy(), self.rival.copy()
        while True:
            period, kind = random.randrange(1, len(parts)), random.random()
            if kind < 0.5:
                parts[period] = (parts[period] + random.choice((1, 2))) % 3
            elif kind < 0.7:
                rival[period] = not rival[period]
            else:
                target = random.randrange(1, len(parts))
                parts.insert(target, parts.pop(period))
                rival.insert(target, rival.pop(period))
            if random.random() < 0.5:
                return Plans(parts, rival)


class Corners:
    """Demands lie from `least` to `top`, and `least` is also the distance kept from a threshold."""

    def __init__(self, subject: Subject, least: float, top: float) -> None:
        self._subject, self._least, self._top = subject, least, top
        self._unit = min(1.0, top)
        self._planes: dict[tuple[Context, int], Plane | None] = {}

    def plans_of(self, demand: list[float], starts: list[int], rival: list[bool]) -> Plans:
        """An empty period counts as held where a little demand would cause no setup, so that it may get some."""
        parts, start, context = [SETUP], 0, self._subject.opening
        for period in range(1, len(demand)):
            if period in starts:
                parts.append(SETUP)
                start, context = period, self._subject.advance(context, period - start)
            elif demand[period]:
                parts.append(HELD)
            else:
                plane = self._plane(context, period + 1 - start)
                parts.append(HELD if plane and plane.weights @ demand[start : period + 1] < plane.limit else EMPTY)
        return Plans(parts, rival)

    def worst(self, plans: Plans, ratio: float) -> np.ndarray | None:
        """Demand on which these plans' costs are in more than this ratio, if there is any and the tests are planes."""
        periods, parts = len(plans.parts), np.array(plans.parts)
        floors = (parts == SETUP) * self._least
        rows, limits = [np.eye(periods)], [(parts != EMPTY) * self._top - floors]
        start, context = 0, self._subject.opening
        for period in np.flatnonzero(parts)[1:].tolist():
            if (plane := self._plane(context, period + 1 - start)) is None:
                return None
            sign, row = -1 if parts[period] == SETUP else 1, np.zeros((1, periods))
            row[0, start : period + 1] = sign * plane.weights
            rows.append(row)
            limits.append(sign * plane.limit - row @ floors - 2 * self._least * max(1, abs(plane.limit)))
            if parts[period] == SETUP:
                start, context = period, self._subject.advance(context, period - start)
        own, rival = np.flatnonzero(parts == SETUP).tolist(), np.flatnonzero(plans.rival).tolist()
        gains = np.array(ages(own, periods)) - ratio * np.array(ages(rival, periods))
        polytope = Polytope(np.vstack(rows), np.concatenate(limits) / self._unit)
        if self._unit * polytope.maximum(gains) + len(own) <= ratio * len(rival):
            return None
        return polytope.vertex() * self._unit + floors

    def _plane(self, context: Context, length: int) -> Plane | None:
        if (context, length) not in self._planes:
            self._planes[context, length] = self._measure(context, length) if length <= _LONGEST_LOT else None
        return self._planes[context, length]

    def _measure(self, context: Context, length: int) -> Plane | None:
        """The plane through points that bisection finds between lots with opposite verdicts, if they lie on one."""

        def sets_up(lot: np.ndarray) -> bool:
            return self._subject.sets_up(context, lot.tolist())

        # A generator of its own makes the plane the same whenever and wherever it is measured.
        rng, axes = np.random.default_rng(length), np.eye(length)
        scattered = rng.random((8 * length, length)) ** 3
        shares = np.vstack([0 * axes[0], axes, 1 - axes, scattered, scattered < 0.2, scattered / max(1, self._top)])
        lots = np.maximum(shares * self._top, self._least)
        verdicts = np.array([sets_up(lot) for lot in lots])
        if verdicts.all() or not verdicts.any():
            return Plane(np.zeros(length), -1.0 if verdicts[0] else 1.0)
        points = []
        for _ in range(length + 3):
            low, high = rng.choice(lots[~verdicts]), rng.choice(lots[verdicts])
            # Leaning towards a lot inside the box keeps the points from sharing one of its faces.
            inner, lean = rng.uniform(self._least, self._unit, length), 0.5
            while lean > 1e-4 and not sets_up(high + lean * (inner - high)):
                lean /= 4
            high = high + lean * (inner - high) * (lean > 1e-4)
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                low, high = (low, middle) if sets_up(middle) else (middle, high)
            points.append(low)
        centre = np.mean(points, axis=0)
        _, spreads, directions = np.linalg.svd(points - centre)
        if spreads[-1] > _FLAT * spreads[0]:
            return None
        for weights in (directions[-1], -directions[-1]):
            beyond = (lots - centre) @ weights
            if ((beyond > 0) == verdicts)[np.abs(beyond) > self._least].all():
                return Plane(weights, float(centre @ weights))
        return None
