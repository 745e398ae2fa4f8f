"""One price for all periods. A plan's cost is linear in the price's effect, so the least cost is concave in it."""

from dataclasses import dataclass

import numpy as np

from metalot.plugin import Solution
from metalot_problems._shared.wagner_whitin import wagner_whitin
from metalot_problems.pricing.effect import best_price
from metalot_problems.pricing.model import ConstantInstance


@dataclass(frozen=True)
class Line:
    """A cost as a function of the effect."""

    fixed: float
    slope: float

    def at(self, effect: float) -> float:
        return self.fixed + self.slope * effect


@dataclass(frozen=True)
class Point:
    """A price with the cost line of its best setups."""

    price: float
    effect: float
    line: Line
    profit: float

    @property
    def cost(self) -> float:
        return self.line.at(self.effect)


class Planner:
    """Solves the lot-sizing problem at a price, and the pricing problem for a plan. `solved` counts the former."""

    def __init__(self, instance: ConstantInstance) -> None:
        self.instance, self.effect, self.solved = instance, instance.effect, 0
        self.base, self.scale = np.array(instance.base_demand), np.array(instance.scale)
        self.costs = [np.array(costs) for costs in (instance.setup, instance.unit, instance.holding)]
        self.carried = np.cumsum(instance.holding) - instance.holding
        self.total_base, self.total_scale = float(self.base.sum()), float(self.scale.sum())
        self.low, self.high = instance.price_range()
        self.first_demand = np.flatnonzero(self.base + self.scale)[:1]

    def plan(self, price: float) -> tuple[float, Solution]:
        """The profit and solution at a price."""
        demand = self.instance.demand_at(price)
        cost, production = self._lot_sizes(demand)
        return price * float(demand.sum()) - cost, {"price": price, "production": production}

    def point(self, price: float) -> Point:
        """The best setups at a price, among those that would also serve at any lower price."""
        demand = self.instance.demand_at(price)
        revenue = price * float(demand.sum())
        demand[self.first_demand] = np.maximum(demand[self.first_demand], 1e-20 * demand.max() or 1e-100)
        opened = self._lot_sizes(demand)[1] > 0
        sources = np.maximum.accumulate(np.where(opened, np.arange(len(opened)), 0))
        unit_costs = self.instance.unit[sources] + (self.carried - self.carried[sources])
        line = Line(float(self.instance.setup @ opened + self.base @ unit_costs), float(self.scale @ unit_costs))
        effect = float(self.effect.at(price)) if self.total_scale else 0.0
        return Point(price, effect, line, revenue - line.at(effect))

    def best_price(self, line: Line, low: float, high: float) -> tuple[float, float]:
        """The price in a range that earns most against a cost line, and that profit."""
        cost = line.slope / self.total_scale if self.total_scale else 0.0
        price, demand = best_price(self.effect, self.total_base, self.total_scale, cost, low, high)
        return price, (price - cost) * demand + cost * self.total_base - line.fixed

    def promising_range(self) -> tuple[float, float]:
        """The best price rises with a plan's slope, so it lies between those for the cheapest and dearest units."""
        lines = [Line(0.0, float(self.scale @ costs)) for costs in self.instance.unit_costs()]
        low, high = sorted(self.best_price(line, self.low, self.high)[0] for line in lines)
        return low, high

    def last_resort(self) -> tuple[float, float]:
        """The profit at the highest price, and that price. Demand can vanish there, and with it a setup."""
        return self.plan(self.high)[0] if np.isfinite(self.high) else -np.inf, self.high

    def between(self, left: Point, right: Point) -> Point | None:
        """One step of Eisner and Severance (1976): a further plan where two plans' costs cross, if there is one."""
        price = self.crossing(left, right)
        if not left.price < price < right.price:
            return None
        middle = self.point(price)
        # Slopes tell plans apart long after their costs are too close to compare.
        return middle if left.line.slope < middle.line.slope < right.line.slope else None

    def crossing(self, left: Point, right: Point) -> float:
        """The price at which the plans of two points cost the same."""
        steeper = right.line.slope - left.line.slope
        if steeper <= 0:
            return left.price
        return min(max(self.effect.price_of((left.line.fixed - right.line.fixed) / steeper), left.price), right.price)

    def plan_changes(self, low: float, high: float, most: int) -> tuple[list[Point], list[float]]:
        """A point on each plan that is best somewhere in a range, and the prices at which they take turns.

        After `most` plans, those not yet found are left out.
        """
        points = [self.point(low), self.point(high)]
        gaps = [(points[0], points[1])]
        # The list grows as it is walked, so that the range is refined evenly.
        for left, right in gaps:
            if len(points) < most and (middle := self.between(left, right)):
                points.append(middle)
                gaps += [(left, middle), (middle, right)]
        points.sort(key=lambda point: point.price)
        kept, changes = points[:1], [low]
        for point in points[1:]:
            if point.line.slope > kept[-1].line.slope:
                # A plan that is best at a single price, in a tie, is no change.
                if len(kept) > 1 and self.crossing(kept[-1], point) <= changes[-1]:
                    del kept[-1], changes[-1]
                changes.append(self.crossing(kept[-1], point))
                kept.append(point)
        return kept, changes[1:]

    def _lot_sizes(self, demand: np.ndarray) -> tuple[float, np.ndarray]:
        self.solved += 1
        return wagner_whitin(demand, *self.costs)
