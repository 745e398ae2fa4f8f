"""How demand follows the price. A period's demand is `base + scale × effect(price)`."""

import heapq
import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from metalot.plugin import compiled

# Demand below this share of the base is the rounding error of a price that chokes it off.
DUST = 1e-13
MOST_POINTS = 2049


class Effect(NamedTuple):
    """A curve through `points` (prices, then effects) if there are any, else price ** -elasticity, else -price."""

    elasticity: float
    points: np.ndarray

    @property
    def is_linear(self) -> bool:
        return not self.elasticity and not self.points.size

    def at(self, price: float | np.ndarray) -> np.ndarray:
        if self.points.size:
            return np.asarray(np.interp(price, self.points[0], self.points[1]))
        with np.errstate(divide="ignore", over="ignore"):
            return np.power(price, -self.elasticity) if self.elasticity else np.negative(price)

    def price_of(self, effect: float) -> float:
        if self.points.size:
            return float(np.interp(effect, self.points[1, ::-1], self.points[0, ::-1]))
        if self.elasticity:
            return effect ** (-1 / self.elasticity) if effect > 0 else math.inf
        return -effect


@compiled
def best_price(effect: Effect, base: float, scale: float, cost: float, low: float, high: float) -> tuple[float, float]:
    """The price in [low, high] that earns most on units that cost `cost`, and the demand at it."""
    if effect.points.size and scale:
        return _best_on_curve(effect.points, base, scale, cost, low, high)
    return best_by_formula(effect.elasticity, base, scale, cost, low, high)


@compiled
def best_by_formula(
    elasticity: float, base: float, scale: float, cost: float, low: float, high: float
) -> tuple[float, float]:
    """`best_price` for linear and iso-elastic demand. A call without arrays is several times cheaper."""
    if scale == 0:
        return (high if base else low), base
    if elasticity == 0:
        price = min(max((base / scale + cost) / 2, low), high)
        demand = base - scale * price
        return price, (demand if demand > DUST * base else 0.0)
    price = elasticity * cost / (elasticity - 1) if elasticity > 1 else high
    if base and elasticity > 1:
        # The profit is concave up to this point and convex beyond it, where only the highest price can win.
        beyond = (elasticity + 1) * cost / (elasticity - 1)
        for _ in range(54 if cost else 0):
            middle = (price + beyond) / 2
            if base + scale * middle**-elasticity * (1 - elasticity + elasticity * cost / middle) > 0:
                price = middle
            else:
                beyond = middle
    price = min(max(price, low), high)
    demand = base + scale * price**-elasticity
    if base and (high - cost) * (base + scale * high**-elasticity) > (price - cost) * demand:
        return high, base + scale * high**-elasticity
    return price, demand


@compiled
def _best_on_curve(
    points: np.ndarray, base: float, scale: float, cost: float, low: float, high: float
) -> tuple[float, float]:
    """Demand is linear on each piece, so the profit is a parabola there."""
    best, best_at, best_demand = -np.inf, high, 0.0
    for piece in range(points.shape[1] - 1):
        start, end = points[0, piece], points[0, piece + 1]
        if end < low or start > high:
            continue
        first, last = base + scale * points[1, piece], base + scale * points[1, piece + 1]
        if best >= 0 and (end - cost) * first < best:
            continue
        peak = (start + cost + first * (end - start) / (first - last)) / 2 if first > last else end
        price = min(max(peak, start, low), end, high)
        demand = last + (first - last) * (end - price) / (end - start)
        if (price - cost) * demand >= best:
            best, best_at, best_demand = (price - cost) * demand, price, demand
    return best_at, best_demand


def tabulate(curve: Callable[[float], float], low: float, high: float) -> tuple[list[float], list[float]]:
    """Points of a curve, closest together where a straight line would misstate the revenue most."""
    values = {price: curve(price) for price in np.linspace(low, high, 65).tolist()}
    negligible = 1e-13 * max(price * value for price, value in values.items())
    pieces: list[tuple[float, float, float]] = []

    def probe(start: float, end: float) -> None:
        middle = (start + end) / 2
        error = middle * abs(curve(middle) - (values[start] + values[end]) / 2)
        if error > negligible and end - start > 1e-10 * end:
            heapq.heappush(pieces, (-error, start, end))

    for start, end in pairwise(list(values)):
        probe(start, end)
    while pieces and len(values) < MOST_POINTS:
        _, start, end = heapq.heappop(pieces)
        middle = (start + end) / 2
        values[middle] = curve(middle)
        probe(start, middle)
        probe(middle, end)
    prices = sorted(values)
    return prices, [values[price] for price in prices]
