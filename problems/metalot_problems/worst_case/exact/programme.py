"""The dynamic programme over lots, for one horizon and one trial ratio."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems.worst_case.exact.regions import Piece, Pieces, Region, keep_time
from metalot_problems.worst_case.exact.rival import GAIN, improve_rivals
from metalot_problems.worst_case.exact.simplex import Polytope
from metalot_problems.worst_case.subject import Context

# Linear programmes before the first look at the clock.
_ALLOWANCE = 50_000


class Pair(NamedTuple):
    """The rule's lots over the whole horizon, and the periods in which the rival sets up."""

    pieces: tuple[Piece, ...]
    rival: tuple[int, ...]


class _Chain(NamedTuple):
    """Lots in a row, with the period that they end in and the context of the lot after them."""

    pieces: tuple[Piece, ...]
    end: int
    context: Context


@dataclass
class _Suffix:
    """The best gains from one lot start on, by the age of the rival's lot there, and how they are reached."""

    # Whether these gains include the rival's cost of holding the first demand.
    owns_first: bool
    gains: np.ndarray
    choices: dict[int, tuple[_Chain, int]]


class Programme:
    """The greatest value of the rule's cost less `ratio` times a rival's, over all demands and rivals.

    The demand that triggers a setup belongs to two lots. Most rules weigh it in only one, which then owns it, and
    the problem separates. For the others either owner gives a bound, and lots are chained until the bounds are met.
    """

    def __init__(self, pieces: Pieces, periods: int, ratio: float, run: Run, margin: float = 0.0) -> None:
        self._pieces, self._periods, self._ratio, self._run, self._margin = pieces, periods, ratio, run, margin
        self._owners = (False, True) if pieces.uses_first and pieces.uses_last else (pieces.uses_first,)
        self._suffixes: dict[tuple[int, Context, bool], _Suffix] = {}
        self.gain = float(self._suffix(0, pieces.subject.opening, self._owners[0]).gains[0]) - ratio

    def pair(self) -> Pair:
        """The plans with the greatest gain, which must be finite."""
        start, context, rival = 0, self._pieces.subject.opening, [0]
        pieces: list[Piece] = []
        while not pieces or pieces[-1].triggered:
            chain, setups = self._suffixes[start, context, self._owners[0]].choices[start - rival[-1]]
            pieces += chain.pieces
            rival += [start + bit for bit in range(setups.bit_length()) if setups >> bit & 1]
            start, context = chain.end, chain.context
        return Pair(tuple(pieces), tuple(rival))

    def _suffix(self, start: int, context: Context, owns_first: bool) -> _Suffix:
        if (start, context, owns_first) not in self._suffixes:
            suffix = _Suffix(owns_first, np.full(start + 1, -np.inf), {})
            self._extend(suffix, _Chain((), start, context), np.full(start + 1, np.inf))
            self._suffixes[start, context, owns_first] = suffix
        return self._suffixes[start, context, owns_first]

    def _extend(self, suffix: _Suffix, chain: _Chain, bounds: np.ndarray) -> None:
        undecided = []
        for longer in self._longer(chain):
            keep_time(self._run)
            alive = bounds > suffix.gains + GAIN
            if not alive.any():
                return
            region = Region(longer.pieces, self._pieces.cap)
            polytope = region.closure(self._margin)
            if polytope.empty or (chain.pieces and not region.is_reached()):
                continue
            triggered, least = longer.pieces[-1].triggered, bounds
            for next_owns in self._owners if triggered else (False,):
                floors = np.where(alive, suffix.gains, np.inf)
                gains, setups = self._price(longer, region, polytope, floors, suffix.owns_first, next_owns)
                alive, least = setups >= 0, np.minimum(least, gains)
                if not alive.any():
                    break
            else:
                if triggered and len(self._owners) > 1:
                    undecided.append((longer, np.where(alive, least, -np.inf)))
                    continue
                for age in np.flatnonzero(alive).tolist():
                    suffix.gains[age], suffix.choices[age] = gains[age], (longer, int(setups[age]))
        for longer, gains in sorted(undecided, key=lambda entry: -entry[1].max()):
            self._extend(suffix, longer, gains)

    def _longer(self, chain: _Chain) -> Iterator[_Chain]:
        left = self._periods - 1 - chain.end
        for piece in self._pieces.at(chain.context, left)[0]:
            yield _Chain((*chain.pieces, piece), self._periods - 1, None)
        for age in range(1, left + 1):
            context = self._pieces.subject.advance(chain.context, age)
            for piece in self._pieces.at(chain.context, age)[1]:
                yield _Chain((*chain.pieces, piece), chain.end + age, context)

    def _price(
        self, chain: _Chain, region: Region, polytope: Polytope, floors: np.ndarray, owns_first: bool, next_owns: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The chain's gains and the rival's setups for them, which are -1 where no gain is above its floor."""
        setups = np.full(len(floors), -1)
        triggered = chain.pieces[-1].triggered
        after = self._suffix(chain.end, chain.context, next_owns).gains if triggered else np.zeros(self._periods)
        ceiling = polytope.maximum(region.ages) + after[0] if after[0] > -np.inf else -np.inf
        if ceiling == np.inf:
            return np.full(len(floors), np.inf), np.where(floors < np.inf, 0, -1)
        gains = floors - len(chain.pieces)
        if ceiling <= gains.min() + GAIN:
            return floors, setups
        charged = np.ones(region.size)
        charged[-1] = not next_owns
        charged[0] = owns_first
        allowance = _ALLOWANCE
        while not improve_rivals(
            polytope.table, polytope.labels, region.ages, charged, self._ratio, after, gains, setups, allowance
        ):
            keep_time(self._run)
            allowance *= 2
        return gains + len(chain.pieces), setups
