"""The kinds of move that a walk draws, from the space, the `move` option and the moves that have deltas."""

import math
from typing import NamedTuple

import numpy as np

from metalot.spaces import Mixed, Space
from metalot.walks import walker as codes
from metalot.walks.landscape import Landscape, genes_are_alike

# Up to this many values, those of a whole gene may as well be labels, and any is tried for any other.
_FEW_VALUES = 16
# Below this many items a sweep over all pairs is so short that guidance saves nothing.
_LEAST_GUIDED = 12
_SHORT_QUEUE = 32
_LUCKS = -np.log((np.random.default_rng(0).permutation(codes.LUCKS) + 0.5) / codes.LUCKS)
_GUIDED = {"permutation": ("inversion", "insertion"), "binary": ("swap",)}
_PLAIN = {"flip": codes.FLIP, "swap": codes.SWAP, "inversion": codes.INVERSION, "insertion": codes.INSERTION}
_REORDERINGS = {name: (name,) for name in ("inversion", "insertion", "swap")}
# The operators that the loop has built in, by kind of space, as the moves that they consist of. The default is first.
_BUILT_IN: dict[str, dict[str, tuple[str, ...]]] = {
    "binary": {"flip-or-exchange": ("flip", "swap"), "flip": ("flip",), "assign": ("assign",), **_REORDERINGS},
    "integer": {"step": ("assign", "shake", "swap"), "assign": ("assign",), **_REORDERINGS},
    "real": {"step": ("assign", "shake"), "assign": ("assign",)},
    "permutation": {"reorder": ("inversion", "insertion", "swap"), **_REORDERINGS},
    "choice": {"assign-or-swap": ("assign", "swap"), "assign": ("assign",), **_REORDERINGS},
    "subset": {"exchange": ("assign",), "assign": ("assign",)},
}


class Kind(NamedTuple):
    """One kind of move on the `span` genes from `first` on."""

    name: str
    code: int
    first: int
    span: int
    guided: bool = False


def choose_kinds(space: Space, move: object, landscape: Landscape | None, has_starts: bool) -> list[Kind] | None:
    """None where `move` is an operator that the loop does not have built in."""
    if landscape and isinstance(move, str) and move in landscape.moves:
        return [Kind(move, codes.OWN, 0, space.size)]
    if landscape and move is None and landscape.names:
        priced = _default_names(space, landscape, has_starts)
        own = [Kind(name, codes.OWN, 0, space.size) for name in landscape.moves]
        return [kind for name in priced for kind in _kinds_named(name, space, 0, True)] + own
    parts = zip(space.parts.values(), space.slices, strict=True) if isinstance(space, Mixed) else [(space, slice(0, 0))]
    kinds = []
    for part, place in parts:
        known = _BUILT_IN.get(part.kind, {})
        names = known.get(next(iter(known), "") if move is None else move) if isinstance(move, str | None) else None
        if names is None or (move in _REORDERINGS and not genes_are_alike(part)):
            return None
        useful = [name for name in names if name == names[0] or _is_useful(name, part)]
        kinds += [kind for name in useful for kind in _kinds_named(name, part, place.start, part is space)]
    return kinds


def _default_names(space: Space, landscape: Landscape, has_starts: bool) -> list[str]:
    """The built-in moves that have deltas. Others would be far dearer, and join only where they are needed."""
    names = [name for name in landscape.deltas if name not in landscape.moves]
    defaults = next(iter(_BUILT_IN[space.kind].values()))
    if not landscape.deltas:
        return [name for name in defaults if name == defaults[0] or _is_useful(name, space)]
    if space.kind != "permutation" and set(landscape.deltas) <= _REORDERINGS.keys() and not has_starts:
        return [*names, defaults[0]]  # reordering alone would never change which values occur
    return [*names, "swap"] if _swaps_by_flips(landscape) else names


def _swaps_by_flips(landscape: Landscape) -> bool:
    """At a constraint's edge, single flips get nowhere. A memory would not be true of the point between two."""
    deltas = landscape.deltas
    return "flip" in deltas and "swap" not in deltas and landscape.constrained and landscape.memory is None


def _is_useful(name: str, space: Space) -> bool:
    return space.size > 1 and (name != "swap" or genes_are_alike(space))


