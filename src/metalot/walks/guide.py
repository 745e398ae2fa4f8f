"""Learning from success: which kind of move to draw, and which items of a permutation to bring together.

In a good tour or sequence each item has few plausible neighbours. The walk remembers those that accepted moves gave it,
and a guided move restores one of them, or tries a neighbour's neighbour. That does the work of a candidate list
without knowing any distances.
"""

from metalot.walks.dice import roll, uniform
from metalot.walks.genes import locate
from metalot.walks.walker import INSERTION, INVERSION, PARTNERS, Walker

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
    """Draw a move that puts an item beside one of its partners, and say whether one was found."""
    if w.stale_positions:
        locate(w, 0, w.size - 1)
        w.stale_positions = 0
    bits = roll(w)
    for _ in range(_GUIDED_ATTEMPTS):
        i = w.cursors[kind] + 1
        w.cursors[kind] = i = i if i < w.size else 0
        partner = w.partners[int(w.x[i]) * PARTNERS + (bits & (PARTNERS - 1))]
        if partner >= 0 and (bits >> 4) & 3 == 0:
            partner = w.partners[partner * PARTNERS + ((bits >> 6) & (PARTNERS - 1))]
        side = (bits >> 10) & 1
        bits >>= 11
        if partner < 0 or abs(w.positions[partner] - i) < 2:
            continue
        there = w.positions[partner]
        if w.codes[kind] == INSERTION:
            w.i, w.j = i, there + side - int(i < there)
        else:
            w.i, w.j = min(i, there) + side, max(i, there) + side - 1
        return True
    return False


def learn_partners(w: Walker, informative: bool) -> None:
    """After a move: note where the items stand and, unless it left the cost as it was, which have come together."""
    code, i, j = w.codes[w.kind], w.i, w.j
    if code != INVERSION and code != INSERTION:
        w.stale_positions = 1
        return
    if w.given:
        w.stale_positions = 1
    elif not w.stale_positions:
        locate(w, min(i, j), max(i, j))
    if informative:
        _introduce(w, j if code == INSERTION else i)
        _introduce(w, j + 1)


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
