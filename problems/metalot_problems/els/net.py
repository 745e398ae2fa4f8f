"""The form that the algorithms work on: one item, no initial stock, and perhaps limits on the stock and lots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metalot.plugin import compiled
from metalot_problems._shared.netting import net_requirements

# Quantities below this share of the demand are rounding errors.
DUST = 1e-13


@dataclass(frozen=True)
class NetItem:
    """The demand that the initial stock leaves, and its costs by period. `constant` is what no plan can change.

    `holding` may be negative where `room`, the most stock at the end of each period, is finite. Rooms are tight:
    stock that fits in one period can be run down to fit in all later ones. They are known to within `dust`.
    `capacity` is the most to make in each period; with one, no cost is negative.
    """

    demand: np.ndarray
    setup: np.ndarray
    unit: np.ndarray
    holding: np.ndarray
    room: np.ndarray | None = None
    dust: float = 0.0
    constant: float = 0.0
    capacity: np.ndarray | None = None

    @property
    def periods(self) -> int:
        return len(self.demand)

    @cached_property
    def price(self) -> np.ndarray:
        """The cost of making a unit in each period and holding it to the end of the horizon."""
        return self.unit + np.cumsum(self.holding[::-1])[::-1]

    @cached_property
    def has_constant_costs(self) -> bool:
        return _are_constant(self.setup, self.unit, self.holding)

    @cached_property
    def to_come(self) -> np.ndarray:
        """The demand after each period."""
        return np.append(np.cumsum(self.demand[:0:-1])[::-1], 0.0)

    @cached_property
    def least_stock(self) -> np.ndarray:
        """The stock to end each period with, if the later ones are to manage within their capacities."""
        least = np.zeros(self.periods)
        if self.capacity is not None:
            fill_least_stock(self.demand, self.capacity, least, 0, self.periods, 0.0)
        return least

    def capped(self, capacity: np.ndarray) -> "NetItem":
        """This item with a capacity, which is cut to the demand from each period on."""
        capacity = np.minimum(capacity, self.demand + self.to_come)
        return replace(self, capacity=capacity, dust=max(self.dust, dust_of(self.demand, capacity)))

    def limited(self, room: np.ndarray) -> "NetItem":
        """This item with a further limit on its stock."""
        room = np.maximum(room if self.room is None else np.minimum(room, self.room), 0.0)
        if self.price.min() >= 0:
            # Ending with stock never pays, so a vast limit need not enter the sums.
            room[-1] = 0.0
        _tighten(room, self.demand)
        return replace(self, room=room, dust=max(self.dust, dust_of(self.demand, room)))

    def window(self, start: int, stop: int) -> "NetItem":
        """The periods from `start` to before `stop`, as an item of their own."""
        part = slice(start, stop)
        room = None if self.room is None else self.room[part]
        return NetItem(self.demand[part], self.setup[part], self.unit[part], self.holding[part], room, self.dust)

    def lots_from(self, starts: list[int]) -> np.ndarray:
        """The production if each of these periods makes the demand up to the next."""
        production = np.zeros(self.periods)
        if starts:
            production[starts] = np.add.reduceat(self.demand, starts)
        return production

    def cost(self, production: np.ndarray) -> float:
        return _cost(self.demand, self.setup, self.unit, self.holding, production) + self.constant


def dust_of(demand: np.ndarray, *others: np.ndarray | float) -> float:
    """How far sums of these quantities may be off. Those of whole numbers are exact."""
    total, whole = _total_and_whether_whole(demand)
    for amounts in others:
        whole &= _total_and_whether_whole(amounts)[1] if isinstance(amounts, np.ndarray) else amounts % 1 == 0
    return 0.0 if whole and total < 2**52 else DUST * total


def running_stock(initial: float, inflow: np.ndarray, outflow: np.ndarray) -> np.ndarray:
    """The stock at the end of each period. One array serves throughout, since horizons can be very long."""
    stock = inflow - outflow
    np.add.accumulate(stock, out=stock)
    if initial:
        stock += initial
    return stock


def without_dust(stock: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Set the stock to zero, in place, wherever it is no more than the rounding error of the flow so far."""
    error = np.add.accumulate(flow)
    error *= DUST
    stock[stock <= error] = 0.0
    return stock


def net_of_stock(demand: np.ndarray, initial: float) -> tuple[np.ndarray, np.ndarray]:
    """The demand that an initial stock does not meet, and what is left of that stock after each period."""
    return net_requirements(demand, initial)


@compiled
def _cost(demand: np.ndarray, setup: np.ndarray, unit: np.ndarray, holding: np.ndarray, lots: np.ndarray) -> float:
    cost = stock = demanded = 0.0
    for t in range(len(demand)):
        stock, demanded = stock + (lots[t] - demand[t]), demanded + demand[t]
        cost += setup[t] + unit[t] * lots[t] if lots[t] > 0 else 0.0
        cost += holding[t] * stock if stock > DUST * demanded else 0.0
    return cost


@compiled
def _are_constant(setup: np.ndarray, unit: np.ndarray, holding: np.ndarray) -> bool:
    for t in range(1, len(setup)):
        if setup[t] != setup[0] or unit[t] != unit[0] or holding[t] != holding[0]:
            return False
    return holding[0] >= 0


@compiled
def _total_and_whether_whole(amounts: np.ndarray) -> tuple[float, bool]:
    total, whole = 0.0, True
    for amount in amounts:
        total, whole = total + amount, whole and amount == np.floor(amount)
    return total, whole


@compiled
def fill_least_stock(
    demand: np.ndarray, capacity: np.ndarray, least: np.ndarray, start: int, stop: int, leaving: float
) -> None:
    """Work back from the stock `leaving` at the end of the period before `stop`."""
    for t in range(stop - 1, start - 1, -1):
        least[t] = leaving
        leaving = max(leaving + (demand[t] - capacity[t]), 0.0)


@compiled
def _tighten(room: np.ndarray, demand: np.ndarray) -> None:
    for t in range(len(room) - 2, -1, -1):
        room[t] = min(room[t], room[t + 1] + demand[t + 1])
