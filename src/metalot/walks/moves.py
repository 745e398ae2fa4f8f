"""Drawing moves and making them.

Positions are swept and not drawn: that costs no random number, and tries every move once before any twice. Moves are
drawn ahead into a queue, so that drawing and pricing are each a short loop of its own.
"""

from metalot.walks.dice import below, exponential, roll, uniform
from metalot.walks.genes import copy, reverse, shift
from metalot.walks.guide import next_block, queue_guided
from metalot.walks.walker import (
    ASSIGN,
    FLIP,
    INSERTION,
    INVERSION,
    NUDGE,
    OWN,
    QUEUE_LENGTH,
    REPLACE,
    SHAKE,
    SWAP,
    Genes,
    Walker,
)

# How long to look for two genes that differ.
_ATTEMPTS = 64


def draw(w: Walker) -> None:
    """Take the next move in hand."""
    w.drawn, w.given = 1, 0
    if w.arriving:
        w.kind = 0
        return
    if w.at >= w.queued:
        _refill(w)
    at = w.at
    w.kind, w.at = w.block_kind, at + 1
    w.i, w.j, w.k, w.value = w.queue_i[at], w.queue_j[at], w.queue_k[at], w.queue_value[at]


def draw_one(w: Walker, kind: int) -> None:
    """Take a move of that kind in hand, and leave none in the queue."""
    w.block_kind, w.block_left, w.queued = kind, 1, 0
    draw(w)


def _refill(w: Walker) -> None:
    if not w.block_left:
        next_block(w)
    kind = w.block_kind
    count = min(w.block_left, w.batches[kind])
    if w.batches[kind] < QUEUE_LENGTH:
        # These moves suit the current point, so few are drawn ahead while that changes often.
        count = min(count, 2 + ((w.spent - w.moved_at) >> 1) + (w.spent >> 17))
    found = queue_guided(w, kind, count) if w.guided[kind] else 0
    if not found:
        found = _queue_pairs(w, kind, count) if w.gap_counts[kind] else _queue_singles(w, kind, count)
    w.at, w.queued = 0, found
    w.block_left -= found


def _first_place(w: Walker, span: int) -> int:
    """Skipping a gene now and then keeps a walk on a plateau from going round in a circle."""
    return int(span > 1 and roll(w) & 7 == 0)


def _queue_pairs(w: Walker, kind: int, count: int) -> int:
    """Sweep the positions with one gap between the two, then with the next."""
    first, span, i, gap = w.firsts[kind], w.spans[kind], w.cursors[kind], w.gaps[kind]
    ordered, may_be_equal = w.codes[kind] != INSERTION, w.codes[kind] == SWAP and w.batches[kind] < QUEUE_LENGTH
    x, lows, highs, found = w.x, w.queue_i, w.queue_j, 0
    for _ in range(2 * count + _ATTEMPTS):
        i += 1
        if i >= span:
            i, gap = _first_place(w, span), (gap + w.gap_strides[kind]) % w.gap_counts[kind]
        j = i + 1 + gap
        if j < span:
            lows[found], highs[found] = first + i, first + j
        elif ordered:
            lows[found], highs[found] = first + j - span, first + i
        else:
            lows[found], highs[found] = first + i, first + j - span
        found += int(x[lows[found]] != x[highs[found]]) if may_be_equal else 1
        if found == count:
            break
    w.cursors[kind], w.gaps[kind] = i, gap
    return max(found, 1)


def _queue_singles(w: Walker, kind: int, count: int) -> int:
    """Sweep the positions, and draw what else the moves take."""
    code, first, span, i, places = w.codes[kind], w.firsts[kind], w.spans[kind], w.cursors[kind], w.queue_i
    for entry in range(count):
        i = i + 1 if i + 1 < span else _first_place(w, span)
        places[entry] = first + i
    w.cursors[kind] = i
    for entry in range(0 if code == FLIP else count):
        w.i = i = places[entry]
        if code == ASSIGN:
            other = w.lower[i] + below(w, int(w.upper[i] - w.lower[i]))
            w.value = min(other + int(other >= w.x[i]), w.upper[i])
        elif code == OWN:
            places[entry] = below(w, w.ranges[3 * kind])
            w.queue_j[entry] = below(w, w.ranges[3 * kind + 1])
            w.queue_k[entry] = below(w, w.ranges[3 * kind + 2])
        elif code == SHAKE:
            w.queue_k[entry] = roll(w)
        elif code == REPLACE:
            w.value = _absent_item(w, first, span)
        elif code <= NUDGE:
            _step(w, w.x, i, _real_step(w) if code == NUDGE else 0.0)
        w.queue_value[entry] = w.value
    return count