def _kinds_named(name: str, space: Space, first: int, may_guide: bool) -> list[Kind]:
    if name in _PLAIN or name == "shake":
        plain = Kind(name, _PLAIN.get(name, codes.SHAKE), first, space.size)
        guides = may_guide and space.size >= _LEAST_GUIDED and name in _GUIDED.get(space.kind, ())
        return [plain, plain._replace(guided=True)] if guides else [plain]
    ways = {"real": [codes.NUDGE], "subset": [codes.REPLACE], "integer": [codes.CREEP]}.get(space.kind, [codes.ASSIGN])
    if space.kind == "integer" and space.width.max() < _FEW_VALUES:
        ways.append(codes.ASSIGN)
    return [Kind(name, code, first, space.size) for code in ways]


def reach(space: Space, by_swaps: bool = False) -> int:
    """About how many moves of the most useful kind there are at a point. Under constraints, bits move `by_swaps`."""
    if space.kind == "binary" and by_swaps:
        return max(space.size, space.size**2 // 8)
    if isinstance(space, Mixed):
        return sum(map(reach, space.parts.values()))
    if space.kind == "permutation":
        return max(space.size * (space.size - 1) // 2, 1)
    if space.kind == "subset":
        return space.size * int(np.clip(space.width[0] + 1 - space.size, 1, 10_000))
    return 20 * space.size if space.kind == "real" else int(np.clip(space.width, 1, 20).sum())


def has_fine_steps(space: Space) -> bool:
    """Whether moves come in all sizes, so that a point always has neighbours that are hardly worse."""
    kinds = space.gene_kinds
    return bool(((kinds == "real") | ((kinds == "integer") & (space.width >= _FEW_VALUES))).any())


def constants(space: Space, kinds: list[Kind], landscape: Landscape | None) -> dict[str, np.ndarray]:
    """The arrays of `walker.Constants`. Kind 0 is staying where the walk is."""
    rows = [_row(kind, landscape) | {"batches": _batch(kind, space)} for kind in (Kind("", codes.STAY, 0, 1), *kinds)]
    genes = gene_type(space)
    return {name: np.array([row[name] for row in rows], np.int64).ravel() for name in rows[0]} | {
        "lucks": _LUCKS,
        "lower": space.lower.astype(genes),
        "upper": space.upper.astype(genes),
        "widths": space.width.astype(float),
        "whole": (space.gene_kinds != "real").astype(np.int64),
    }


def _batch(kind: Kind, space: Space) -> int:
    """How many moves may be drawn ahead. Those that set a gene to another value must not meet that gene twice."""
    if kind.code in (codes.ASSIGN, codes.CREEP, codes.NUDGE):
        return min(max(kind.span - 1, 1), _SHORT_QUEUE)
    if kind.guided or (kind.code == codes.SWAP and space.kind != "permutation"):
        return _SHORT_QUEUE
    return 1 if kind.code == codes.REPLACE else codes.QUEUE_LENGTH


def gene_type(space: Space) -> type:
    return np.float64 if space.dtype is np.float64 else np.int64


def _row(kind: Kind, landscape: Landscape | None) -> dict[str, int | list[int]]:
    name, pricing, ranges = kind.name, codes.BY_OBJECTIVE, []
    if landscape and name in landscape.deltas and (kind.span > 1 or name not in _REORDERINGS):
        pricing = codes.BY_DELTA
    elif landscape and name == "swap" and _swaps_by_flips(landscape):
        name, pricing = "flip", codes.BY_TWO_FLIPS
    if landscape and kind.code == codes.OWN:
        ranges = list(landscape.own_moves[name].ranges or ())
    is_pair = codes.SWAP <= kind.code <= codes.INSERTION or (kind.code == codes.OWN and not ranges)
    gaps = is_pair * max(kind.span - 1 if kind.code == codes.INSERTION else kind.span // 2, 1)
    return {
        "codes": kind.code,
        "firsts": kind.first,
        "spans": kind.span,
        "gap_counts": gaps,
        # The golden ratio spreads the gaps evenly, and a stride without a common factor visits them all.
        "gap_strides": next(stride for stride in range(int(0.618 * gaps), gaps + 2) if math.gcd(stride, gaps) == 1),
        "guided": kind.guided,
        "names": landscape.names.index(name) if landscape and name in landscape.names else -1,
        "pricings": pricing,
        "updated": bool(landscape and name in landscape.updates),
        "ranges": [*ranges, 1, 1, 1][:3],
    }
