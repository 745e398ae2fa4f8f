"""Drawing a move and making it.

Positions are swept and not drawn: that costs no random number, and tries every move once before any twice.
"""

from metalot.walks.dice import below, exponential, roll, uniform
from metalot.walks.genes import copy, reverse, shift
from metalot.walks.guide import draw_guided, next_block
from metalot.walks.walker import (
    ASSIGN,
    FLIP,
    INSERTION,
    INVERSION,
    NUDGE,
    OWN,
    REPLACE,
    SHAKE,
    SWAP,
    Genes,
    Walker,
)

# How long to look for two genes that differ, or for an item that a subset lacks.
_ATTEMPTS = 64


def draw(w: Walker) -> None:
    w.drawn, w.given = 1, 0
    if w.arriving:
        w.kind = 0
        return
    if not w.block_left:
        next_block(w)
    w.block_left -= 1
    w.kind = kind = w.block_kind
    code = w.codes[kind]
    if code == FLIP:
        w.i = _next_gene(w, kind)
    elif w.guided[kind] and draw_guided(w, kind):
        return
    elif w.gap_counts[kind]:
        _next_pair(w, kind, code)
    else:
        _draw_values(w, kind, code)


def _next_gene(w: Walker, kind: int) -> int:
    i, span = w.cursors[kind] + 1, w.spans[kind]
    if i >= span:
        # Skipping a gene now and then keeps a walk on a plateau from going round in a circle.
        i = int(span > 1 and roll(w) & 7 == 0)
    w.cursors[kind] = i
    return w.firsts[kind] + i


def _next_pair(w: Walker, kind: int, code: int) -> None:
    """Sweep the positions with one gap between the two, then with the next."""
    first, span, i, attempts = w.firsts[kind], w.spans[kind], w.cursors[kind], _ATTEMPTS
    while True:
        i += 1
        if i >= span:
            i = int(span > 1 and roll(w) & 7 == 0)
            w.gaps[kind] = (w.gaps[kind] + w.gap_strides[kind]) % w.gap_counts[kind]
        j = i + 1 + w.gaps[kind]
        if j >= span:
            j -= span
        attempts -= 1
        if code != SWAP or w.x[first + i] != w.x[first + j] or not attempts:
            break
    w.cursors[kind] = i
    if i < j or code == INSERTION:
        w.i, w.j = first + i, first + j
    else:
        w.i, w.j = first + j, first + i


def _draw_values(w: Walker, kind: int, code: int) -> None:
    if code == OWN:
        w.i = below(w, w.ranges[3 * kind])
        w.j = below(w, w.ranges[3 * kind + 1])
        w.k = below(w, w.ranges[3 * kind + 2])
    elif code == SHAKE:
        w.k = roll(w)
    elif code <= REPLACE:
        w.i = i = _next_gene(w, kind)
        if code == ASSIGN:
            choices = int(w.upper[i] - w.lower[i])
            w.value = w.lower[i] + (int(w.x[i] - w.lower[i]) + 1 + below(w, choices)) % (choices + 1)
        elif code == REPLACE:
            w.value = _absent_item(w, w.firsts[kind], w.spans[kind])
        else:
            _step(w, w.x, i, _real_step(w) if code == NUDGE else 0.0)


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
    w.block_left = 0
    for kind in range(1, w.kinds):
        w.cursors[kind] = below(w, w.spans[kind])
        w.gaps[kind] = below(w, w.gap_counts[kind])
