"""The form without holding costs that the algorithms work on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from metalot.plugin import Solution
from metalot_problems.elsr.model import ReturnsInstance
from metalot_problems.elsr.precision import rounding_share, running_sum, sums_are_exact

# The rows of `Network.data`. The first holds the net demand before each period, and the second the returns up to it.
DEMANDED, RETURNED, SETUP_MAKE, SETUP_REMAKE, COST_MAKE, COST_REMAKE = range(6)
# The outlets for a return that meets no demand, with an infinite cost where one is closed. Keeping a return counts as
# a disposal after the last period, and a surplus is a unit that is remanufactured only to stay in stock.
SETUP_DISPOSE, COST_DISPOSE, COST_SURPLUS = range(6, 9)
# The capacity is infinite where there is none. A quantity up to `data[DUST, 0]` is a rounding error.
CAPACITY, DUST = range(9, 11)
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Network:
    """An instance without initial stocks, final stocks or holding costs (section 7.3).

    A unit's cost includes holding it to the end of the horizon, and `constant` makes up the difference. A final stock
    of serviceables is more demand in the last period. A final stock of returns is the last ones to arrive, which
    are left out, while no others may be kept.
    """

    demand: np.ndarray
    returns: np.ndarray
    data: np.ndarray
    constant: float
    # The kinds of setup in a genome: 1 is joint, 2 separate, and 3 adds disposal where that has a fixed cost.
    kinds: int
    # All demand and returns, before any is set against a stock.
    flow: float

    @classmethod
    def of(cls, instance: ReturnsInstance) -> "Network":
        terms = instance.terms
        demand, returns = instance.demand.copy(), instance.returns.copy()
        returns[0] += instance.initial_returns
        constant = instance.holding_return @ running_sum(returns)
        constant -= instance.holding_serviceable @ (running_sum(demand) - instance.initial_serviceable)
        demand[-1] += terms.final_serviceable or 0
        share = 0.0 if sums_are_exact(instance.quantities) else rounding_share(len(demand))
        data = np.zeros((11, len(demand) + 1))
        flow = demand.sum() + returns.sum()
        data[DUST] = share * flow
        demand = _beyond(demand, instance.initial_serviceable, share)
        returns = _beyond(returns[::-1], terms.final_returns or 0, share)[::-1].copy()
        data[DEMANDED, 1:] = running_sum(demand)
        data[RETURNED, :-1] = running_sum(returns)
        data[RETURNED, -1] = data[RETURNED, -2]
        data[CAPACITY] = np.inf
        if instance.capacity is not None:
            data[CAPACITY, :-1] = np.where(instance.capacity < flow, instance.capacity, np.inf)
        data[SETUP_MAKE : SETUP_REMAKE + 1, :-1] = list(terms.setups.values())
        data[COST_MAKE, :-1] = instance.unit_manufacture + _to_end(instance.holding_serviceable)
        extra_holding = instance.holding_serviceable - instance.holding_return
        data[COST_REMAKE, :-1] = instance.unit_remanufacture + _to_end(extra_holding)
        data[COST_SURPLUS] = data[COST_REMAKE] if terms.final_serviceable is None else np.inf
        data[SETUP_DISPOSE] = np.inf
        if terms.final_returns is None:
            data[SETUP_DISPOSE, -1] = 0
        if terms.disposal:
            data[SETUP_DISPOSE, :-1] = terms.disposal[0]
            data[COST_DISPOSE, :-1] = terms.disposal[1] - _to_end(instance.holding_return)
        kinds = 3 if terms.disposal and terms.disposal[0].any() else len(terms.setups)
        return cls(demand, returns, data, float(constant), kinds, float(flow))

    @property
    def periods(self) -> int:
        return len(self.demand)

    @property
    def dust(self) -> float:
        return float(self.data[DUST, 0])

    @cached_property
    def dearest(self) -> float:
        """The largest holding-free cost or saving of a unit."""
        return float(np.abs(self.data[[COST_MAKE, COST_REMAKE, COST_DISPOSE]]).max())

    @cached_property
    def noise(self) -> float:
        """How far a cost may be off. Large holding-free costs and `constant` cancel, but their errors do not."""
        return 2 * rounding_share(self.periods) * (self.flow * self.dearest + abs(self.constant))

    def sure_bound(self, holding_free: float) -> float:
        """A bound on the instance's cost that rounding errors cannot have raised."""
        return max(0.0, float(holding_free + self.constant - self.noise))

    @cached_property
    def has_capacity(self) -> bool:
        return bool(self.data[CAPACITY].min() < np.inf)

    def without_capacity(self) -> "Network":
        data = self.data.copy()
        data[CAPACITY] = np.inf
        return replace(self, data=data)

    def keeping_returns(self) -> "Network":
        data = self.data.copy()
        data[SETUP_DISPOSE, -1] = 0
        return replace(self, data=data)

    @cached_property
    def step(self) -> float | None:
        """The largest quantity of at most six decimals of which all others are multiples, if there is one."""
        limited = self.data[CAPACITY] < np.inf
        quantities = np.concatenate([self.demand, self.returns, self.data[CAPACITY, limited]])
        for decimals in range(_MOST_DECIMALS + 1):
            scaled, error = quantities * 10**decimals, self.dust * 10**decimals
            whole = np.rint(scaled)
            if (
                whole.sum() < 2**52
                and error < 1e-3
                and np.abs(scaled - whole).sum() <= error
                and whole[scaled > 0].all()
            ):
                return max(int(np.gcd.reduce(whole.astype(np.int64))), 1) / 10**decimals
        return None

    @property
    def remaking_late_is_best(self) -> bool:
        """The usual case: the holding-free remanufacturing cost never rises, down to zero after the horizon."""
        return never_rises(self.data[COST_REMAKE], self.data[COST_REMAKE])

    @property
    def may_dispose(self) -> bool:
        return bool(self.data[SETUP_DISPOSE, 0] < np.inf)

    @property
    def may_keep_returns(self) -> bool:
        return bool(self.data[SETUP_DISPOSE, -1] < np.inf)

    @property
    def may_make_surplus(self) -> bool:
        return bool(self.data[COST_SURPLUS, 0] < np.inf)

    @property
    def surplus_can_pay(self) -> bool:
        """Remanufacturing more than is ever demanded pays only at a negative cost, or to be rid of returns."""
        return self.may_make_surplus and (self.data[COST_REMAKE].min() < 0 or not self.may_keep_returns)

    @property
    def spare_returns_stay(self) -> bool:
        """Whether a return that is not remanufactured simply stays in stock."""
        return self.may_keep_returns and not self.may_dispose

    def genome(self, setups: np.ndarray, disposals: int = 0) -> np.ndarray:
        """A genome from manufacturing and remanufacturing setups, with every disposal setup alike."""
        rows = setups.reshape(2, -1).astype(np.uint8)
        if self.kinds == 1:
            return rows.max(axis=0)
        return np.append(rows, np.full((self.kinds - 2) * self.periods, disposals, np.uint8))

    def setups_of(self, lots: np.ndarray) -> np.ndarray:
        """The genome that opens a setup for each positive entry in three rows."""
        used = (lots > 0).astype(np.uint8)
        return used[:2].max(axis=0) if self.kinds == 1 else used[: self.kinds].ravel()

    def solution(self, lots: np.ndarray) -> Solution:
        """A plan from its three rows of lots, without the rounding errors of cumulative sums."""
        decimal = lots.round(min(13 - int(np.log10(self.flow)), 300)) if self.flow else lots
        error = rounding_share(self.periods) * (self.data[DEMANDED, 1:] + self.data[RETURNED, :-1])
        near = np.abs(decimal - lots) <= np.minimum(error, self.dust)
        return self.named(np.where(near & (decimal > 0), decimal, lots))

    def named(self, lots: np.ndarray) -> Solution:
        """A plan from its three rows of lots, as they are."""
        return dict(zip(("manufacture", "remanufacture", "dispose")[: 2 + self.may_dispose], lots, strict=False))


def never_rises(costs: np.ndarray, scale: np.ndarray) -> bool:
    """Up to the rounding errors of numbers as large as `scale`."""
    return bool(np.diff(costs).max() <= 1e-14 * np.abs(scale).max())


def _to_end(costs: np.ndarray) -> np.ndarray:
    return running_sum(costs[::-1])[::-1]


def _beyond(quantities: np.ndarray, stock: float, share: float) -> np.ndarray:
    """What the stock does not cover. Up to the share `share` of it is a rounding error."""
    if not stock:
        return quantities
    uncovered = running_sum(np.append(-stock, quantities))[1:]
    return np.where(uncovered > share * stock, np.minimum(quantities, uncovered), 0.0)