def _absent_item(w: Walker, first: int, span: int) -> Genes:
    """A random item that the sorted genes lack, found by bisection. If they lack none, the gene in hand."""
    absent = int(w.upper[first]) + 1 - span
    if not absent:
        return w.x[w.i]
    rank, low, high = below(w, absent), 0, span
    while low < high:
        middle = (low + high) // 2
        if w.x[first + middle] - middle <= rank:
            low = middle + 1
        else:
            high = middle
    return rank + low


def _real_step(w: Walker) -> float:
    """A share of a gene's range. Squaring the draw favours long steps while still reaching a millionth."""
    draw = uniform(w)
    return 0.3 * 10.0 ** (-6.0 * draw * draw)


def _step(w: Walker, genes: Genes, i: int, share: float) -> None:
    """Set `value` a step away from a gene. Of whole steps the small ones are the most likely, and any is possible."""
    gene, lower, upper = genes[i], w.lower[i], w.upper[i]
    draw = 2.0 * uniform(w) - 1.0
    upwards = gene == lower or (draw > 0.0 and gene < upper)
    if w.whole[i]:
        whole = int((w.widths[i] + 1.0) ** (draw * draw))
        w.value = min(gene + whole, upper) if upwards else max(gene - whole, lower)
    else:
        real = share * w.widths[i] * exponential(w)
        w.value = min(gene + real, upper) if upwards else max(gene - real, lower)


def apply(w: Walker, genes: Genes) -> None:
    """Make the move in hand on a copy of the current point, or on that point itself."""
    code, i, j = w.codes[w.kind], w.i, w.j
    if code == FLIP:
        genes[i] = 1 - genes[i]
    elif code == SWAP:
        genes[i], genes[j] = genes[j], genes[i]
    elif code == INVERSION:
        reverse(genes, i, j)
    elif code == INSERTION:
        gene = genes[i]
        shift(genes, i, j)
        genes[j] = gene
    elif ASSIGN <= code <= NUDGE:
        genes[i] = w.value
    elif code >= REPLACE:
        _apply_rare(w, genes, code)


def _apply_rare(w: Walker, genes: Genes, code: int) -> None:
    first, span = w.firsts[w.kind], w.spans[w.kind]
    if code == OWN:
        w.make_own(genes)
    elif code == REPLACE:
        place = w.i
        while place > first and genes[place - 1] > w.value:
            place -= 1
        while place + 1 < first + span and genes[place + 1] < w.value:
            place += 1
        shift(genes, w.i, place)
        genes[place] = w.value
    elif code == SHAKE:
        # The move is a seed, from which the same steps follow each time that it is made.
        dice, w.dice = w.dice, w.k
        share, i = _real_step(w), below(w, span)
        for _ in range(min(span, 2 + int(exponential(w)))):
            _step(w, genes, first + i, share)
            genes[first + i] = w.value
            i = (i + 1 + below(w, span - 1)) % span
        w.dice = dice


def write_candidate(w: Walker, genes: Genes) -> None:
    """Put the result of the move in hand into other genes than the current point's."""
    if w.given:
        copy(genes, w.trial, w.size)
    else:
        copy(genes, w.x, w.size)
        apply(w, genes)


def scatter(w: Walker) -> None:
    """Let the sweeps go on from random places, and the next move begin a block."""
    w.block_left = w.queued = 0
    for kind in range(1, w.kinds):
        w.cursors[kind] = below(w, w.spans[kind])
        w.gaps[kind] = below(w, w.gap_counts[kind])
