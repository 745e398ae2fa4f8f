"""Keeping track of points that are out for evaluation, so that their values can come back in any order.

The method itself always gets whole batches. When more points are wanted than its batch has left, a copy of it breeds
spare ones from all that is known by then, and their values reach the method as migrants after the batch.
"""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from metalot.algorithms.operator_choice import operator
from metalot.encoding import Limits, Values
from metalot.scores import to_scores
from metalot.search.island import Island


@dataclass(eq=False)
class Ticket:
    """One point on its way. `scores` and `limits` are there once it is told."""

    genome: np.ndarray
    scores: np.ndarray | None = None
    limits: np.ndarray | None = None


class Ledger:
    def __init__(self, island: Island) -> None:
        self.island = island
        self._batch: list[Ticket] = []
        self._unasked: list[Ticket] = []
        self._waiting: list[Ticket] = []
        self._spares_told: list[Ticket] = []
        self._spare_rng = np.random.default_rng([island.run.seed, 2])

    def waiting(self) -> list[Ticket]:
        return list(self._waiting)

    def untold(self) -> np.ndarray:
        """The rest of the method's batch, with all other points that wait for a value."""
        self._open_batch()
        self._hand_out(len(self._unasked))
        return self._genomes(self._waiting)

    def fresh(self, count: int) -> np.ndarray:
        """Up to `count` points that were not handed out before."""
        self._open_batch()
        tickets = self._hand_out(count)
        while (missing := min(count - len(tickets), self._room())) > 0:
            spares = [Ticket(genome) for genome in self._spares()[:missing]]
            self._waiting += spares
            tickets += spares
        return self._genomes(tickets)

    def find(self, genomes: np.ndarray) -> list[Ticket] | None:
        """A different waiting ticket for each genome, or None if one has none."""
        left, waiting, found = np.ones(len(self._waiting), bool), self._genomes(self._waiting), []
        # Comparing what the caller sees, since several genomes can stand for one point.
        space = self.island.encoding.space
        waiting = space.genomes(space.each_point(waiting), "tell", confine=True) if space.converts else waiting
        for genome in genomes:
            matches = np.flatnonzero(left & (waiting == genome).all(axis=1))
            if not len(matches):
                return None
            left[matches[0]] = False
            found.append(self._waiting[matches[0]])
        return found

    def enter(self, tickets: list[Ticket], objective: np.ndarray, limits: np.ndarray) -> None:
        """Record values, and give the method its batch once that is complete."""
        island, in_batch = self.island, set(self._batch)
        scores = to_scores(Values(objective, np.maximum(limits, 0.0).sum(axis=1)), island.sign)
        for ticket, own_scores, own_limits in zip(tickets, scores, limits, strict=True):
            ticket.scores, ticket.limits = own_scores, own_limits
        self._waiting = [ticket for ticket in self._waiting if ticket.scores is None]
        self._spares_told += [ticket for ticket in tickets if ticket not in in_batch]
        island.record.add(self._genomes(tickets), scores, len(tickets), island.run.seconds)
        if self._batch and all(ticket.scores is not None for ticket in self._batch):
            self._close_batch()
        island.stopped_by = island.reason_to_stop()

    def _room(self) -> int:
        return self.island.evaluations_left() - len(self._waiting)

    def _open_batch(self) -> None:
        if not self._batch and self._room() > 0:
            self._batch = [Ticket(genome) for genome in self.island.ask()[0]]
            self._unasked = list(self._batch)

    def _hand_out(self, count: int) -> list[Ticket]:
        count = min(count, self._room())
        tickets, self._unasked = self._unasked[:count], self._unasked[count:]
        self._waiting += tickets
        return tickets

    def _close_batch(self) -> None:
        algorithm, batch = self.island.algorithm, self._batch
        widths = {np.size(ticket.limits) for ticket in batch}  # type: ignore[arg-type]
        limits = np.array([ticket.limits for ticket in batch]) if len(widths) == 1 and 0 not in widths else None
        algorithm.limits = None if limits is None else Limits(limits, limits[:, :0], 0.0)
        self.island.finish_step(self._genomes(batch), _scores(batch))
        if self._spares_told and algorithm.migrates and algorithm.started:
            algorithm.immigrate(self._genomes(self._spares_told), _scores(self._spares_told))
        self._batch, self._spares_told = [], []

    def _spares(self) -> np.ndarray:
        island, rng = self.island, self._spare_rng
        encoding, algorithm = island.encoding, island.algorithm
        scout = deepcopy(
            algorithm, {id(encoding): encoding, id(encoding.space): encoding.space, id(algorithm.rng): rng}
        )
        told = [ticket for ticket in self._batch if ticket.scores is not None] + self._spares_told
        if told and scout.migrates and scout.started:
            scout.immigrate(self._genomes(told), _scores(told))
        genomes = scout.ask(island.fraction() or 0.0).genomes if scout.started else encoding.sample(1, rng)
        if not encoding.noisy:
            # A method that draws nothing at random asks for the same points again.
            out = {ticket.genome.tobytes() for ticket in (*self._batch, *self._waiting, *self._spares_told)}
            genomes = genomes[[genome.tobytes() not in out for genome in genomes]]
        if not len(genomes):
            genomes = operator("move", None, encoding)(island.record.genomes[:1], rng)
        return encoding.repair(genomes, rng)

    def _genomes(self, tickets: list[Ticket]) -> np.ndarray:
        space = self.island.encoding.space
        return np.array([ticket.genome for ticket in tickets], space.dtype).reshape(len(tickets), space.size)


def _scores(tickets: list[Ticket]) -> np.ndarray:
    return np.array([ticket.scores for ticket in tickets])
