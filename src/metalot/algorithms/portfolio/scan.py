"""A search over the whole range of one gene at a time, which solves problems whose genes hardly interact.

Each line is searched as in Brent-STEP (Baudiš and Pošík, 2015), but in batches: parabolas through the dips that have
been seen, and the middles of the intervals where a lower point would need the least curvature.
"""

from dataclasses import dataclass, field

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.algorithms.unit_box import UnitBox
from metalot.scores import USELESS, beats, best_row
from metalot.spaces import Space
from metalot.validation import Options

_FIRST_POINTS, _ROUNDS, _DIPS, _INTERVALS = 12, 7, 3, 4
# A move of this share of a gene's range has reached another valley.
_JUMP = 2e-3
# It gives up if none of the first lines has a jump.
_FIRST_LINES = 4
# About the evaluations for one gene.
LINE_COST = _FIRST_POINTS + _ROUNDS * (_DIPS + _INTERVALS)


def scanned_genes(space: Space) -> np.ndarray:
    """The genes with enough values, in any order, to fill a batch."""
    box = UnitBox(space)
    return np.flatnonzero(box.free & (~box.unordered | box.choices) & (~box.whole | (box.width > 2)))


@dataclass
class ScanState(State):
    """`genomes` holds the best point, through which the line runs."""

    # The genes that this sweep has yet to do; the line is along the last.
    waiting: list[int] = field(default_factory=list)
    # The points of the line so far, in order, as units and scores, and where it began.
    places: np.ndarray = empty()
    results: np.ndarray = empty()
    began: float = 0.0
    rounds: int = 0
    lines: int = 0
    last_jump: int = 0


class Scan(Algorithm[Options, ScanState]):
    """a search along each gene in turn"""

    state_type = ScanState

    def prepare(self) -> None:
        self.box, self.genes = UnitBox(self.space), scanned_genes(self.space)

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if not self.started:
            return Batch(self.first_population(1))
        values = self._refinements() if state.rounds else np.empty(0)
        if not len(values):
            values = self._next_line()
        genomes = np.tile(state.genomes[0], (len(values), 1))
        genomes[:, state.waiting[-1]] = values
        return Batch(genomes)

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state, row = self.state, best_row(scores)
        if beats(scores[row], state.scores):
            state.genomes, state.scores = genomes[[row]], scores[[row]]
        if state.waiting:
            places = np.concatenate([state.places, self.box.units(genomes)[:, state.waiting[-1]]])
            state.places, rows = np.unique(places, return_index=True)
            state.results, state.rounds = np.concatenate([state.results, scores])[rows], state.rounds + 1

    def finished(self) -> str | None:
        state = self.state
        patience = len(self.genes) if state.last_jump else min(_FIRST_LINES, len(self.genes))
        return "converged" if state.lines - state.last_jump > patience else None

    def _next_line(self) -> np.ndarray:
        state = self.state
        units = self.box.units(state.genomes[0])
        if state.waiting and abs(units[state.waiting.pop()] - state.began) > _JUMP:
            state.last_jump = state.lines
        state.waiting = state.waiting or self.rng.permutation(self.genes).tolist()
        gene = state.waiting[-1]
        state.began, state.places, state.results = float(units[gene]), units[[gene]], state.scores
        state.rounds, state.lines = 0, state.lines + 1
        count = 4 * _FIRST_POINTS if self.box.choices[gene] else _FIRST_POINTS
        # An unbounded gene may have left its usual range, and then the line follows it.
        shift = 0.0 if 0 <= state.began <= 1 else state.began - 0.5
        return self._new_values(shift + (np.arange(count) + self.rng.random(count)) / count)

    def _new_values(self, places: np.ndarray) -> np.ndarray:
        """The gene's values at these places, but for those that the line has."""
        box, gene = self.box, self.state.waiting[-1]
        values = box.origin[gene] + places * box.width[gene]
        values = (np.rint(values) if box.whole[gene] else values).clip(self.space.lower[gene], self.space.upper[gene])
        known = set(self.state.places.tolist())
        return np.array(sorted({v for v in values.tolist() if (v - box.origin[gene]) / box.width[gene] not in known}))

    def _refinements(self) -> np.ndarray:
        state = self.state
        violations, costs = state.results.T
        usable, heights = (violations == 0, costs) if state.scores[0, 0] == 0 else (violations < USELESS, violations)
        if state.rounds > _ROUNDS or self.box.choices[state.waiting[-1]] or np.count_nonzero(usable) < 3:
            return np.empty(0)
        places, gaps = state.places, np.diff(state.places)
        with np.errstate(all="ignore"):
            heights = np.where(usable, heights, heights[usable].max()) - heights[usable].min()
            slopes = np.diff(heights) / gaps
            dips = np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] >= 0))
            if len(dips) <= 1 and state.rounds > 2:  # one valley, which a descent finishes sooner
                return np.empty(0)
            curvatures = (slopes[dips + 1] - slopes[dips]) / (gaps[dips] + gaps[dips + 1])
            bottoms = places[dips] + gaps[dips] / 2 - slopes[dips] / (2 * curvatures)
            depths = heights[dips + 1] - curvatures * (bottoms - places[dips + 1]) ** 2
            fresh = np.abs(bottoms - places[dips + 1]) > 1e-5
            roots = np.sqrt(heights + 0.02 * np.sort(heights)[len(heights) // 2])
            easiest = ((roots[:-1] + roots[1:]) / gaps).argsort()
        bottoms = bottoms[fresh][depths[fresh].argsort()[:_DIPS]]
        middles = (places[:-1] + gaps / 2)[easiest[: _DIPS + _INTERVALS - len(bottoms)]]
        ends = [0.0] * bool(heights[0] == 0) + [1.0] * bool(heights[-1] == 0)
        return self._new_values(np.concatenate([bottoms, middles, ends]))
