"""An exhaustive search for offsets that fit power-of-two multipliers into a basic period.

The periods are the leaves of a binary tree, numbered as a heap. A lot with multiplier 2**level sits on a node of that
level and loads every leaf below it.
"""

from typing import NamedTuple

import numpy as np

from metalot.plugin import compiled
from metalot_problems.elsp.model import DUST, MOST_MULTIPLIER, SETUP_TIME, SHARE

IMPOSSIBLE, FOUND, UNDECIDED = range(3)


class Packing(NamedTuple):
    """A search that can pause. The lots are in falling order of size, and the first `placed[0]` are on the tree."""

    placed: np.ndarray
    item: np.ndarray
    multiplier: np.ndarray
    size: np.ndarray
    node: np.ndarray
    load_before: np.ndarray
    # By node: the lots on it, and the heaviest way from it down to a leaf.
    load: np.ndarray
    peak: np.ndarray

    @classmethod
    def empty(cls, count: int) -> "Packing":
        placed, item, multiplier, node = (np.zeros(length, np.int64) for length in (1, count, count, count + 1))
        load, peak = np.zeros((2, 4 * MOST_MULTIPLIER))
        return cls(placed, item, multiplier, np.zeros(count), node, np.zeros(count), load, peak)


@compiled
def _set_load(load: np.ndarray, peak: np.ndarray, node: int, amount: float) -> None:
    load[node] = amount
    while node:
        peak[node] = load[node] + max(peak[2 * node], peak[2 * node + 1])
        node //= 2


@compiled
def _next_node(load: np.ndarray, peak: np.ndarray, multiplier: int, size: float, after: int) -> int:
    """The next node with room for the lot, or 0. Of two empty halves only the first is tried."""
    node, level = max(after + 1, multiplier), 0
    while multiplier >> level > 1:
        level += 1
    while node < 2 * multiplier:
        room, skipped = 1 + DUST - size, -1
        for height in range(level, -1, -1):
            above = node >> height
            room -= load[above] if height else peak[above]
            if room < 0 or (above > 1 and above & 1 and peak[above - 1] == 0):
                skipped = height
                break
        if skipped < 0:
            return node
        node = ((node >> skipped) + 1) << skipped
    return 0


@compiled
def begin(packing: Packing, items: np.ndarray, multipliers: np.ndarray, count: int, period: float) -> None:
    """Empty the tree and queue the lots of the first `count` items."""
    for lot in range(packing.placed[0] - 1, -1, -1):
        _set_load(packing.load, packing.peak, packing.node[lot], packing.load_before[lot])
    packing.placed[0] = packing.node[0] = 0
    order, queued, sizes = packing.item, packing.multiplier, packing.size
    for item in range(count):
        size, lot = items[SETUP_TIME, item] / period + items[SHARE, item] * multipliers[item], item
        # A lot of every period leaves no choice, so it goes first whatever its size.
        while lot and queued[lot - 1] > 1 and (multipliers[item] == 1 or sizes[lot - 1] < size):
            order[lot], queued[lot], sizes[lot] = order[lot - 1], queued[lot - 1], sizes[lot - 1]
            lot -= 1
        order[lot], queued[lot], sizes[lot] = item, multipliers[item], size


@compiled
def resume(packing: Packing, count: int, steps: int) -> int:
    """Go on to the next way to place all `count` lots, for at most that many steps."""
    load, peak, nodes = packing.load, packing.peak, packing.node
    lot, verdict = packing.placed[0], UNDECIDED
    for _ in range(steps):
        node = _next_node(load, peak, packing.multiplier[lot], packing.size[lot], nodes[lot]) if lot < count else 0
        if node:
            nodes[lot], nodes[lot + 1], packing.load_before[lot] = node, 0, load[node]
            _set_load(load, peak, node, load[node] + packing.size[lot])
            lot += 1
        elif lot:
            lot -= 1
            _set_load(load, peak, nodes[lot], packing.load_before[lot])
        else:
            verdict = IMPOSSIBLE
            break
        if lot == count:
            verdict = FOUND
            break
    packing.placed[0] = lot
    return verdict


@compiled
def read_offsets(packing: Packing, offsets: np.ndarray) -> None:
    """The way from the root to a node spells its offset, lowest bit first."""
    for lot in range(len(offsets)):
        node, offset = packing.node[lot], 0
        while node > 1:
            node, offset = node // 2, 2 * offset + node % 2
        offsets[packing.item[lot]] = offset
