"""Between the steps of a search: save when it is time, and report to the callback."""

from functools import cached_property

import numpy as np

from metalot.run import Progress
from metalot.search.archipelago import Archipelago
from metalot.search.checkpoint import Checkpoint
from metalot.search.conclusion import reference_corner


class Observer:
    def __init__(self, archipelago: Archipelago, checkpoint: Checkpoint | None, interval: float) -> None:
        self._archipelago = archipelago
        self._checkpoint = checkpoint
        self._interval = interval
        self._saved_at = 0.0

    def __call__(self) -> bool:
        """Whether the callback asks to stop."""
        run = self._archipelago.run
        if self._checkpoint and run.seconds - self._saved_at >= self._interval:
            self._checkpoint.save(self._archipelago)
            self._saved_at = run.seconds
        return run.callback is not None and bool(run.callback(self._progress()))

    def _progress(self) -> Progress:
        island, record = self._archipelago.islands[0], self._archipelago.record()
        seconds, fraction, generation = self._archipelago.run.seconds, island.fraction(), island.record.steps - 1
        if not len(record.scores) or record.scores[0, 0]:
            return Progress(record.evaluations, seconds, None, None, fraction, max(generation, 0))
        points, costs = island.encoding.space.each_point(record.genomes), record.scores[:, 1:]
        if costs.shape[1] == 1:
            objective = float(island.sign * costs[0, 0])
            return Progress(record.evaluations, seconds, objective, points[0], fraction, max(generation, 0))
        progress = _FrontProgress(
            record.evaluations, seconds, None, points, fraction, max(generation, 0), island.sign * costs + 0.0
        )
        vars(progress).update(_costs=costs, _corner=reference_corner(costs, island.encoding, island.sign))
        del vars(progress)["objective"]
        return progress


class _FrontProgress(Progress):
    """A hypervolume can cost more than a step, so it is computed only for a callback that reads it."""

    _costs: np.ndarray
    _corner: np.ndarray

    @cached_property
    def objective(self) -> float:
        from metalot.pareto import hypervolume

        return hypervolume(self._costs, self._corner)
