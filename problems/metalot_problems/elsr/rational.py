"""Branch and bound on the setups in exact arithmetic, for quantities or costs too unequal for floating point.

It shares nothing with the other methods: the flow has the instance's own costs, scaled to whole numbers.
"""

import math
from collections import deque
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems.elsr.model import ReturnsInstance
from metalot_problems.elsr.precision import EPSILON

# Each period has these arcs, and three nodes. One more node supplies what is manufactured and takes what is left.
_MAKE, _REMAKE, _DISPOSE, _PRODUCE, _SERVICEABLES, _RETURNS = range(6)
_ARCS = 6
_OUTSIDE = -1
# Arcs times flows solved, which keeps a search to a few seconds.
_MOST_WORK = 1_500_000


class Flow(NamedTuple):
    amounts: list[int]
    # How much each arc may carry, which is 0 where its setup is closed.
    limits: list[int]


class RationalModel:
    def __init__(self, instance: ReturnsInstance) -> None:
        terms, periods = instance.terms, len(instance.demand)
        zeros = np.zeros(periods)
        disposal_setup, disposal_unit = terms.disposal or (zeros, zeros)
        unit = [instance.unit_manufacture, instance.unit_remanufacture, disposal_unit, zeros]
        unit += [instance.holding_serviceable, instance.holding_return]
        setups = np.ravel([*terms.setups.values(), disposal_setup])
        self.periods = periods
        self.per_unit = _denominator(instance.quantities)
        self.per_cost = _denominator(np.append(unit, setups))
        self.costs = [int(_exact(cost) * self.per_cost) for cost in np.ravel(unit)]
        charged = [_PRODUCE, _DISPOSE] if len(terms.setups) == 1 else [_MAKE, _REMAKE, _DISPOSE]
        arcs = [kind * periods + period for kind in charged for period in range(periods)]
        # The fixed cost of each arc that has a gene, in the order of a genome.
        self.setups = {
            arc: int(_exact(cost) * self.per_cost * self.per_unit) for arc, cost in zip(arcs, setups, strict=True)
        }
        self._lay_arcs()
        self._set_quantities(instance)

    def _lay_arcs(self) -> None:
        plant, serviceables, returns = np.arange(3 * self.periods).reshape(3, -1).tolist()
        outside = [_OUTSIDE] * self.periods
        self.tails = outside + returns + returns + plant + serviceables + returns
        self.heads = plant + plant + outside + serviceables + [*serviceables[1:], _OUTSIDE, *returns[1:], _OUTSIDE]
        self.touching: list[list[tuple[int, int, int]]] = [[] for _ in range(3 * self.periods + 1)]
        for arc, (tail, head) in enumerate(zip(self.tails, self.heads, strict=True)):
            self.touching[tail].append((arc, head, 1))
            self.touching[head].append((arc, tail, -1))

    def _set_quantities(self, instance: ReturnsInstance) -> None:
        def whole(amount: float) -> int:
            return int(_exact(amount) * self.per_unit)

        periods, terms = self.periods, instance.terms
        supplies = [0] * periods + [-whole(each) for each in instance.demand] + [*map(whole, instance.returns)]
        supplies[periods] += whole(instance.initial_serviceable)
        supplies[2 * periods] += whole(instance.initial_returns)
        endless = 2 * sum(map(whole, instance.quantities)) + 1
        self.limits, self.constant = [endless] * (_ARCS * periods), 0
        if instance.capacity is not None:
            self.limits[_PRODUCE * periods : (_PRODUCE + 1) * periods] = map(whole, instance.capacity)
        if not terms.disposal:
            self.limits[_DISPOSE * periods : (_DISPOSE + 1) * periods] = [0] * periods
        for kind, final in ((_SERVICEABLES, terms.final_serviceable), (_RETURNS, terms.final_returns)):
            if final is not None:
                last = (kind + 1) * periods - 1
                supplies[self.tails[last]] -= whole(final)
                self.limits[last], self.constant = 0, self.constant + self.costs[last] * whole(final)
        self.supplies = [*supplies, -sum(supplies)]

    def allows(self, setups: np.ndarray) -> bool:
        """Whether any plan uses only the setups in this genome."""
        limits = self.limits.copy()
        for arc, is_open in zip(self.setups, setups, strict=False):
            limits[arc] *= int(is_open)
        return self._route(Flow([0] * len(limits), limits), self.supplies.copy())

    def cheaper_lots(self, cost: float, run: Run) -> tuple[np.ndarray | None, bool]:
        """Three rows with the lots of the best plan under `cost`, if one is found, and whether the search ended."""
        scale = self.per_cost * self.per_unit
        least = int(Fraction(cost * (1 - 1e-9)) * scale) if cost < math.inf else math.inf
        best, root = None, Flow([0] * len(self.limits), self.limits)
        # A branch is a flow, an arc still to be closed in it, and the setups that are paid whether used or not.
        branches: list[tuple[Flow, int | None, frozenset[int]]] = [(root, None, frozenset())]
        for _ in range(_MOST_WORK // len(self.limits)):
            if not branches or run.expired():
                break
            parent, closed, paid = branches.pop()
            if (flow := self._without(parent, closed)) is None:
                continue
            total = self.constant + sum(map(int.__mul__, self.costs, flow.amounts))
            total += sum(self.setups[setup] for setup in paid)
            unpaid = [arc for arc, fixed in self.setups.items() if fixed and flow.amounts[arc] and arc not in paid]
            for arc in sorted(unpaid, key=lambda arc: -self.setups[arc]):
                if total >= least:
                    break
                branches.append((flow, arc, paid))
                paid, total = paid | {arc}, total + self.setups[arc]
            if total < least:
                least, best = total, flow.amounts[: 3 * self.periods]
        lots = None if best is None else np.reshape([amount / self.per_unit for amount in best], (3, -1))
        return lots, not branches

    def _without(self, flow: Flow, arc: int | None) -> Flow | None:
        """The best flow once the arc is closed. Only what that arc carried needs another way."""
        changed, supplies = Flow(flow.amounts.copy(), flow.limits.copy()), self.supplies.copy()
        if arc is not None:
            supplies = [0] * len(supplies)
            supplies[self.tails[arc]], supplies[self.heads[arc]] = flow.amounts[arc], -flow.amounts[arc]
            changed.amounts[arc] = changed.limits[arc] = 0
        return changed if self._route(changed, supplies) else None

    def _route(self, flow: Flow, supplies: list[int]) -> bool:
        """Send the supplies along shortest paths, and say whether all of them arrive."""
        for source in range(-1, len(supplies) - 1):
            while supplies[source] > 0:
                steps = self._shortest_paths(flow, source)
                sink = node = next((node for node in steps if supplies[node] < 0), source)
                if sink == source:
                    return False
                path = []
                while node != source:
                    arc, node, direction = steps[node]
                    path.append((arc, direction))
                rooms = (
                    flow.limits[arc] - flow.amounts[arc] if ahead > 0 else flow.amounts[arc] for arc, ahead in path
                )
                amount = min(supplies[source], -supplies[sink], *rooms)
                for arc, direction in path:
                    flow.amounts[arc] += direction * amount
                supplies[source] -= amount
                supplies[sink] += amount
        return True

    def _shortest_paths(self, flow: Flow, source: int) -> dict[int, tuple[int, int, int]]:
        """For each node that can be reached, the arc into it, the node before and the direction along the arc."""
        distances, steps, waiting = {source: 0}, {}, deque([source])
        while waiting:
            node = waiting.popleft()
            for arc, other, direction in self.touching[node]:
                if flow.amounts[arc] < flow.limits[arc] if direction > 0 else flow.amounts[arc]:
                    distance = distances[node] + direction * self.costs[arc]
                    if other not in distances or distance < distances[other]:
                        distances[other], steps[other] = distance, (arc, node, direction)
                        waiting.append(other)
        return steps


def _exact(number: float) -> Fraction:
    """The decimal that a float stands for, without the last digits that arithmetic may have left on it."""
    short = f"{number:.14g}"
    return Fraction(short if abs(float(short) - number) <= 2 * EPSILON * number and number % 1 else repr(float(number)))


def _denominator(numbers: np.ndarray) -> int:
    return math.lcm(*(_exact(number).denominator for number in np.unique(numbers)))
