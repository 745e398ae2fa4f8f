"""The best multipliers for some or all of the items, with the best offsets for all."""

from collections.abc import Iterator

import numpy as np

from metalot_problems.elsp.bounds import Relaxation
from metalot_problems.elsp.enumeration import Enumeration, advance
from metalot_problems.elsp.improvement import period_to_beat
from metalot_problems.elsp.model import BETTER
from metalot_problems.elsp.packing import FOUND, IMPOSSIBLE, Packing, begin, read_offsets, resume
from metalot_problems.elsp.schedule import price

BRANCHING_STEPS = 100
_PACKING_STEPS = 5000


def branch(
    items: np.ndarray, relaxed: Relaxation, genome: np.ndarray, cost: float, order: np.ndarray, fixed: int
) -> Iterator[float]:
    """Overwrite the genome with ever cheaper ones below `cost`. The first `fixed` of `order` keep their multipliers.

    It yields the cost after every few steps, so that the caller can stop. If it ends, none is cheaper still.
    """
    best, items = genome.reshape(2, -1), np.ascontiguousarray(items[:, order])
    multipliers, offsets = np.ascontiguousarray(best[:, order])
    if relaxed.cost >= cost * BETTER:
        return
    search, packing = Enumeration.of(items, relaxed, cost, multipliers[:fixed]), Packing.empty(len(order))
    multipliers = search.multipliers
    while (verdict := advance(search, packing, items, cost * BETTER, BRANCHING_STEPS)) != IMPOSSIBLE:
        # Whatever fits in a basic period fits in a longer one, so only the longest that beats the cost is tried.
        while verdict == FOUND:
            period = period_to_beat(items, multipliers, cost)
            if not period:
                break
            begin(packing, items, multipliers, len(order), period)
            while (verdict := resume(packing, len(order), _PACKING_STEPS)) != IMPOSSIBLE:
                if verdict == FOUND:
                    read_offsets(packing, offsets)
                    if (found := price(items, multipliers, offsets)[0]) < cost:
                        cost, best[:, order] = found, (multipliers, offsets)
                        break
                yield cost
        yield cost
