"""Checking deltas, memory and moves of a user's own against the objective.

An audit works on a copy of the walker and counts no evaluations, so it has no bearing on the search.
"""

import math
from collections.abc import Iterator
from copy import deepcopy
from time import perf_counter

import numpy as np

from metalot.errors import ObjectiveError, ReturnError
from metalot.walks import walker as codes
from metalot.walks.interpreter import LandscapeInterpreter
from metalot.walks.loop import make
from metalot.walks.moves import draw_one, scatter, write_candidate
from metalot.walks.walker import Walker

# Relative to the objective: what one delta may be off by, and how much more a long sum of them.
_TOLERANCE, _SINGLE_PRECISION_TOLERANCE, _DRIFT = 1e-10, 1e-5, 1000
_ALWAYS_TRIED = 3


class Auditor:
    def __init__(self, interpreter: LandscapeInterpreter, constants: dict[str, np.ndarray]) -> None:
        self._interpreter, self._constants, self._space = interpreter, constants, interpreter.space
        narrow = any(getattr(arg, "dtype", None) in (np.float32, np.float16) for arg in interpreter.landscape.args)
        self._tolerance = _SINGLE_PRECISION_TOLERANCE if narrow else _TOLERANCE
        # The largest objective seen. Rounding errors go with it, also where the objective has come close to 0.
        self._scale = 0.0

    def inspect(self, original: Walker, moves: int, seconds: float, roams: bool = True) -> None:
        """Try the moves at the ends of the genome, where mistakes are likeliest, and then up to `moves` of each kind.

        With `roams` the copy makes each move and so checks the updates too; without, it stays by its point.
        """
        w = Walker(deepcopy(original.saved), self._constants)
        self._interpreter.attach(w)
        w.arriving = 0
        kinds = [kind for kind in range(1, w.kinds) if w.names[kind] >= 0 and not w.guided[kind]]
        for kind in kinds:
            deadline, before = perf_counter() + seconds / len(kinds), self._price(w.x.obj)[0]
            for tried, _ in enumerate(self._moves(w, kind, moves, roams)):
                after = self._try(w, before, roams)
                before = after if roams else before
                if tried >= _ALWAYS_TRIED and perf_counter() > deadline:
                    break

    def compare(self, w: Walker, score: np.ndarray) -> None:
        """Make sure that the landscape prices the current point as the encoding does, whose score is given."""
        objective, violation = self._price(w.x.obj)
        if not np.isfinite(score).all() or not math.isfinite(objective + violation):
            return
        if not self._close(objective, w.sign * score[1], _DRIFT) or not math.isclose(violation, score[0], rel_tol=1e-6):
            raise ReturnError(
                f"two evaluations of x = {self._shown(w.x.obj)} disagree: one gives {objective:.12g} with the "
                f"violation {violation:.12g}, the other {w.sign * score[1]:.12g} with {score[0]:.12g}. A random "
                "function needs noisy=True, and a plugin's landscape must agree with its `evaluate`.",
                self._interpreter.point(w.x.obj),
            )

    def confirm(self, w: Walker, genome: np.ndarray, summed: float, actual: float) -> None:
        """Compare an objective that was summed from deltas with the real one, and look for the culprit if need be."""
        if not math.isfinite(summed + actual) or self._close(summed, actual, _DRIFT):
            return
        self.inspect(w, 10**6, 1.5, roams=False)
        self.inspect(w, 10**6, 1.5)
        raise ReturnError(
            f"a delta is wrong at some points: the deltas of {', '.join(self._interpreter.landscape.deltas) or 'none'} "
            f"add up to {summed:.12g}, but the objective is {actual:.12g} at x = {self._shown(genome)}",
            self._interpreter.point(genome),
        )

    def _moves(self, w: Walker, kind: int, count: int, roams: bool) -> Iterator[None]:
        """Put one move after another in the walker's hand."""
        last, code = w.size - 1, w.codes[kind]
        if w.gap_counts[kind]:
            ends = [(0, last), (last - 1, last), (0, 1), (1, last), (0, last - 1), (1, 2), (1, 3), (0, 2)]
            ends = [(i, j) for i, j in ends if 0 <= i < j <= last]
            ends += [(j, i) for i, j in ends if code == codes.INSERTION]
        else:
            ends = [(last, 0), (0, 1), (last, 1), (0, 0)]
        for end in [*ends, *[None] * min(count, 10**6)]:
            if roams:
                scatter(w)
            draw_one(w, kind)
            if end and w.gap_counts[kind]:
                w.i, w.j = end
            elif end and code == codes.OWN:
                w.i, w.j, w.k = ((w.ranges[3 * kind + n] - 1) * bool(side) for n, side in enumerate((*end, end[0])))
            elif end and code != codes.REPLACE:
                w.i, w.value = end[0], (w.upper if end[1] else w.lower)[end[0]]
                w.value = w.value if w.value != w.x[w.i] else w.upper[w.i] + w.lower[w.i] - w.value
            if code != codes.SWAP or w.x[w.i] != w.x[w.j]:
                yield

    def _try(self, w: Walker, before: float, makes: bool) -> float:
        write_candidate(w, w.trial)
        trial = w.trial.obj
        if w.codes[w.kind] == codes.OWN and not np.array_equal(self._space.confine(trial[None])[0], trial):
            raise self._fault(w, "the move", f"leaves {self._space!r}: it gives {self._shown(trial)}")
        after, violation = self._price(trial)
        if w.pricings[w.kind] == codes.BY_DELTA and math.isfinite(before):
            self._try_delta(w, before, after, violation)
        if makes:
            make(w)
            if w.remembers and not w.stale_memory:
                self._try_update(w)
        return after

    def _try_delta(self, w: Walker, before: float, after: float, violation: float) -> None:
        if w.stale_memory:
            w.rebuild(w.x)
            w.stale_memory = 0
        kept = [array.copy() for array in (w.x.obj, *w.saved["memory"])]
        w.new_violation = -1.0
        change = w.change(w.x)
        if not all(np.array_equal(*pair, True) for pair in zip(kept, (w.x.obj, *w.saved["memory"]), strict=True)):
            raise self._fault(w, "the delta of", "changes x or the memory, and must leave both as they are")
        if not self._close(before + change, after):
            sign = " It must be the objective after the move less the one before." * self._close(before - change, after)
            raise self._fault(
                w,
                "the delta of",
                f"is {change:.12g}, but the objective changes by {after - before:.12g}, "
                f"from {before:.12g} to {after:.12g}",
                sign,
            )
        if w.new_violation >= 0 and not math.isclose(w.new_violation, violation, rel_tol=1e-6, abs_tol=1e-9):
            raise self._fault(w, "the delta of", f"gives the violation {w.new_violation:.12g}, not {violation:.12g}")

    def _try_update(self, w: Walker) -> None:
        for index, (kept, true) in enumerate(zip(w.saved["memory"], self._interpreter.build(w.x.obj), strict=True)):
            slack = _SINGLE_PRECISION_TOLERANCE * np.abs(true[np.isfinite(true)]).max(initial=1e-6)
            wrong = ~np.isclose(kept, true, 0, slack * (true.dtype.kind == "f"), equal_nan=True)
            for place in map(tuple, np.argwhere(wrong)[:1].tolist()):
                where = f"{f'[{index}]' * (len(w.saved['memory']) > 1)}{list(place)}"
                raise self._fault(
                    w, "the update for", f"leaves {kept[place]} in memory{where}, where `build` gives {true[place]}"
                )

    def _price(self, genome: np.ndarray) -> tuple[float, float]:
        objective, violation = self._interpreter.price(genome)
        if math.isfinite(objective):
            self._scale = max(self._scale, abs(objective))
        return objective, violation

    def _close(self, claimed: float, actual: float, factor: float = 1.0) -> bool:
        if not math.isfinite(claimed) or not math.isfinite(actual):
            return claimed == actual or (math.isnan(claimed) and math.isnan(actual))
        tolerance = min(factor * self._tolerance, 1e-3) * max(self._scale, abs(actual))
        return abs(claimed - actual) <= tolerance

    def _fault(self, w: Walker, what: str, cause: str, hint: str = "") -> ObjectiveError:
        message = f"{what} {self._interpreter.describe(w)} {cause}, at x = {self._shown(w.x.obj)}.{hint}"
        return ReturnError(message, self._interpreter.point(w.x.obj))

    def _shown(self, genome: np.ndarray) -> str:
        with np.printoptions(threshold=24, edgeitems=5, linewidth=10**6):
            return str(self._interpreter.point(genome))
