"""Learning from success: which kind of move to draw, and where.

In a good tour or sequence each item has few plausible neighbours. The walk remembers those that accepted moves gave it,
and a guided move restores one of them, or tries a neighbour's neighbour. That does the work of a candidate list
without knowing any distances.

In a good knapsack most bits are settled and a few are in doubt. The walk ranks the bits by how often they change, and a
guided swap draws from the top.
"""

from metalot.walks.dice import roll, uniform
from metalot.walks.genes import locate
from metalot.walks.walker import INSERTION, INVERSION, LIVELY_BITS, PARTNERS, QUEUE_LENGTH, SWAP, Walker

# What is left of the counts after each block.
_DECAY = 1.0 - 1.0 / 64
# Guided moves often only undo what was just done, so they must succeed far more often to be worth as much.
_GUIDED_DISCOUNT = 0.25
_GUIDED_ATTEMPTS = 4


def next_block(w: Walker) -> None:
    """Choose the kind of the next moves, with a weight that grows with the square of its recent gain for each move."""
    w.block_left = length = min(max(w.spent >> 8, 8), QUEUE_LENGTH)
    w.luck = roll(w) >> 20
    if w.kinds == 2:
        w.block_kind = 1
        return
    for kind in range(1, w.kinds):
        w.tries[kind] *= _DECAY
        w.rewards[kind] *= _DECAY
    guided, top = 0, _top_rate(w, 0)
    if w.learns and not w.tallying:
        rival = _top_rate(w, 1)
        lead = _GUIDED_DISCOUNT * rival / top if top > 0.0 else 1e9 if rival > 0.0 else 1.0
        if uniform(w) < min(max(1.0 - 1.0 / (1.0 + lead * lead), w.least_weight), w.most_guided):
            guided, top = 1, rival
    total = 0.0
    for kind in range(1, w.kinds):
        if w.guided[kind] == guided:
            weight = _weight(w, kind, top)
            total += weight
            if total * uniform(w) <= weight:
                w.block_kind = kind
    w.tries[w.block_kind] += length


def _rate(w: Walker, kind: int) -> float:
    return w.rewards[kind] / (w.tries[kind] + 8.0)


def _top_rate(w: Walker, guided: int) -> float:
    top = 0.0
    for kind in range(1, w.kinds):
        if w.guided[kind] == guided:
            top = max(top, _rate(w, kind))
    return top


def _weight(w: Walker, kind: int, top: float) -> float:
    share = _rate(w, kind) / top if top > 0.0 and w.tries[kind] else 1.0
    return max(share * share, w.least_weight)


def queue_guided(w: Walker, kind: int, count: int) -> int:
    """Queue up to `count` moves from what has been learnt, and say how many were found."""
    return _queue_lively_pairs(w, count) if w.codes[kind] == SWAP else _queue_partners(w, kind, count)


def _queue_partners(w: Walker, kind: int, count: int) -> int:
    if w.stale_positions:
        locate(w, 0, w.size - 1)
        w.stale_positions = 0
    x, partners, positions, size, firsts, seconds = w.x, w.partners, w.positions, w.size, w.queue_i, w.queue_j
    inserts, i, luck, found, bits = w.codes[kind] == INSERTION, w.cursors[kind], w.luck, 0, 0
    for attempt in range(_GUIDED_ATTEMPTS * count):
        bits = bits >> 13 if attempt & 3 else roll(w)
        i = i + 1 if i + 1 < size else 0
        # The first partner is the latest, which is still a neighbour as a rule.
        partner = partners[int(x[i]) * PARTNERS + 1 + ((bits & 63) * (PARTNERS - 1) >> 6)]
        if (i + luck) & 7 == 0:
            partner = partners[partner * PARTNERS + ((bits >> 9) & (PARTNERS - 1))]
        there, side = positions[partner], (bits >> 12) & 1
        low, high = (i, there) if i < there else (there, i)
        # Every move is written, and only a real one is kept. That spares the processor a branch that it cannot foresee.
        firsts[found] = i if inserts else low + side
        seconds[found] = there + side - (i < there) if inserts else high + side - 1
        found += high - low > 1
        if found == count:
            break
    w.cursors[kind] = i
    return found


def _queue_lively_pairs(w: Walker, count: int) -> int:
    x, ranked, size, found = w.x, w.partners, w.size, 0
    for _ in range(2 * _GUIDED_ATTEMPTS * count):
        bits = roll(w)
        one, other = bits & 0xFFF, bits >> 50
        i, j = ranked[one * one * one * size >> 36], ranked[other * other * other * size >> 36]
        w.queue_i[found], w.queue_j[found] = min(i, j), max(i, j)
        found += int(x[i] != x[j])
        if found == count:
            break
    return found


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
