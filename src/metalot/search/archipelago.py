"""Running one island, or several in rounds: independent restarts, or islands that trade migrants."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from typing import Any

import numpy as np

from metalot.clock import stopwatch
from metalot.errors import ObjectiveError
from metalot.pool import worker_pool
from metalot.run import Run
from metalot.search.island import Island
from metalot.search.record import MOST_HISTORY, Record

# Workers report back this often, which bounds the wait for Ctrl-C, callbacks and checkpoints.
_ROUND_SECONDS = 0.25


class Archipelago:
    """`jobs` workers run whole islands. The `resident` objects never change, and go to each worker once."""

    def __init__(
        self,
        islands: list[Island],
        run: Run,
        interval: int | None,
        migrants: int,
        jobs: int,
        resident: Sequence[object],
    ) -> None:
        self.islands = islands
        self.encoding = islands[0].encoding
        self.jobs, self.resident = min(jobs, len(islands)), resident
        self.stopped_by: str | None = None
        self.run = run
        self.interval = interval
        self.migrants = migrants
        self.next_migration = interval or 0

    def sail(self, observe: Callable[[], bool]) -> None:
        """Run to the end. `observe` is called between rounds, and stops the search if it returns true."""
        with ExitStack() as cleanup:
            self.stopped_by = self._sail(observe, cleanup)

    def _sail(self, observe: Callable[[], bool], cleanup: ExitStack) -> str:
        for island in self.islands:
            island.stopped_by = island.reason_to_stop() if island.record.evaluations else None
        try:
            advance = self.islands[0].step if len(self.islands) == 1 else self._rounds(cleanup)
            while not (reason := self._reason_to_stop()):
                advance()
                if observe() and not self._reason_to_stop():
                    return "callback"
        except ObjectiveError as error:
            self.islands[0].error = error
            return "error"
        except BrokenExecutor:
            self.islands[0].error = ObjectiveError("a worker process died; with jobs=1 the cause may show")
            return "error"
        except (KeyboardInterrupt, SystemError) as error:
            # Numba turns an interrupt during its return to Python into a SystemError.
            if not isinstance(error, KeyboardInterrupt) and not isinstance(error.__cause__, KeyboardInterrupt):
                raise
            self.run.interrupt()
            return "interrupt"
        return reason

    def record(self, whole: bool = False) -> Record:
        """All islands' records as one. Ties go to the earlier island, whichever finished first.

        Only a `whole` one has the history, the hall of fame and the statistics.
        """
        if len(self.islands) == 1:
            return self.islands[0].record
        merged = Record(fame=self.run.hall_of_fame)
        for record in (island.record for island in self.islands):
            merged.evaluations += record.evaluations
            merged.invalid += record.invalid
            if len(record.scores):
                merged.offer(record.genomes, record.scores)
            if whole and len(record.famous):
                merged.honour(record.famous, record.famous_scores)
        if whole:
            records = [island.record for island in self.islands]
            merged.seconds = max(record.seconds for record in records)
            merged.improved_at = min(len(records) * max(record.improved_at for record in records), merged.evaluations)
            merged.history, merged.fronts = self._history(merged.evaluations), self._fronts()
            merged.statistics = [
                {"island": at, **row} for at, record in enumerate(records) for row in record.statistics
            ]
        return merged

    def leader(self) -> Island:
        """The island that found the best."""
        return min(self.islands, key=lambda island: island.record.scores[:1, :2].tolist() or [[math.inf]])

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        """The genomes and scores of all islands' current generations."""
        groups = [island.algorithm.population() for island in self.islands]
        groups = [(genomes, scores) for genomes, scores in groups if len(genomes) == len(scores) > 0]
        if not groups:
            return np.empty((0, 0)), np.empty((0, 0))
        return np.vstack([genomes for genomes, _ in groups]), np.vstack([scores for _, scores in groups])

    def _fronts(self) -> list[list[Any]]:
        """At each front of the first island, what all had by then."""
        fronts = []
        for spent, seconds, _ in self.islands[0].record.fronts:
            reached = [[row[2] for row in island.record.fronts if row[0] <= spent][-1:] for island in self.islands]
            fronts.append([spent * len(self.islands), seconds, np.vstack([own[0] for own in reached if own])])
        return fronts

    def _history(self, evaluations: int) -> list[list[float]]:
        """As if the islands had advanced in step."""
        history: list[list[float]] = []
        rows = [row for island in self.islands for row in island.record.history]
        for spent, seconds, cost in sorted(rows, key=lambda row: (row[0], row[2])):
            if not history or cost < history[-1][2]:
                seconds = max(seconds, history[-1][1]) if history else seconds
                history.append([min(spent * len(self.islands), evaluations), seconds, cost])
        return history[:: -(1 + len(history) // MOST_HISTORY)][::-1]

    def _reason_to_stop(self) -> str | None:
        reasons = [island.stopped_by for island in self.islands]
        if len(reasons) == 1:
            return reasons[0]
        # Under an evaluation budget each island runs to its own end, since who hits a target first is a race.
        urgent = ["error", "interrupt"] + ([] if self.islands[0].algorithm.budget else ["target"])
        for reason in [*urgent, *(["target", "time_limit", reasons[0]] if all(reasons) else [])]:
            if reason in reasons:
                return reason
        return self.run.expired() if any(island.record.evaluations for island in self.islands) else None

    def _rounds(self, cleanup: ExitStack) -> Callable[[], None]:
        jobs = self.jobs
        pool = cleanup.enter_context(worker_pool(jobs, self.encoding.releases_gil, self.resident, self.run.note))

        def advance() -> None:
            limit = self.next_migration or math.inf
            due = [index for index, island in enumerate(self.islands) if _is_due(island, limit)]
            seconds = min(_ROUND_SECONDS, self.run.seconds_left / max(1, math.ceil(len(due) / jobs)))
            done = pool(_advance, [(self.islands[index], limit, seconds) for index in due])
            for index, island in zip(due, done, strict=True):
                self.islands[index] = island
                island.run.started = self.run.started
                for note in island.run.notes:
                    self.run.note(note)
            if self.interval and not any(_is_due(island, limit) for island in self.islands):
                self._migrate(self.interval)

        return advance

    def _migrate(self, interval: int) -> None:
        """Each island sends its best to the next in a ring."""
        ring = [island.algorithm for island in self.islands if island.algorithm.started and not island.stopped_by]
        if any(island.stopped_by in ("interrupt", "time_limit", "error") for island in self.islands):
            return  # left for a resumed run to do
        leaving: list[Any] = [algorithm.emigrants(self.migrants) for algorithm in ring]
        for index, algorithm in enumerate(ring if len(ring) > 1 else []):
            algorithm.immigrate(*leaving[index - 1])
        self.next_migration += interval


def _is_due(island: Island, step_limit: float) -> bool:
    return not island.stopped_by and island.record.steps < step_limit


def _advance(island: Island, step_limit: float, seconds: float) -> Island:
    until = stopwatch.now() + seconds
    island.step()
    while _is_due(island, step_limit) and stopwatch.now() < until:
        island.step()
    return island
