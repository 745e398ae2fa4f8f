"""Learning from success: which kind of move to draw, and where.

In a good tour or sequence each item has few plausible neighbours. The walk remembers those that accepted moves gave it,
and a guided move restores one of them, or tries a neighbour's neighbour. That does the work of a candidate list
without knowing any distances.

In a good knapsack most bits are settled and a few are in doubt. The walk ranks the bits by how often they change, and a
guided swap draws from the top.
"""

from metalot.walks.dice import roll, uniform
from metalot.walks.genes import locate
from metalot.walks.walker import INSERTION, INVERSION, LIVELY_BITS, PARTNERS, SWAP, Walker

# What is left of the counts after each block.
_DECAY = 1.0 - 1.0 / 64
# Guided moves often only undo what was just done, so they must succeed far more often to be worth as much.
_GUIDED_DISCOUNT = 0.25
_GUIDED_ATTEMPTS = 4


def next_block(w: Walker) -> None:
    """Choose the kind of the next moves, with a weight that grows with the square of its recent gain for each move."""
    w.block_left = length = min(max(w.spent >> 8, 8), 256)
    if w.kinds == 2:
        w.block_kind = 1
        return
    top = 0.0
    for kind in range(1, w.kinds):
        w.tries[kind] *= _DECAY
        w.rewards[kind] *= _DECAY
        top = max(top, _rate(w, kind))
    total = 0.0
    for kind in range(1, w.kinds):
        total += _weight(w, kind, top)
    left, kind = total * uniform(w), 0
    while left >= 0.0 and kind + 1 < w.kinds:
        kind += 1
        left -= _weight(w, kind, top)
    w.block_kind = kind
    w.tries[kind] += length


def _rate(w: Walker, kind: int) -> float:
    return w.rewards[kind] / (w.tries[kind] + 8.0) * (_GUIDED_DISCOUNT if w.guided[kind] else 1.0)


def _weight(w: Walker, kind: int, top: float) -> float:
    share = _rate(w, kind) / top if top > 0.0 and w.tries[kind] else 1.0
    return max(share * share, w.least_weight)


def draw_guided(w: Walker, kind: int) -> bool:
    """Draw a move from what has been learnt, and say whether one was found."""
    return _draw_lively_pair(w) if w.codes[kind] == SWAP else _draw_partners(w, kind)


def _draw_partners(w: Walker, kind: int) -> bool:
    if w.stale_positions:
        locate(w, 0, w.size - 1)
        w.stale_positions = 0
    bits = roll(w)
    for _ in range(_GUIDED_ATTEMPTS):
        i = w.cursors[kind] + 1
        w.cursors[kind] = i = i if i < w.size else 0
        # The first partner is the latest, which is still a neighbour as a rule.
        partner = w.partners[int(w.x[i]) * PARTNERS + 1 + ((bits & 63) * (PARTNERS - 1) >> 6)]
        if bits & 0x1C0 == 0:
            partner = w.partners[partner * PARTNERS + ((bits >> 9) & (PARTNERS - 1))]
        there, side = w.positions[partner], (bits >> 12) & 1
        bits >>= 13
        if abs(there - i) < 2:
            continue
        if w.codes[kind] == INSERTION:
            w.i, w.j = i, there + side - int(i < there)
        else:
            w.i, w.j = min(i, there) + side, max(i, there) + side - 1
        return True
    return False


def _draw_lively_pair(w: Walker) -> bool:
    for _ in range(2 * _GUIDED_ATTEMPTS):
        bits = roll(w)
        one, other = (bits & 0xFFFFFF) * 2.0**-24, (bits >> 38) * 2.0**-24
        i, j = w.partners[int(one * one * one * w.size)], w.partners[int(other * other * other * w.size)]
        if w.x[i] != w.x[j]:
            w.i, w.j = min(i, j), max(i, j)
            return True
    return False


def learn(w: Walker, informative: bool) -> None:
    """Call this after a move. One that left the cost as it was is not informative."""
    code, i, j = w.codes[w.kind], w.i, w.j
    if w.learns == LIVELY_BITS:
        if informative and code <= SWAP:
            _promote(w, i)
            _promote(w, j if code == SWAP else i)
    elif code != INVERSION and code != INSERTION:
        w.stale_positions = 1
    else:
        if w.given:
            w.stale_positions = 1
        elif not w.stale_positions:
            locate(w, min(i, j), max(i, j))
        if informative:
            _introduce(w, j if code == INSERTION else i)
            _introduce(w, j + 1)


def _promote(w: Walker, bit: int) -> None:
    """Let a bit trade ranks with one that is somewhat ahead of it."""
    rank = w.positions[bit]
    ahead = int(rank * (0.5 + 0.5 * uniform(w)))
    other = w.partners[ahead]
    w.partners[ahead], w.partners[rank] = bit, other
    w.positions[bit], w.positions[other] = ahead, rank


def _introduce(w: Walker, place: int) -> None:
    if 0 < place < w.size:
        one, other = int(w.x[place - 1]), int(w.x[place])
        _put_first(w, one, other)
        _put_first(w, other, one)


def _put_first(w: Walker, item: int, partner: int) -> None:
    """The partner that was seen longest ago makes room."""
    carried = partner
    for slot in range(item * PARTNERS, (item + 1) * PARTNERS):
        w.partners[slot], carried = carried, w.partners[slot]
        if carried == partner:
            break
