"""Iterated racing with elites, after López-Ibáñez et al. (2016), in which a model of the scores proposes candidates.

A block is an instance with a seed. Each race brings in some new blocks and some new trials, which meet the elites
on more and more blocks and drop out as they fall behind. All trials of a race run side by side.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special, stats

from metalot.experiments.search_space import Candidate, Space
from metalot.experiments.tuner.surrogate import Surrogate

_ELITES = 3
_DEPTH_STEP, _FIRST_STAGE = 2, 2
_DROP_LEVEL = 0.1
# From this many blocks on, a new trial goes on only while it is ahead of an elite.
_TELLING_BLOCKS = 6
_POOL, _RANDOM_SHARE, _PARENTS = 300, 0.2, 5
_LEAST_FOR_A_MODEL = 6


@dataclass(eq=False)
class Trial:
    """`costs` are by block, with infinity for a run without a solution. Defaults have no `features`."""

    number: int
    race: int
    point: np.ndarray
    chosen: dict[str, Any]
    features: tuple[float, ...] | None
    costs: dict[int, float] = field(default_factory=dict)
    outcome: Literal["complete", "pruned", "failed"] = "pruned"
    score: float = math.nan


class Rules(NamedTuple):
    """The most `trials` and `runs`, the `candidates` of a race, and the blocks between two chances to drop one."""

    trials: float
    runs: float
    candidates: int
    batch: int | None
    seed: int


# Does these runs, each a trial and a block, and gives their costs.
Evaluate = Callable[[list[tuple[Trial, int]]], Sequence[float]]


class Racing:
    """`instances` has the instance of each block. The course depends on the costs and the rules alone."""

    def __init__(self, space: Space, instances: Sequence[int], evaluate: Evaluate, rules: Rules) -> None:
        self._space, self._instances, self._evaluate, self._rules = space, np.array(instances), evaluate, rules
        self.trials: list[Trial] = []
        self.elites: list[Trial] = []
        self.runs = self.tried = self._depth = self._race = 0
        # The first race has two stages, with a chance to drop trials between them.
        self._first_depth = 2 * (rules.batch or _FIRST_STAGE)

    def search(self, defaults: list[Candidate], after_race: Callable[[], object] = lambda: None) -> None:
        """Race until the trials or the runs are spent, or the space is. Then the elites settle it on new blocks."""
        self.trials = [Trial(0, 1, each.point, each.chosen, None) for each in defaults]
        entrants = list(self.trials)
        while self.tried < self._rules.trials:
            self._race += 1
            rng = np.random.default_rng([self._rules.seed, self._race])
            new = self._proposals(rng)[: int(min(self._rules.trials - self.tried, self._affordable()))]
            if not new and self.elites:
                break
            for each in new:
                self.tried += 1
                self.trials.append(Trial(self.tried, self._race, *each))
            self._run_race([*entrants, *self.trials[len(self.trials) - len(new) :]], rng)
            entrants = []
            after_race()
        spare = (self._rules.runs - self.runs) // len(self.elites)
        self._depth = int(
            min(self._depth + (spare if math.isfinite(spare) else self._depth // 2), len(self._instances))
        )
        self._do(self.elites, range(self._depth))
        self._rescore()

    def importance(self) -> dict[str, float]:
        model = self._model()
        return model.importance(np.random.default_rng(self._rules.seed)) if model else {}

    def _affordable(self) -> float:
        """How many new trials the runs that are left can take through a race."""
        left = self._rules.runs - self.runs - _DEPTH_STEP * len(self.elites) - max(self._depth, self._first_depth)
        return max(left / self._first_depth, 0)

    def _run_race(self, alive: list[Trial], rng: np.random.Generator) -> None:
        depth = min(self._depth + _DEPTH_STEP if self._depth else self._first_depth, len(self._instances))
        # New blocks come first, so that the elites' luck on the old ones does not decide the first drop.
        order = [*range(self._depth, depth), *rng.permutation(self._depth).tolist()]
        seen, entered = 0, len(alive)
        while seen < depth:
            more = min(seen + (self._rules.batch or max(seen, _FIRST_STAGE)), depth)
            while alive and len(self._missing([*self.elites, *alive], order[:more])) > self._rules.runs - self.runs:
                alive.pop()
            if not alive and not self.elites:
                alive, depth = self.trials[:1], seen  # too few runs for a whole race
                break
            self._do([*self.elites, *alive], order[: (seen := more)])
            alive = self._survivors(alive, order[:seen], math.ceil(entered / max(seen, 2)) if seen < depth else None)
        self._depth, finishers = depth, [*self.elites, *alive]
        for trial in alive:
            trial.outcome = "complete"
        means = self._standings(finishers, range(depth)).mean(axis=1) if len(finishers) > 1 else [0.0]
        self.elites = [finishers[place] for place in np.argsort(means, kind="stable")[:_ELITES]]
        self._rescore()

    def _survivors(self, alive: list[Trial], blocks: list[int], most: int | None) -> list[Trial]:
        """The best first, without those that a test finds worse than the leader, and at most `most`."""
        table = self._standings([*alive, *self.elites], blocks)
        means, count = table.mean(axis=1), len(blocks)
        limit = math.inf
        if most and (freedom := (len(table) - 1) * (count - 1)):
            residuals = table - means[:, None] - table.mean(axis=0) + table.mean()
            error = math.sqrt(2 * np.sum(residuals**2) / freedom / count)
            limit = means.min() + stats.t.ppf(1 - _DROP_LEVEL, freedom) * error
        if most and count >= _TELLING_BLOCKS and len(self.elites) == _ELITES:
            limit = min(limit, means[len(alive) :].max() - 1e-9)
        ahead = [alive[place] for place in np.argsort(means[: len(alive)], kind="stable") if means[place] <= limit]
        solving = [trial for trial in ahead if min(trial.costs.values()) < math.inf] or ahead * (not self.elites)
        return solving[: most and max(most, _ELITES - len(self.elites))]

    def _missing(self, trials: list[Trial], blocks: Sequence[int]) -> list[tuple[Trial, int]]:
        return [(trial, block) for block in blocks for trial in trials if block not in trial.costs]

    def _do(self, trials: list[Trial], blocks: Sequence[int]) -> None:
        if wanted := self._missing(trials, blocks):
            for (trial, block), cost in zip(wanted, self._evaluate(wanted), strict=True):
                trial.costs[block] = cost
            self.runs += len(wanted)

    def _standings(self, trials: list[Trial], blocks: Sequence[int]) -> np.ndarray:
        """Each run's place among all runs on its instance, as a normal score, which no unit or outlier can sway."""
        pools: dict[int, list[float]] = {}
        for trial in self.trials:
            for block, cost in trial.costs.items():
                pools.setdefault(self._instances[block], []).append(cost)
        table = np.array([[trial.costs.get(block, math.nan) for block in blocks] for trial in trials])
        for column, block in zip(table.T, blocks, strict=True):
            pool, done = np.sort(pools[self._instances[block]]), ~np.isnan(column)
            places = np.searchsorted(pool, column[done], "left") + np.searchsorted(pool, column[done], "right")
            column[done] = special.ndtri(places / (2 * len(pool)))
        return table

    def _rescore(self) -> None:
        """Scores are differences from the elites, who have run on every block."""
        table = self._standings([*self.elites, *self.trials], range(self._depth))
        count = len(self.elites)
        for trial, row in zip(self.trials, table[count:] - table[:count].mean(axis=0), strict=True):
            trial.score = math.nan if np.isnan(row).all() else float(np.nanmean(row))
            if trial.costs and min(trial.costs.values()) == math.inf:
                trial.outcome = "failed"

    def _model(self) -> Surrogate | None:
        known = [trial for trial in self.trials if trial.features and not math.isnan(trial.score)]
        if len(known) < _LEAST_FOR_A_MODEL:
            return None
        columns = zip(*((trial.features, trial.score, len(trial.costs)) for trial in known), strict=True)
        return Surrogate(self._space, *map(np.array, columns))

    def _proposals(self, rng: np.random.Generator) -> list[Candidate]:
        """Settings that have not been tried: each is the best of a pool in one draw from the model."""
        count, size = self._rules.candidates, len(self._space.parameters)
        if not (model := self._model()):
            count += count // 2
            spread = (rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T + rng.random((count, size))) / count
            spread[2::3] = self._children([trial.point for trial in self.trials], len(spread[2::3]), rng)
            return self._untried([*spread, *rng.random((_POOL, size))])[:count]
        known = [trial for trial in self.trials if trial.features]
        promising = np.argsort(model.predict(np.array([trial.features for trial in known])), kind="stable")[:_PARENTS]
        parents = [trial.point for trial in (*self.elites, *(known[place] for place in promising))]
        at_random = int(_RANDOM_SHARE * _POOL)
        pool = self._untried([*self._children(parents, _POOL - at_random, rng), *rng.random((at_random, size))])
        picks: list[int] = []
        if pool:
            for draw in model.draws(np.array([each.features for each in pool]), min(count, len(pool)), rng):
                draw[picks] = math.inf
                picks.append(int(draw.argmin()))
        return [pool[place] for place in picks]

    def _children(self, parents: list[np.ndarray], count: int, rng: np.random.Generator) -> np.ndarray:
        points = np.array(parents)[rng.integers(len(parents), size=count)]
        nudged = np.clip(points + rng.uniform(0.05, 0.3, (count, 1)) * rng.standard_normal(points.shape), 0, 1)
        changed = rng.random(points.shape) < np.where(self._space.is_choice, 0.25, 0.6)
        return np.where(changed, np.where(self._space.is_choice, rng.random(points.shape), nudged), points)

    def _untried(self, points: Sequence[np.ndarray]) -> list[Candidate]:
        tried = {trial.features for trial in self.trials}
        candidates = {each.features: each for each in map(self._space.candidate, points)}
        return [each for features, each in candidates.items() if features not in tried and len(each.chosen) > 1]
