"""Simulated annealing that finds its own temperatures.

It begins as a descent. At the local optimum it tallies how much worse the neighbours are, and picks the temperatures at
which a sweep over all of them would accept a given number of worsenings for each gene. Then it cools geometrically.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Size
from metalot.algorithms.crew import Crew
from metalot.algorithms.operator_choice import OperatorChoice, operator
from metalot.algorithms.walking import Walking, WalkOptions, WalkState
from metalot.walks import kinds
from metalot.walks.stretch import Allowance
from metalot.walks.walker import BINS, BINS_AN_OCTAVE, FIXED, METROPOLIS, Walker

# Accepted worsenings for each gene in a sweep, at the first and at the last temperature.
_FIRST_ACTIVITY, _LAST_ACTIVITY = 1.0, 0.01
# However few the neighbours, at most this share of the worsenings is accepted at first.
_MOST_ACCEPTED = 0.15
# With fewer sweeps than this left, the first activity is lower in proportion: there is no time to melt and freeze.
_SWEEPS_TO_MELT = 100
# The descent ends once a sweep brings fewer gains than this for each gene.
_SETTLED = 0.05
# A longer cooling gains less than a second one would.
_MOST_SWEEPS = 100_000
_OPEN_ENDED_SWEEPS = 50
# The last share of a cooling is a descent from the best point. Real genes need that longer.
_QUENCH, _FINE_QUENCH = 0.02, 0.1
_COOLING = 1e-3
# The penalty for violation keeps a walk feasible for about this share of the time.
_FEASIBLE_SHARE = 0.3
_LOST_STEPS = 30
_RISES = 2.0 ** ((np.arange(BINS) + 0.5 - BINS // 2) / BINS_AN_OCTAVE)


class AnnealingOptions(WalkOptions):
    chains: Size | None = None
    """Walks that advance side by side; by default 1, or up to 32 where batches are cheaper and the budget allows."""
    acceptance: OperatorChoice = None
    """The rule for taking a worse neighbour."""
    temperature: Annotated[float, Field(gt=0)] | None = None
    """The first temperature; by default found from the neighbours of a local optimum."""
    cooling: Annotated[float, Field(gt=0, le=1)] | None = None
    """The last temperature as a share of the first; by default found too, or 0.001 if `temperature` is given."""


@dataclass
class AnnealingState(WalkState):
    # Both are 0 while the first descent lasts.
    first_temperature: float = 0.0
    last_temperature: float = 0.0
    # The evaluations at which the tally, or the present cooling, began, and the share of the budget spent by then.
    began: int = 0
    began_fraction: float = 0.0
    coolings: int = 0
    quenching: bool = False
    # For each walker: its evaluations at the last review, and the reviews since it was last feasible.
    reviewed_at: list[int] | None = None
    lost_for: list[int] | None = None


class Annealing(Walking[AnnealingOptions, AnnealingState]):
    """simulated annealing that finds its own temperatures"""

    options_type = AnnealingOptions
    state_type = AnnealingState

    def prepare(self) -> None:
        self.crew = Crew(self)
        choice = self.options.acceptance or "metropolis"
        self.accept = operator("acceptance", choice, self.encoding)
        self.rule = choice["name"] if isinstance(choice, dict) else choice if isinstance(choice, str) else None

    def chains(self) -> int:
        if self.options.chains or self.encoding.landscape:
            return self.options.chains or 1
        if not self.encoding.batched:
            return self.jobs
        # Where evaluation is compiled, a step costs the same for one chain as for many.
        length = max(2_000 if self.encoding.releases_gil else 10_000, 20 * kinds.reach(self.space))
        return min(max(self.budget // length, 1), 32) if self.budget else 8

    def equip(self, w: Walker) -> None:
        w.rule, w.tallying = FIXED, 1
        w.resize("tally", np.zeros(BINS, np.int64))

    def can_walk(self, allowance: Allowance) -> bool:
        return self.rule is not None and super().can_walk(allowance)

    def absorb(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        walkers = self.crew.walkers
        if self.rule is None and walkers[0].temperature:
            accepted = self.accept(self.crew.worsenings(scores), walkers[0].temperature, self.rng)
            for w, takes in zip(walkers, np.broadcast_to(accepted, len(walkers)), strict=True):
                w.allowance = math.inf if takes else -math.inf
        super().absorb(genomes, scores)

    def details(self) -> dict[str, Any]:
        state = self.state
        return {"temperatures": [state.first_temperature, state.last_temperature]} if state.first_temperature else {}

    def resume(self, saved: dict[str, Any], format: int) -> AnnealingState:
        state = super().resume(saved, format)
        if format == 1 and (first := saved["worsening_sum"] / max(saved["worsenings"], 1) / 3):
            state.first_temperature = self.options.temperature or first
            state.last_temperature = state.first_temperature * (self.options.cooling or _COOLING)
        return state

    def review(self) -> None:
        state = self.state
        if not state.first_temperature:
            self._look_for_temperatures()
        if not state.first_temperature:
            self.crew.begin_step(state.spent // 8)
            return
        if self._progress() >= 1 and self._length() < math.inf:
            self._begin_cooling()
        quench = 0.0 if self.options.temperature else _FINE_QUENCH if self.crew.has_fine_steps else _QUENCH
        progress = min(self._progress(), 1.0) / (1 - quench)
        if progress <= 1:
            self._heat(state.first_temperature * (state.last_temperature / state.first_temperature) ** progress)
        elif not state.quenching:
            state.quenching = True
            self._heat(0.0)
            for w in self.crew.walkers:
                self.crew.return_to_best(w)
        self.crew.begin_step(int(min(self._length(), 2**62)) // 200)

    def _length(self) -> float:
        """The most evaluations for the present cooling."""
        sweep = self.crew.reach * len(self.state.walkers)
        if self.budget or self.time_limit:
            return math.inf if self.options.temperature else _MOST_SWEEPS * sweep
        return min(max(_OPEN_ENDED_SWEEPS * sweep, 5_000) * 2 ** min(self.state.coolings, 40), _MOST_SWEEPS * sweep)

    def _progress(self) -> float:
        state = self.state
        by_budget = (state.fraction - state.began_fraction) / max(1 - state.began_fraction, 1e-9)
        return max(by_budget, (state.spent - state.began) / self._length())

    def _begin_cooling(self) -> None:
        state = self.state
        state.began, state.began_fraction, state.quenching = state.spent, state.fraction, False
        state.coolings += 1

    def _heat(self, temperature: float) -> None:
        state, walkers = self.state, self.crew.walkers
        state.reviewed_at = state.reviewed_at or [0] * len(walkers)
        state.lost_for = state.lost_for or [0] * len(walkers)
        for index, w in enumerate(walkers):
            if self.rule == "metropolis" and w.temperature and temperature:
                w.allowance *= temperature / w.temperature
            else:
                w.allowance = 0.0 if self.rule == "greedy" else temperature
            w.rule = METROPOLIS if self.rule == "metropolis" else FIXED
            w.temperature, w.tallying = temperature, 0
            if w.penalty < math.inf and w.spent > state.reviewed_at[index]:
                share = w.feasible_for / (w.spent - state.reviewed_at[index])
                state.lost_for[index] = 0 if share else state.lost_for[index] + 1
                # Until a feasible point is known, a penalty that rose quickly would freeze the search for one.
                w.penalty *= 1.03 if w.best_violation else 1.25 ** (2 * (_FEASIBLE_SHARE - min(share, 0.6)))
                if state.lost_for[index] >= _LOST_STEPS and not w.best_violation:
                    self.crew.return_to_best(w)
            state.reviewed_at[index], w.feasible_for = w.spent, 0

    def _look_for_temperatures(self) -> None:
        state, walkers, options = self.state, self.crew.walkers, self.options
        if options.temperature:
            state.first_temperature = options.temperature
            state.last_temperature = options.temperature * (options.cooling or _COOLING)
            return
        reach, fine, evaluations = self.crew.reach, self.crew.has_fine_steps, state.spent - state.began
        tallied, tally = sum(w.tallied for w in walkers), sum(w.tally.obj for w in walkers)
        if evaluations < (64 if fine else max(reach // 2, 64)):
            return
        breaches, gains = sum(w.breaches for w in walkers), sum(w.gains for w in walkers)
        settled = fine or gains * reach <= _SETTLED * self.space.size * evaluations
        if settled and (tally.any() or breaches):
            first, last = self._temperatures(tally, tallied) if tally.any() else (1.0, 0.1)
            state.first_temperature, state.last_temperature = (
                first,
                first * options.cooling if options.cooling else last,
            )
            for w in walkers if breaches and not fine else ():
                w.penalty = 4 * first * breaches / sum(w.breach_sum for w in walkers)
            self._begin_cooling()
            return
        state.began = state.spent
        for w in walkers:
            w.tally.obj[:] = w.tallied = w.gains = w.breaches = 0
            w.breach_sum = 0.0

    def _temperatures(self, tally: np.ndarray, tallied: int) -> tuple[float, float]:
        rises, counts = _RISES[tally > 0], tally[tally > 0]
        if self.crew.has_fine_steps:  # the tally has no low end to go by
            first = float(rises @ counts / counts.sum()) / 3
            return first, first * _COOLING
        state, reach = self.state, self.crew.reach
        left = state.spent * (1 - state.fraction) / state.fraction if state.fraction else math.inf
        melting = min(1.0, left / len(state.walkers) / reach / _SWEEPS_TO_MELT)
        # The share of the worsenings that is accepted, where the activity is 1.
        unit = self.space.size / reach * tallied / counts.sum()
        candidates = np.geomspace(rises[0] / 30, rises[-1], 400)
        accepted = np.exp(-rises / candidates[:, None]) @ counts / counts.sum()
        first_share = melting * min(_FIRST_ACTIVITY * unit, _MOST_ACCEPTED)
        first, last = np.interp([first_share, min(_LAST_ACTIVITY * unit, first_share / 10)], accepted, candidates)
        return float(first), float(last)
