"""One algorithm with its own random stream, share of the budget and record."""

import math
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from metalot.algorithms.base import Algorithm
from metalot.encoding import Limits, Unfinished, Values
from metalot.errors import InputError, ObjectiveError
from metalot.run import Run
from metalot.scores import to_scores
from metalot.search.record import Record
from metalot.search.statistics import generation_row
from metalot.walks.stretch import Allowance, Stretch

# With neither a time limit nor an evaluation budget, schedules such as cooling repeat with this period.
_CYCLE = 20_000


@dataclass
class Snapshot:
    """An island between two steps."""

    state: Any
    record: Record
    rng: dict[str, Any]


class Island:
    def __init__(
        self,
        algorithm: Algorithm,
        run: Run,
        sign: float | np.ndarray,
        keeps_snapshots: bool = False,
        repairs: bool = True,
    ) -> None:
        self.algorithm = algorithm
        algorithm.time_limit = run.time_limit
        self.encoding = algorithm.encoding
        self.run = run
        self.sign = sign
        self.record = Record(fame=run.hall_of_fame)
        self.stopped_by: str | None = None
        self.error: Exception | None = None
        self._keeps_snapshots, self._repairs = keeps_snapshots, repairs
        self._before_step: Snapshot | None = None
        self._advances = type(algorithm).advance is not Algorithm.advance and not self.encoding.multi_objective

    def fraction(self) -> float | None:
        """The share of the budget that is spent. Evaluations decide where they can, as they are reproducible."""
        if self.algorithm.budget:
            return self.record.evaluations / self.algorithm.budget
        if self.run.generations:
            return self.record.steps / (self.run.generations + 1)
        limit = self.run.time_limit
        return None if limit is None else min(1.0, self.run.seconds / limit) if limit else 1.0

    def _schedule(self) -> float:
        fraction = self.fraction()
        return self.record.evaluations % _CYCLE / _CYCLE if fraction is None else fraction

    def ask(self) -> tuple[np.ndarray, bool]:
        batch = self.algorithm.ask(self._schedule())
        genomes = getattr(batch, "genomes", None)
        if not isinstance(genomes, np.ndarray) or genomes.shape[1:] != (self.encoding.space.size,) or not len(genomes):
            given = type(batch).__name__ if genomes is None else f"the shape {np.shape(genomes)}"
            raise InputError(
                f"{type(self.algorithm).__name__}.ask: must return a Batch of one or more rows of "
                f"{self.encoding.space.size} genes, not {given}"
            )
        return self.encoding.repair(genomes, self.algorithm.rng) if self._repairs else genomes, batch.improve

    def step(self) -> None:
        """Ask, evaluate and tell once. A batch that the budget cuts short counts, but is not told.

        An algorithm that can evaluate by itself takes a stretch instead, after which its state is always whole.
        """
        if stretch := self._advances and self.algorithm.advance(self._allowance()):
            self._book(stretch)
            return
        if self._keeps_snapshots:
            now = self.snapshot()
            self._before_step = Snapshot(deepcopy(now.state), now.record.copy(), now.rng)
        try:
            genomes, improve = self.ask()
        except ObjectiveError as error:
            self.error, self.stopped_by = error, "error"
            return
        self.finish_step(genomes, self._improve(genomes) if improve else self._evaluate(genomes))

    def _allowance(self) -> Allowance:
        run, record, sign, left = self.run, self.record, float(self.sign), self.evaluations_left()
        if run.stagnation:
            left = min(left, record.improved_at + run.stagnation - record.evaluations)
        target = -math.inf if run.target is None else sign * run.target
        itemised = bool(record.fame or run.generations or run.statistics)
        return Allowance(left, self._schedule(), sign, target, run.callback is not None, itemised)

    def _book(self, stretch: Stretch) -> None:
        record, before, seconds = self.record, self.record.evaluations, self.run.seconds
        record.evaluations, record.seconds = before + stretch.evaluations, seconds
        record.invalid += stretch.invalid
        if len(stretch.scores) and record.fame:
            record.honour(stretch.genomes, stretch.scores)
        if len(stretch.scores) and record.offer(stretch.genomes, stretch.scores):
            record.improved_at = before + stretch.improved_at
            for evaluations, cost in stretch.improvements:
                if not record.history or cost < record.history[-1][2]:
                    record.log(before + evaluations, seconds, cost)
        if isinstance(stretch.error, Exception):
            self.error = stretch.error
        elif stretch.error:
            self.run.interrupt()
        if stretch.ends_step:
            self.count_step()
        self.stopped_by = self.reason_to_stop()

    def finish_step(self, genomes: np.ndarray, scores: np.ndarray | None) -> None:
        if scores is not None:
            self.algorithm.tell(genomes, scores)
            self.count_step()
        self.stopped_by = self.reason_to_stop()

    def count_step(self) -> None:
        """Close a whole step, which is one generation."""
        self.record.steps += 1
        self._before_step = None
        if self.run.statistics:
            self.record.statistics.append(generation_row(self.record, self.algorithm.population()[1], self.sign))

    def reason_to_stop(self) -> str | None:
        record, run = self.record, self.run
        if self.error:
            return "error"
        if self._on_target():
            return "target"
        if self.evaluations_left() <= 0:
            return "max_evaluations"
        if run.generations and record.steps > run.generations:
            return "generations"
        if run.stagnation and record.evaluations - record.improved_at >= run.stagnation:
            return "stagnation"
        return self.algorithm.finished() or run.expired()

    def snapshot(self) -> Snapshot:
        """The island after its last whole step, from which a resumed run goes on exactly as this one would."""
        rng = dict(self.algorithm.rng.bit_generator.state)
        return self._before_step or Snapshot(self.algorithm.state, self.record, rng)

    def restore(self, snapshot: Snapshot) -> None:
        self.algorithm.state, self.record = snapshot.state, snapshot.record
        self.record.fame = self.run.hall_of_fame
        self.algorithm.rng.bit_generator.state = snapshot.rng

    def confirms_record(self) -> bool:
        """Whether the best genome still evaluates to its recorded score."""
        genomes, scores = self.record.genomes[:1], self.record.scores[:1]
        try:
            return not len(scores) or np.allclose(
                to_scores(self.encoding.evaluate(genomes), self.sign), scores, 1e-9, 0
            )
        except Unfinished:
            return False

    def _on_target(self) -> bool:
        best = self.record.scores
        if self.run.target is None or not len(best):
            return False
        return bool(best[0, 0] == 0 and best[0, 1] <= self.sign * self.run.target)

    def evaluations_left(self) -> int:
        return (self.algorithm.budget or 2**62) - self.record.evaluations

    def _evaluate(self, genomes: np.ndarray) -> np.ndarray | None:
        allowed = genomes[: self.evaluations_left()]
        chunk = self.encoding.chunk or len(allowed)
        parts, limits = [], []
        for first in range(0, len(allowed), chunk):
            if first and self.run.expired():
                return None
            rows = allowed[first : first + chunk]
            try:
                values = self.encoding.evaluate(rows)
            except Unfinished as unfinished:
                self.error, done = unfinished.error, unfinished.rows
                self.record.add(rows[done], to_scores(unfinished.values, self.sign), len(done), self.run.seconds)
                return None
            parts.append(to_scores(values, self.sign))
            limits.append(getattr(values, "limits", None))
            self.record.add(rows, parts[-1], len(rows), self.run.seconds)
        if len(allowed) < len(genomes):
            return None
        if self.algorithm.uses_limits:
            self.algorithm.limits = _joined(limits)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _improve(self, genomes: np.ndarray) -> np.ndarray | None:
        scores = np.empty((len(genomes), 2))
        for row in range(len(genomes)):
            left = self.evaluations_left()
            if row and (self.run.expired() or self._on_target()):
                return None
            found = self.encoding.improve(genomes[row], self.algorithm.rng, left)
            genomes[row] = found.genome
            scores[row] = to_scores(Values(np.array([found.objective]), np.array([found.violation])), self.sign)
            self.record.add(genomes[row : row + 1], scores[row : row + 1], found.evaluations, self.run.seconds)
            if found.evaluations >= left:
                return None
        return scores


def _joined(parts: list[Any]) -> Limits | None:
    if len(parts) == 1 or None in parts:
        return parts[0] if len(parts) == 1 else None
    inequalities, equalities, tolerances = zip(*parts, strict=True)
    return Limits(np.vstack(inequalities), np.vstack(equalities), tolerances[0])
