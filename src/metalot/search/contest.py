"""The end of a noisy search: the best points are evaluated again and again, and the winner once more for its value.

The finalists are halved in rounds (Karnin, Koren and Somekh, 2013). The winner's estimate takes only draws made after
it has won, since those that made it win are biased in its favour.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.encoding import Encoding
from metalot.run import Run
from metalot.scores import USELESS, order
from metalot.search.archipelago import Archipelago
from metalot.search.island import Island
from metalot.validation import Options

CONTEST_SHARE = 0.25
FINALISTS = 32
# The part of the contest that picks the winner; the rest estimates its value.
_CHOOSING = 0.7
_MOST_ROWS = 256


def contest_budget(total: int) -> int:
    """The evaluations that a search of `total` leaves for the contest."""
    return min(max(round(CONTEST_SHARE * total), 2), total - 1)


@dataclass
class ContestState(State):
    """`scores` holds each finalist's sums of violations and costs, over `draws` evaluations."""

    draws: np.ndarray = empty()
    rows: np.ndarray = empty()
    halvings: int = 0
    # Welford's running figures for the winner's fresh draws.
    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    # Its fresh draws that broke a constraint, and those without a value.
    broken: int = 0
    lost: int = 0


class Contest(Algorithm[Options, ContestState]):
    """successive halving among the finalists of a noisy search"""

    state_type = ContestState
    migrates = False

    def enter(self, genomes: np.ndarray, seconds_a_draw: float) -> None:
        self.state.genomes, self.state.scores = genomes, np.zeros((len(genomes), 2))
        self.state.draws = np.zeros(len(genomes), np.int64)
        self._rounds = math.ceil(math.log2(len(genomes)))
        self._seconds_a_draw = seconds_a_draw

    def ask(self, fraction: float) -> Batch:
        state = self.state
        while len(state.genomes) > 1 and fraction >= _CHOOSING * (state.halvings + 1) / self._rounds:
            self._halve()
        draws = self.budget or (self.time_limit or 0) / self._seconds_a_draw
        stage_end = _CHOOSING * (state.halvings + 1) / self._rounds if len(state.genomes) > 1 else 1.0
        left = round((stage_end - fraction) * draws, 6)
        count = min(max(math.ceil(left if self.budget else left / 4), 1), _MOST_ROWS)
        state.rows = np.resize(state.draws.argsort(kind="stable"), count)
        return Batch(state.genomes[state.rows])

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if len(state.genomes) > 1:
            usable = scores[:, 0] < USELESS
            np.add.at(state.scores, state.rows, np.where(usable[:, None], scores, [1.0, 0.0]))
            np.add.at(state.draws, state.rows, 1)
            return
        valued = np.isfinite(scores[:, 1]) & (scores[:, 0] < USELESS)
        state.broken += int(np.count_nonzero(scores[valued, 0]))
        state.lost += int(np.count_nonzero(~valued))
        for cost in scores[valued, 1].tolist():
            state.count += 1
            step = cost - state.mean
            state.mean += step / state.count
            state.squares += step * (cost - state.mean)

    def _halve(self) -> None:
        state = self.state
        means = np.where(state.draws[:, None] > 0, state.scores / np.maximum(state.draws, 1)[:, None], [USELESS, 0])
        kept = order(means)[: (len(means) + 1) // 2]
        state.genomes, state.scores, state.draws = state.genomes[kept], state.scores[kept], state.draws[kept]
        state.halvings += 1


def open_contest(search: Archipelago, run: Run) -> Island | None:
    """The contest that follows this search, if its objective is noisy and it ended with a feasible point."""
    record, encoding = search.record(whole=True), search.encoding
    if not encoding.noisy or search.stopped_by in ("interrupt", "error"):
        return None
    if not len(record.scores) or record.scores[0, 0]:
        return None
    budget: int | None = max(round(record.evaluations * CONTEST_SHARE / (1 - CONTEST_SHARE)), 2)
    if search.stopped_by == "max_evaluations":
        budget = (run.max_evaluations or encoding.default_evaluations) - record.evaluations
    elif run.max_evaluations:
        budget = min(budget or 0, run.max_evaluations - record.evaluations)
    if not budget:
        return None
    draws, budget = budget, None if search.stopped_by == "time_limit" else budget
    rng = np.random.default_rng([run.seed, 1])
    contest = Contest(Options(), encoding, rng, budget)
    # Each finalist should get a few draws in the first round.
    room = min(max(draws // 12, 1 + (draws >= 6)), FINALISTS)
    finalists = _finalists([search.population(), (record.famous, record.famous_scores)], encoding, rng)[:room]
    contest.enter(finalists, max(record.seconds / record.evaluations, 1e-9))
    # The finalists are repaired already, and a second repair might move them.
    return Island(contest, run.aside(), search.islands[0].sign, repairs=False)


def _finalists(groups: list[tuple[np.ndarray, np.ndarray]], encoding: Encoding, rng: np.random.Generator) -> np.ndarray:
    """The groups' feasible members, best first, and their centres, in which the noise averages out."""
    ranked = [
        genomes[order(scores)[: np.count_nonzero(scores[:, 0] == 0)]] for genomes, scores in groups if len(scores)
    ]
    ranked = [genomes for genomes in ranked if len(genomes)]
    places = np.concatenate([np.arange(len(genomes)) for genomes in ranked])
    members = np.vstack(ranked)[places.argsort(kind="stable")]
    if members.dtype == object:
        return members
    if encoding.space.kind in ("real", "integer", "binary"):
        centres = encoding.repair(encoding.space.confine(np.array([group.mean(axis=0) for group in ranked])), rng)
        # A centre may break a constraint, so it never stands alone.
        members = np.vstack([members[:1], centres, members[1:]])
    return members[np.sort(np.unique(members, axis=0, return_index=True)[1])]


class Verdict(NamedTuple):
    genome: np.ndarray
    mean: float
    standard_error: float | None
    draws: int
    broken: int
    lost: int


def contest_verdict(contest: Island | None) -> Verdict | None:
    """The winner and its estimated cost, if the contest came that far."""
    state = contest.algorithm.state if contest else None
    if state is None or not state.count:
        return None
    error = math.sqrt(state.squares / (state.count - 1) / state.count) if state.count > 1 else None
    return Verdict(state.genomes[0], state.mean, error, state.count, state.broken, state.lost)
