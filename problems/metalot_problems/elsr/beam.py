"""A starting plan by beam search: interval by interval, keeping the best partial plan for each band of returns."""

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsr.intervals import END, FIXED, LEAST, MAKER, MOST, REMAKER, SLOPE, intervals_from
from metalot_problems.elsr.network import COST_MAKE, COST_REMAKE, DUST, RETURNED

_MERIT, _COST, _REMADE, _PARENT, _MAKER, _REMAKER = range(6)
# The most intervals to try over the whole horizon, which keeps the search to a fraction of a second.
_MOST_INTERVALS = 300_000
# Quantities tried where two lots share an interval. The decoder finds the best ones afterwards.
_LEAST_SHARES, _MOST_SHARES = 8, 32


@compiled
def beam_setups(data: np.ndarray, width: int, overdraft: float) -> np.ndarray:
    """A lot may lack `overdraft` returns, which the decoder can often free by changing an earlier lot a little."""
    periods = data.shape[1] - 1
    plans = np.full((periods + 1, width, 6), np.inf)
    plans[0, 0, _MERIT] = plans[0, 0, _COST] = plans[0, 0, _REMADE] = 0.0
    found = np.empty((min(_MOST_INTERVALS // periods, (periods + 2) ** 2), 7))
    dust = DUST * data[RETURNED, periods]
    reach, tried = periods, min(max(_LEAST_SHARES, 400 // periods), _MOST_SHARES)
    for start in range(periods):
        count = intervals_from(data, start, reach, found)
        while count < 0:
            reach = reach * 3 // 4
            count = intervals_from(data, start, reach, found)
        for band in range(width):
            cost, remade = plans[start, band, _COST], plans[start, band, _REMADE]
            for row in range(count if cost < np.inf else 0):
                end, remaker = int(found[row, END]), int(found[row, REMAKER])
                most = min(found[row, MOST], data[RETURNED, remaker] - remade) if remaker >= 0 else 0.0
                if most < found[row, LEAST] - dust - overdraft:
                    continue
                most = max(most, found[row, LEAST])
                returned = data[RETURNED, end - 1]
                # What a return in stock can still save, so that plans with unequal stocks compare fairly.
                worth = max(data[COST_MAKE, end] - data[COST_REMAKE, end], 0.0)
                shares = tried if most > found[row, LEAST] else 1
                for step in range(shares):
                    amount = most - (most - found[row, LEAST]) * step / (tried - 1)
                    total = cost + found[row, FIXED] + found[row, SLOPE] * amount
                    share = max(returned - remade - amount, 0.0) / returned if returned else 0.0
                    slot = int(np.ceil(np.sqrt(min(share, 1.0)) * (width - 1)))
                    merit = total + worth * (remade + amount)
                    if merit < plans[end, slot, _MERIT]:
                        plans[end, slot, _MERIT], plans[end, slot, _COST] = merit, total
                        plans[end, slot, _REMADE], plans[end, slot, _PARENT] = remade + amount, start * width + band
                        plans[end, slot, _MAKER], plans[end, slot, _REMAKER] = found[row, MAKER], remaker
    setups = np.zeros(2 * periods, np.uint8)
    end, band = periods, int(np.argmin(plans[periods, :, _COST]))
    while end and plans[end, band, _COST] < np.inf:
        for mode in range(2):
            if plans[end, band, _MAKER + mode] >= 0:
                setups[mode * periods + int(plans[end, band, _MAKER + mode])] = 1
        end, band = divmod(int(plans[end, band, _PARENT]), width)
    return setups
