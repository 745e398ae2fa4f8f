"""Finding the one price: the heuristic of Kunreuther and Schrage (1973), its exact restarts, and an encoding."""

import heapq
import math
from copy import copy
from itertools import count

import numpy as np

from metalot import Real
from metalot.plugin import Encoding, Improved, Outcome, Run, Solution
from metalot_problems.pricing.plans import Line, Planner, Point

# Periods planned between two looks at the clock.
_STEPS = 50_000


def climb(planner: Planner, point: Point, low: float, high: float, run: Run, steps: float = math.inf) -> Point:
    """Take the best price for the plan and the best plan for the price in turn. No better price is passed over."""
    while steps > 0 and not run.expired():
        price = planner.best_price(point.line, low, high)[0]
        if price == point.price:
            break
        following, steps = planner.point(price), steps - 1
        if following.profit < point.profit:
            break
        point, stalled = following, following.profit == point.profit
        if stalled:
            break
    return point


def kunreuther_schrage(planner: Planner, run: Run) -> Outcome:
    """Climb from both ends. The optimum lies between the two prices reached, which bounds it."""
    left, right = _ends(planner, run)
    best = max((left.profit, left.price), (right.profit, right.price), planner.last_resort())
    outcome = _outcome(planner, best[1], max(best[0], ceiling(planner, left, right)), run)
    outcome.details["prices"] = [left.price, right.price]
    return outcome


def restart_climbs(planner: Planner, run: Run) -> Outcome:
    """Section 5.4: climb again wherever a new plan turns up between two known ones.

    The most promising range goes first, and a range whose ceiling is below the best profit is dropped.
    """
    left, right = _ends(planner, run)
    best = max((left.profit, left.price), (right.profit, right.price), planner.last_resort())
    order = count()
    ranges = [(-ceiling(planner, left, right), next(order), left, right)]
    while ranges and -ranges[0][0] > best[0] and not run.expired():
        *_, left, right = heapq.heappop(ranges)
        middle = planner.between(left, right)
        if middle is None:
            best = max(best, *(planner.best_price(end.line, left.price, right.price)[::-1] for end in (left, right)))
            continue
        peak = climb(planner, middle, left.price, right.price, run)
        best = max(best, (peak.profit, peak.price))
        lower, upper = sorted((middle, peak), key=lambda point: point.price)
        for one, other in ((left, lower), (upper, right)):
            heapq.heappush(ranges, (-ceiling(planner, one, other), next(order), one, other))
    return _outcome(planner, best[1], max(best[0], -ranges[0][0]) if ranges else best[0], run)


def ceiling(planner: Planner, left: Point, right: Point) -> float:
    """No price between two points earns more than this, since the least cost lies above their chord."""
    if left.effect <= right.effect:
        return max(left.profit, right.profit)
    slope = min(max((left.cost - right.cost) / (left.effect - right.effect), left.line.slope), right.line.slope)
    chord = Line(min(end.cost - slope * end.effect for end in (left, right)), slope)
    return planner.best_price(chord, left.price, right.price)[1]


def _ends(planner: Planner, run: Run) -> list[Point]:
    low, high = planner.promising_range()
    ends = [climb(planner, planner.point(price), low, high, run) for price in (low, high)]
    return sorted(ends, key=lambda point: point.price)


def _outcome(planner: Planner, price: float, bound: float, run: Run) -> Outcome:
    details = {"lot_sizing_problems": planner.solved}
    profit, solution = planner.plan(price)
    proved = bound <= profit + 1e-12 * price * max(float(solution["production"].sum()), 1.0)
    stopped_by = "completed" if proved else run.expired() or "completed"
    return Outcome(solution, profit, None if proved else bound, proved, stopped_by=stopped_by, details=details)


class PriceEncoding(Encoding):
    """The price is the only gene, and its plan is the Wagner-Whitin optimum."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self.low, self.high = planner.promising_range()
        vanishes = (
            np.isfinite(planner.high) and not planner.instance.demand_at(planner.high)[planner.first_demand].all()
        )
        self.space = Real([self.low], [planner.high if vanishes else self.high])
        self.chunk = max(1, _STEPS // (planner.instance.horizon + 200))
        self.default_evaluations = min(1000, 100 * self.chunk)

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return np.array([self.planner.plan(float(price))[0] for price in population[:, 0]])

    def decode(self, genome: np.ndarray) -> Solution:
        return self.planner.plan(float(genome[0]))[1]

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        return np.unique([self.low, self.high, self.space.upper[0]])[:, None]

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        """A climb. Each lot-sizing problem that it solves is an evaluation."""
        price = float(genome[0])
        if max_evaluations < 3 or price == self.planner.high:
            return Improved(genome, self.planner.plan(price)[0], 1)
        # Its own planner counts this climb alone, whatever other threads do.
        planner = copy(self.planner)
        planner.solved = 0
        steps = min(max_evaluations - 2, max(self.chunk or 1, 3))
        price = climb(planner, planner.point(price), self.low, self.high, Run(), steps).price
        profit = planner.plan(price)[0]
        return Improved(np.array([price]), profit, planner.solved)
