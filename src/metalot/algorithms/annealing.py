"""Simulated annealing that finds its own temperatures.

It begins as a descent. At the local optimum it tallies how much worse the neighbours are, and picks the temperatures at
which a sweep over all of them would accept a given number of worsenings for each gene. Then it cools through them.
"""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Size
from metalot.algorithms.crew import Crew
from metalot.algorithms.operator_choice import OperatorChoice, operator
from metalot.algorithms.walking import Walking, WalkOptions, WalkState
from metalot.walks.stretch import Allowance
from metalot.walks.walker import BINS, BINS_AN_OCTAVE, FIXED, METROPOLIS, Walker

# A cooling passes three temperatures: quickly from the first, where the coarse structure forms, and then slowly.
# For each, the worsenings that a sweep accepts for each gene, and the largest share of all worsenings that this may be.
_ACTIVITIES, _MOST_ACCEPTED = np.array([4.0, 0.5, 0.012]), np.array([0.25, 0.1, 0.012])
_HOT_SHARE = 0.3
# With fewer sweeps than this left there is no time to melt and freeze, so the first two activities shrink to suit.
_SWEEPS_TO_MELT = 60
# The descent ends once a sweep brings fewer gains than this for each gene, or the second number if time is that short.
_SETTLED, _SETTLED_IN_HASTE = 0.05, 0.5
# The tally takes this share of the budget, but no more than these sweeps.
_TALLY_SHARE, _TALLY_SWEEPS = 0.01, 3
# A longer cooling gains less than a second one would. A permutation needs fewer sweeps, as each covers all pairs.
_MOST_SWEEPS, _MOST_PAIR_SWEEPS = 100_000, 5_000
_OPEN_ENDED_SWEEPS = 50
# The last share of a cooling is a descent from the best point. Real genes need that longer.
_QUENCH, _FINE_QUENCH = 0.02, 0.1
_COOLING = 1e-3
# The penalty for violation keeps a walk feasible for about this share of the time. A harsher one walls it in.
_FEASIBLE_SHARE = 0.03
_LOST_STEPS = 30
# The three temperatures under a penalty, as shares of the middle one without. They span a wide range, because a tally
# at a poor local optimum can be twice too hot.
_PENALISED = (0.4, 0.2, 0.1)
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
    # The three temperatures of a cooling; none while the first descent lasts.
    temperatures: list[float] = field(default_factory=list)
    # The evaluations at which the tally, or the present cooling, began, and the share of the budget spent by then.
    began: int = 0
    began_fraction: float = 0.0
    coolings: int = 0
    quenching: bool = False
    # For each walker: its evaluations at the last review, and the reviews since it was last feasible.
    reviewed_at: list[int] = field(default_factory=list)
    lost_for: list[int] = field(default_factory=list)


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
        length = max(2_000 if self.encoding.releases_gil else 10_000, 20 * self.crew.reach)
        return min(max(self.budget // length, 1), 32) if self.budget else 8

    def equip(self, w: Walker) -> None:
        w.rule, w.tallying = FIXED, int(self.crew.has_fine_steps)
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
        return {"temperatures": self.state.temperatures[::2]} if self.state.temperatures else {}

    def resume(self, saved: dict[str, Any], format: int) -> AnnealingState:
        state = super().resume(saved, format)
        if format == 1 and (first := saved["worsening_sum"] / max(saved["worsenings"], 1) / 3):
            state.temperatures = self._evenly(self.options.temperature or first)
        return state

    def review(self) -> None:
        state = self.state
        if not state.temperatures:
            self._look_for_temperatures()
        if not state.temperatures:
            self.crew.begin_step(state.spent // 8)
            return
        if self._progress() >= 1 and self._length() < math.inf:
            self._begin_cooling()
        quench = 0.0 if self.options.temperature else _FINE_QUENCH if self.crew.has_fine_steps else _QUENCH
        progress = min(self._progress(), 1.0) / (1 - quench)
        if progress <= 1:
            self._heat(math.exp(np.interp(progress, (0, _HOT_SHARE, 1), np.log(state.temperatures))))
        elif not state.quenching:
            state.quenching = True
            self._heat(0.0)
            for w in self.crew.walkers:
                self.crew.return_to_best(w)
        self.crew.begin_step(int(min(self._length(), 2**62)) // 200)

    def _length(self) -> float:
        """The most evaluations for the present cooling."""
        sweep = self.crew.reach * len(self.state.walkers)
        longest = (_MOST_PAIR_SWEEPS if self.space.kind == "permutation" else _MOST_SWEEPS) * sweep
        if self.budget or self.time_limit:
            return math.inf if self.options.temperature else longest
        return min(max(_OPEN_ENDED_SWEEPS * sweep, 5_000) * 2 ** min(self.state.coolings, 40), longest)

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
            w.allowance = 0.0 if self.rule == "greedy" else temperature
            w.rule = METROPOLIS if self.rule == "metropolis" else FIXED
            w.temperature, w.tallying = temperature, 0
            if w.penalty < math.inf and w.spent > state.reviewed_at[index]:
                share = w.feasible_for / (w.spent - state.reviewed_at[index])
                state.lost_for[index] = 0 if share else state.lost_for[index] + 1
                # Until a feasible point is known, a penalty that rose quickly would freeze the search for one.
                w.penalty *= 1.03 if w.best_violation else 1.1 ** max(1 - share / _FEASIBLE_SHARE, -2)
                if state.lost_for[index] >= _LOST_STEPS and not w.best_violation:
                    w.penalty *= 2
                    self.crew.return_to_best(w)
            state.reviewed_at[index], w.feasible_for = w.spent, 0

    def _look_for_temperatures(self) -> None:
        state, walkers = self.state, self.crew.walkers
        if self.options.temperature:
            state.temperatures = self._evenly(self.options.temperature)
            return
        reach, fine, evaluations = self.crew.reach, self.crew.has_fine_steps, state.spent - state.began
        # The smallest worsenings are the rarest and set the last temperature, so the tally is as long as is affordable.
        sweeps = min(max(self._sweeps_left() * _TALLY_SHARE, 0.25), _TALLY_SWEEPS) if walkers[0].tallying else 0.5
        if evaluations < (64 if fine else max(sweeps * reach, 64)):
            return
        tally, breaches = np.sum([w.tally.obj for w in walkers], axis=0), sum(w.breaches for w in walkers)
        if not (tally.any() or breaches):
            few = _SETTLED if self._sweeps_left() > _SWEEPS_TO_MELT else _SETTLED_IN_HASTE
            settled = sum(w.gains for w in walkers) * reach <= few * self.space.size * evaluations
            state.began = state.spent
            for w in walkers:
                w.tallying, w.tallied, w.gains = int(fine or settled), 0, 0
            return
        found = self._from_tally(tally, sum(w.tallied for w in walkers)) if tally.any() else [1.0, 0.5, 0.1]
        if breaches and not fine:
            # The tally holds only feasible neighbours. With a penalty the walk has many more, and needs less heat.
            found = [found[1] * share for share in _PENALISED]
            for w in walkers:
                w.penalty = 4 * found[0] * breaches / sum(w.breach_sum for w in walkers)
        state.temperatures = self._evenly(found[0]) if fine or self.options.cooling else found
        self._begin_cooling()

    def _sweeps_left(self) -> float:
        state = self.state
        left = state.spent * (1 - state.fraction) / state.fraction if state.fraction else math.inf
        return left / len(state.walkers) / self.crew.reach

    def _evenly(self, first: float) -> list[float]:
        return [first * (self.options.cooling or _COOLING) ** share for share in (0, _HOT_SHARE, 1)]

    def _from_tally(self, tally: np.ndarray, tallied: int) -> list[float]:
        rises, shares = _RISES[tally > 0], tally[tally > 0] / tally.sum()
        if self.crew.has_fine_steps:  # the tally has no low end to go by
            return [float(rises @ shares) / 3]
        reach, melting = self.crew.reach, min(1.0, self._sweeps_left() / _SWEEPS_TO_MELT)
        wanted = np.minimum(_ACTIVITIES * self.space.size / reach * tallied / tally.sum(), _MOST_ACCEPTED)
        wanted[:2] *= melting
        wanted[2] = min(wanted[2], wanted[1] / 5)
        candidates = np.geomspace(rises[0] / 30, rises[-1], 400)
        return np.interp(wanted, np.exp(-rises / candidates[:, None]) @ shares, candidates).tolist()
