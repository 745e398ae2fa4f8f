"""NSGA-III (Deb and Jain, 2014): fronts first, and then an even spread over reference directions."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from metalot.algorithms.base import Share, empty
from metalot.algorithms.ga import BreedingOptions, GaState
from metalot.algorithms.nsga2 import Nsga2
from metalot.algorithms.operator_choice import operator
from metalot.pareto import front_numbers

# Within a direction, points compete by their distance along it plus this many times their distance from it
# (Yuan et al., 2016). With many objectives nearly all points are on the first front, which alone gives no pressure.
_PENALTY = 5.0


class Nsga3Options(BreedingOptions):
    crossover_rate: Share = 1.0
    """The share of children that come from crossover; the rest copy one parent."""


@dataclass
class Nsga3State(GaState):
    # The least cost of each objective so far, and for each the costs that lie closest to its axis.
    ideal: np.ndarray = empty()
    extremes: np.ndarray = empty()


class Nsga3(Nsga2[Nsga3Options, Nsga3State]):
    """NSGA-III, for three or more objectives"""

    options_type = Nsga3Options
    state_type = Nsga3State

    def prepare(self) -> None:
        super().prepare()
        # Parents from different directions lie far apart, so children should stay close to one of them.
        # Wider mutation makes up for that where there are local fronts.
        if self.space.kind == "real" and not (self.options.crossover or self.encoding.crossover):
            self.cross = operator("crossover", {"name": "sbx", "eta": 30.0}, self.encoding)
        if self.space.kind == "real" and not (self.options.mutation or self.encoding.mutation):
            self.mutate = operator("mutation", {"name": "polynomial", "eta": 10.0}, self.encoding)

    def survivors(self, scores: np.ndarray, count: int) -> np.ndarray:
        feasible = np.flatnonzero(scores[:, 0] == 0)
        others = np.argsort(scores[:, 0], kind="stable")[len(feasible) :]
        if not len(feasible):
            return others[:count]
        fronts = front_numbers(scores[feasible, 1:])
        costs = self._normalised(_bounded(scores[feasible, 1:]), fronts == 0)
        along = costs @ directions(costs.shape[1], self.options.population).T
        niches, lengths = along.argmax(axis=1), along.max(axis=1)
        merit = lengths + _PENALTY * np.sqrt(np.maximum((costs**2).sum(axis=1) - lengths**2, 0))
        # Taking every niche's first point, then every second one and so on, always fills the emptiest niche.
        by_niche = np.lexsort((merit, fronts, niches))
        places = np.empty(len(costs), int)
        places[by_niche] = np.arange(len(costs)) - niches[by_niche].searchsorted(niches[by_niche])
        return np.concatenate([feasible[np.lexsort((self.rng.random(len(costs)), places, fronts))], others])[:count]

    def selection_costs(self) -> np.ndarray:
        # Only feasibility decides: any other preference would starve some directions.
        return self.ranking(self.state.scores)[:, 0]

    def _normalised(self, costs: np.ndarray, on_front: np.ndarray) -> np.ndarray:
        """Costs from the ideal point, in units of where the plane through the extreme points meets each axis."""
        state = self.state
        known = np.concatenate([state.extremes, costs[on_front]]) if state.extremes.size else costs[on_front]
        state.ideal = np.minimum(state.ideal, known.min(axis=0)) if state.ideal.size else known.min(axis=0)
        costs = costs - state.ideal
        worst = costs[on_front].max(axis=0)
        worst = np.where(worst > 0, worst, np.where(costs.max(axis=0) > 0, costs.max(axis=0), 1.0))
        state.extremes = known[_closest_to_axes((known - state.ideal) / worst)]
        try:
            slopes = np.linalg.solve((state.extremes - state.ideal) / worst, np.ones(len(worst)))
        except np.linalg.LinAlgError:
            slopes = np.ones(len(worst))
        usable = ((slopes > 1e-6) & (slopes < 1e6)).all()
        return np.minimum(costs / worst * (np.maximum(slopes, 1.0) if usable else 1.0), 1e100)


def _bounded(costs: np.ndarray) -> np.ndarray:
    """Costs with which one can calculate: -inf counts as its objective's least finite cost."""
    least = np.where(np.isfinite(costs), costs, np.inf).min(axis=0)
    return np.clip(np.maximum(costs, least), -1e150, 1e150)


def _closest_to_axes(costs: np.ndarray) -> np.ndarray:
    """For each objective, the row that is least in all the others, with that objective to settle near ties."""
    second, largest = np.sort(costs, axis=1)[:, -2:].T
    largest_other = np.where(costs == largest[:, None], second[:, None], largest[:, None])
    return (largest_other + 1e-2 * costs).argmin(axis=0)


@cache
def directions(objectives: int, count: int) -> np.ndarray:
    """`count` well-spread unit vectors: the finest lattice that fits (Das and Dennis, 1998), and more between."""
    if count < objectives:
        chosen = np.full((1, objectives), 1 / objectives)
    else:
        parts = 1
        while comb(parts + objectives, objectives - 1) <= count:
            parts += 1
        bars = np.array(list(combinations(range(parts + objectives - 1), objectives - 1)))
        chosen = (np.diff(bars, axis=1, prepend=-1, append=parts + objectives - 1) - 1) / parts
    # A coarse lattice lies on the boundary alone. Each further direction is the candidate farthest from all others.
    missing = min(count - len(chosen), 1000)
    candidates = np.random.default_rng(0).dirichlet(np.ones(objectives), 10 * missing)
    gaps, added = np.full(len(candidates), np.inf), []
    for index in range(len(chosen) + missing if missing else 0):
        if index >= len(chosen):
            added.append(candidates[gaps.argmax()])
        latest = added[-1] if added else chosen[index]
        gaps = np.minimum(gaps, ((candidates - latest) ** 2).sum(axis=1))
    weights = np.vstack([chosen, *added])
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
