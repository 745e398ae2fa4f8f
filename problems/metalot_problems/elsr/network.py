"""The form without holding costs that the algorithms work on."""

from dataclasses import dataclass

import numpy as np

from metalot.plugin import Solution
from metalot_problems._shared.netting import beyond_stock
from metalot_problems.elsr.model import ReturnsInstance

# The rows of `Network.data`. The first holds the net demand before each period, and the second the returns up to it.
DEMANDED, RETURNED, SETUP_MAKE, SETUP_REMAKE, COST_MAKE, COST_REMAKE = range(6)
# The outlets for a return that meets no demand, with an infinite cost where one is closed. Keeping a return counts as
# a disposal after the last period, and a surplus is a unit that is remanufactured only to stay in stock.
SETUP_DISPOSE, COST_DISPOSE, COST_SURPLUS = range(6, 9)
# Quantities below this share of all demand and returns are rounding errors.
DUST = 1e-12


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

    @classmethod
    def of(cls, instance: ReturnsInstance) -> "Network":
        terms = instance.terms
        demand, returns = instance.demand.copy(), instance.returns.copy()
        returns[0] += instance.initial_returns
        constant = instance.holding_return @ np.cumsum(returns)
        constant -= instance.holding_serviceable @ (np.cumsum(demand) - instance.initial_serviceable)
        demand[-1] += terms.final_serviceable or 0
        demand = beyond_stock(demand, instance.initial_serviceable, DUST)
        returns = beyond_stock(returns[::-1], terms.final_returns or 0, DUST)[::-1].copy()
        data = np.zeros((9, len(demand) + 1))
        data[DEMANDED, 1:] = np.cumsum(demand)
        data[RETURNED, :-1] = np.cumsum(returns)
        data[RETURNED, -1] = data[RETURNED, -2]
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
        return cls(demand, returns, data, float(constant), kinds)

    @property
    def periods(self) -> int:
        return len(self.demand)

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
    def spare_returns_stay(self) -> bool:
        """Whether a return that is not remanufactured simply stays in stock."""
        return self.may_keep_returns and not self.may_dispose

    def genome(self, setups: np.ndarray, disposals: int = 0) -> np.ndarray:
        """A genome from manufacturing and remanufacturing setups, with every disposal setup alike."""
        rows = setups.reshape(2, -1).astype(np.uint8)
        if self.kinds == 1:
            return rows.max(axis=0)
        return np.append(rows, np.full((self.kinds - 2) * self.periods, disposals, np.uint8))

    def solution(self, lots: np.ndarray) -> Solution:
        """A plan from its three rows of lots, without the rounding errors of cumulative sums."""
        total = self.data[DEMANDED, -1] + self.data[RETURNED, -1]
        rounded = lots.round(min(13 - int(np.log10(total)), 300)) if total else lots
        names = ("manufacture", "remanufacture", "dispose")[: 2 + self.may_dispose]
        return dict(zip(names, rounded, strict=False))


def never_rises(costs: np.ndarray, scale: np.ndarray) -> bool:
    """Up to the rounding errors of numbers as large as `scale`."""
    return bool(np.diff(costs).max() <= 1e-14 * np.abs(scale).max())


def _to_end(costs: np.ndarray) -> np.ndarray:
    return np.cumsum(costs[::-1])[::-1]
