"""A starting plan by beam search: interval by interval, keeping the best partial plan for each band of returns."""

from collections.abc import Iterable

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.intervals import Intervals, short_intervals
from metalot_problems.elsr.network import COST_MAKE, COST_REMAKE, DUST, RETURNED, Network

_MERIT, _COST, _REMADE, _PARENT, _INTERVAL = range(5)
# The most intervals to try over the whole horizon, which keeps the search to a fraction of a second.
_MOST_INTERVALS = 300_000
# Quantities tried where two lots share an interval. The decoder finds the best ones afterwards.
_LEAST_SHARES, _MOST_SHARES = 8, 32


def beam_setups(network: Network, width: int, overdrafts: Iterable[float]) -> list[np.ndarray]:
    """Manufacturing and remanufacturing setups for each overdraft.

    That is how many returns a lot may lack, which the decoder can often free by changing an earlier lot a little.
    """
    intervals = short_intervals(network, _MOST_INTERVALS)
    return [_search(network.data, intervals, width, overdraft) for overdraft in overdrafts]


@compiled
def _search(data: np.ndarray, intervals: Intervals, width: int, overdraft: float) -> np.ndarray:
    periods = data.shape[1] - 1
    plans = np.full((periods + 1, width, 5), np.inf)
    plans[0, 0, _MERIT] = plans[0, 0, _COST] = plans[0, 0, _REMADE] = 0.0
    tried = min(max(_LEAST_SHARES, 400 // periods), _MOST_SHARES)
    for start in range(periods):
        for band in range(width):
            cost, remade = plans[start, band, _COST], plans[start, band, _REMADE]
            for row in range(intervals.first[start], intervals.first[start + (cost < np.inf)]):
                end, least = intervals.end[row], intervals.least[row]
                most = min(intervals.most[row], intervals.ceiling[row] - remade) if intervals.taker[row] >= 0 else 0.0
                if most < least - data[DUST, 0] - overdraft:
                    continue
                most = max(most, least)
                returned = data[RETURNED, end - 1]
                # What a return in stock can still save, so that plans with unequal stocks compare fairly.
                worth = max(data[COST_MAKE, end] - data[COST_REMAKE, end], 0.0)
                shares = tried if most > least else 1
                for step in range(shares):
                    amount = most - (most - least) * step / (tried - 1)
                    total = cost + intervals.fixed[row] + intervals.slope[row] * amount
                    share = max(returned - remade - amount, 0.0) / returned if returned else 0.0
                    slot = int(np.ceil(np.sqrt(min(share, 1.0)) * (width - 1)))
                    merit = total + worth * (remade + amount)
                    if merit < plans[end, slot, _MERIT]:
                        plans[end, slot, _MERIT], plans[end, slot, _COST] = merit, total
                        plans[end, slot, _REMADE], plans[end, slot, _PARENT] = remade + amount, start * width + band
                        plans[end, slot, _INTERVAL] = row
    setups = np.zeros(2 * periods, np.uint8)
    end, band = periods, int(np.argmin(plans[periods, :, _COST]))
    while end and plans[end, band, _COST] < np.inf:
        row = int(plans[end, band, _INTERVAL])
        for gene in (intervals.maker[row], intervals.taker[row]):
            if gene >= 0:
                setups[gene] = 1
        end, band = divmod(int(plans[end, band, _PARENT]), width)
    return setups
