"""What a search has found so far."""

from dataclasses import dataclass, field

import numpy as np

from metalot.algorithms.base import empty
from metalot.scores import INVALID, any_infeasible, best_row

MOST_HISTORY = 1000
MOST_FRONT = 1000


@dataclass
class Record:
    """The best genome ever evaluated, or with several objectives the front of all of them."""

    genomes: np.ndarray = empty()
    scores: np.ndarray = empty()
    evaluations: int = 0
    invalid: int = 0
    improved_at: int = 0
    steps: int = 0
    seconds: float = 0.0
    # Rows of [evaluations, seconds, cost] for the improvements of a feasible best.
    history: list[list[float]] = field(default_factory=list)

    def add(self, genomes: np.ndarray, scores: np.ndarray, spent: int, seconds: float) -> None:
        """Count a batch that took `spent` evaluations, and keep what beats the record."""
        self.evaluations += spent
        self.seconds = seconds
        if not len(scores):
            return
        if any_infeasible(scores):
            self.invalid += int(np.count_nonzero(scores[:, 0] == INVALID))
        if not self.offer(genomes, scores):
            return
        self.improved_at = self.evaluations
        if scores.shape[1] == 2 and self.scores[0, 0] == 0:
            self.history.append([self.evaluations, seconds, float(self.scores[0, 1])])
            if len(self.history) > MOST_HISTORY:
                del self.history[1:-1:2]

    def offer(self, genomes: np.ndarray, scores: np.ndarray) -> bool:
        """Keep what is better, and say whether anything was. The earlier of two equals stays."""
        if scores.shape[1] > 2 and (scores[:, 0] == 0).any():
            return self._extend_front(genomes[scores[:, 0] == 0], scores[scores[:, 0] == 0])
        row = best_row(scores)
        if len(self.scores) and scores[row, :2].tolist() >= self.scores[0, :2].tolist():
            return False
        self.genomes, self.scores = genomes[[row]], scores[[row]]
        return True

    def _extend_front(self, genomes: np.ndarray, scores: np.ndarray) -> bool:
        from metalot.pareto import nondominated, thin

        known = len(self.scores) if len(self.scores) and self.scores[0, 0] == 0 else 0
        if known:
            genomes, scores = np.vstack([self.genomes, genomes]), np.vstack([self.scores, scores])
        kept = nondominated(scores[:, 1:])
        if len(kept) > MOST_FRONT:
            kept = kept[thin(scores[kept, 1:], MOST_FRONT)]
        self.genomes, self.scores = genomes[kept], scores[kept]
        return bool((kept >= known).any())
