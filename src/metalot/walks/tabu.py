"""Which moves would undo a recent one.

A move is known by its two ends. What it gave up there is banned: each gene at its position, and each gene beside its
outer neighbour. The bans stand in a small hash table, where a newer one may push out an older.
"""

from metalot.walks.dice import below
from metalot.walks.moves import write_candidate
from metalot.walks.walker import FLIP, INSERTION, INVERSION, NUDGE, REPLACE, SWAP, Walker


def is_tabu(w: Walker) -> bool:
    """Whether the move in hand brings back something banned at both its ends."""
    code = w.codes[w.kind]
    if code == REPLACE:
        return _is_banned(w, _key(-1.0, float(w.value)))
    low, high, at_low, at_high = _ends(w)
    if code == INVERSION:
        return _is_banned(w, _link(w, low - 1, at_low)) and _is_banned(w, _link(w, high + 1, at_high))
    return low > high or (_is_banned(w, _key(float(low), at_low)) and _is_banned(w, _key(float(high), at_high)))


def ban_return(w: Walker) -> None:
    """Call this before the move in hand is made."""
    end = w.steps + w.least_tenure + below(w, w.most_tenure - w.least_tenure + 1)
    if w.codes[w.kind] == REPLACE:
        _ban(w, _key(-1.0, float(w.x[w.i])), end)
        return
    low, high, _, _ = _ends(w)
    if low <= high:
        _ban(w, _key(float(low), float(w.x[low])), end)
        _ban(w, _key(float(high), float(w.x[high])), end)
    if low < high:
        _ban(w, _link(w, low - 1, float(w.x[low])), end)
        _ban(w, _link(w, high + 1, float(w.x[high])), end)


def _ends(w: Walker) -> tuple[int, int, float, float]:
    """The first and the last position that the move changes, and their new genes."""
    code, i, j, x = w.codes[w.kind], w.i, w.j, w.x
    if code == FLIP:
        return i, i, float(1 - x[i]), float(1 - x[i])
    if code in (SWAP, INVERSION) or (code == INSERTION and i == j):
        return i, j, float(x[j]), float(x[i])
    if code == INSERTION:
        return (i, j, float(x[i + 1]), float(x[i])) if i < j else (j, i, float(x[i]), float(x[i - 1]))
    if code <= NUDGE:
        return i, i, float(w.value), float(w.value)
    write_candidate(w, w.trial)
    low, high = 0, w.size - 1
    while low <= high and w.trial[low] == x[low]:
        low += 1
    while high > low and w.trial[high] == x[high]:
        high -= 1
    return low, high, float(w.trial[min(low, high)]), float(w.trial[high])


def _key(one: float, other: float) -> float:
    """One number for two. With these factors, different pairs of whole numbers never meet."""
    return 0.7548776662466927 * one + 0.5698402909980532 * other


def _link(w: Walker, place: int, gene: float) -> float:
    """The key for a gene beside the one at `place`, in either order."""
    neighbour = float(w.x[place]) if 0 <= place < w.size else -1.0
    return 0.25 - _key(min(gene, neighbour), max(gene, neighbour))


def _slot(w: Walker, key: float) -> int:
    return int(min(abs(key), 1e12) * 65521.0) & (w.ban_count - 1)


def _is_banned(w: Walker, key: float) -> bool:
    slot = _slot(w, key)
    return bool(w.ban_keys[slot] == key and w.ban_ends[slot] > w.steps)


def _ban(w: Walker, key: float, end: int) -> None:
    slot = _slot(w, key)
    w.ban_keys[slot], w.ban_ends[slot] = key, end
