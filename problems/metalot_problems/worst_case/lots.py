"""Turning genes into demand, period by period, with the rule as a black box.

A gene from 0 to 1 is a share of the largest demand. The genes below 0 are instructions, so that a demand stays on
the rule's threshold whatever happens to the demands before it.
"""

from collections.abc import Sequence

from metalot_problems.worst_case.costs import plan_cost, rational
from metalot_problems.worst_case.subject import Context, Subject, shaken

# No demand; the most that causes no setup; the least that causes one.
ZERO, BELOW, ABOVE = -1.0, -2.0, -3.0
# The least demand, and the distance kept from a threshold.
EPSILON = 1e-9
# The demands that the remembered lots may hold in all, which bounds their memory to some 100 MB.
_MOST_REMEMBERED = 6_000_000
_LOT_OVERHEAD = 50


class _Lot:
    """A lot so far, with where each gene leads from it: the demand and the lot after that."""

    __slots__ = ("bracket", "context", "demand", "steps")

    def __init__(self, context: Context, demand: tuple[float, ...]) -> None:
        self.context, self.demand = context, demand
        self.steps: dict[float, tuple[float, _Lot]] = {}
        self.bracket: tuple[float, float] | None = None


class Decoder:
    """Remembers the lots it has met, as a search meets the same ones over and over."""

    def __init__(self, subject: Subject, max_demand: float) -> None:
        self._subject, self._cap = subject, max_demand
        # Staying under the cap avoids the ties that round numbers make.
        self.top = max_demand * (1 - EPSILON)
        self.least = EPSILON * min(1.0, 100 * max_demand)
        self._openings: dict[tuple[Context, float], _Lot] = {}
        self._remembered = 0

    def __reduce__(self) -> tuple[type, tuple[Subject, float]]:
        return Decoder, (self._subject, self._cap)

    def decode(self, genes: Sequence[float]) -> tuple[list[float], list[int], float]:
        """The demand, the periods in which the rule sets up, and the rule's cost."""
        if not self._subject.online:
            return self._decode_at_once(genes)
        if self._remembered > _MOST_REMEMBERED:
            self._openings, self._remembered = {}, 0
        demand, starts, held = [max(self._amount(genes[0]), self.least)], [0], 0.0
        lot = self._opening(self._subject.opening, demand[0])
        for period in range(1, len(genes)):
            amount, lot = lot.steps.get(genes[period]) or self._step(lot, genes[period])
            demand.append(amount)
            if len(lot.demand) == 1:
                starts.append(period)
            else:
                held += amount * (period - starts[-1])
        return demand, starts, len(starts) + held

    def _amount(self, gene: float) -> float:
        """The demand of a gene where there is no threshold to go by."""
        if gene >= 0:
            return max(gene * self.top, self.least)
        return {ZERO: 0.0, BELOW: self.least, ABOVE: self.top}[gene]

    def _opening(self, context: Context, amount: float) -> _Lot:
        return self._openings.setdefault((context, amount), _Lot(context, (amount,)))

    def _step(self, lot: _Lot, gene: float) -> tuple[float, _Lot]:
        if gene < ZERO:
            lot.bracket = lot.bracket or self._bisect(lot)
            amount = lot.bracket[gene == ABOVE]
        else:
            amount = self._amount(gene)
        demand = (*lot.demand, amount)
        if amount and self._subject.surely_sets_up(lot.context, demand):
            lot.steps[gene] = amount, self._opening(self._subject.advance(lot.context, len(lot.demand)), amount)
        else:
            lot.steps[gene] = amount, _Lot(lot.context, demand)
        self._remembered += len(demand) + _LOT_OVERHEAD
        return lot.steps[gene]

    def _bisect(self, lot: _Lot) -> tuple[float, float]:
        """A demand that extends the lot and one that ends it, on either side of a threshold if there is one."""

        def sets_up(amount: float) -> bool:
            return self._subject.sets_up(lot.context, (*lot.demand, amount))

        low, high = self.least, self.top
        at_low = sets_up(low)
        if at_low == sets_up(high):
            return (0.0, low) if at_low else (high, high)
        # After a demand on one threshold, the next threshold is often next to nothing.
        middle = min(16 * low, high / 2)
        while high - low > self.least * max(1, high):
            low, high = (middle, high) if sets_up(middle) == at_low else (low, middle)
            middle = (low + high) / 2
        low, high = low - self.least * max(1, high), min(high + self.least * max(1, high), self.top)
        low = low if low >= self.least else 0.0
        return (high, low or self.least) if at_low else (low, high)

    def _decode_at_once(self, genes: Sequence[float]) -> tuple[list[float], list[int], float]:
        demand = [self._amount(gene) for gene in genes]
        demand[0] = max(demand[0], self.least)
        starts = self._subject.starts(shaken(demand, 1))
        if starts != self._subject.starts(shaken(demand, -1)):
            starts = self._subject.starts(rational(demand))
        return demand, starts, plan_cost(starts, demand)
