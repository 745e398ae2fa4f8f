"""Choosing points by their expected improvement, times the chance that they are feasible (Schonlau et al., 1998)."""

import numpy as np
from scipy.special import erfcx, log_ndtr

from metalot.algorithms.surrogate import Surrogate
from metalot.algorithms.unit_box import UnitBox
from metalot.scores import USELESS, best_row, order

_RANDOM, _NEARBY, _PARENTS = 200, 150, 8
# Candidates are bred from the best so far, in rounds with these typical steps.
_STEPS = (0.2, 0.08, 0.03, 0.01)
# Where a point may lie. Without a Choice there is no rival option, and that point stays near too.
_TURNS = ("anywhere", "near", "rival", "near")
# Near is this close to the best point, as a root mean square over the genes.
_TRUSTED = 0.15
# Taken off the promise of a point that lies elsewhere, which still serves if there is no other.
_BARRED = 1e9
# A value counts as at most this many times the typical one.
_FARTHEST = 30.0


class Acquisition:
    """A model of the evaluated genomes, which proposes the next. `constraints` must be at most 0."""

    def __init__(
        self, box: UnitBox, genomes: np.ndarray, scores: np.ndarray, constraints: np.ndarray, noisy: bool
    ) -> None:
        self.box, self.genomes, self.scores = box, genomes, scores
        usable = scores[:, 0] < USELESS
        columns = [_tamed(np.where(usable, scores[:, 1], np.inf))]
        columns += [_scaled(column) for column in constraints.T if not (column <= 0).all()]
        self.model = Surrogate(box.units(genomes), np.column_stack(columns), box.unordered, noisy)
        self._to_beat: float | None = None

    def fit(self, parameters: np.ndarray) -> np.ndarray:
        """Fit the model from the last step's parameters, if any, and return the new ones."""
        model = self.model
        parameters = model.fitted(parameters if parameters.size else model.usual, 20 if len(self.genomes) < 100 else 6)
        model.condition(parameters)
        feasible = self.scores[:, 0] == 0
        if feasible.any():  # the model's value, as the evaluated one may be lucky
            self._to_beat = float(model.predict(model.units[feasible])[0][:, 0].min())
        return parameters

    def proposals(self, count: int, told: int, rng: np.random.Generator) -> np.ndarray:
        """Each point after the first is chosen as if those before had come out as expected.

        The points of a search take turns in where they may lie, and `told` have gone before these.
        """
        model, best = self.model, self.genomes[best_row(self.scores)]
        pools = [self._candidates(rng)]
        turns = [_TURNS[(told + turn) % len(_TURNS)] for turn in range(count)]
        if rival := self._rival(best, rng) if "rival" in turns else None:
            pools.append(self._candidates(rng, rival))
        candidates = self._new(np.concatenate(pools))
        units = self.box.units(candidates)
        means, explained = model.predict(units)
        chosen: list[int] = []
        # The model knows least about the corners, and in many dimensions would spend every point there.
        offsets = (units - self.box.units(best))[:, ~self.box.unordered]
        far = (offsets**2).sum(axis=1) > _TRUSTED**2 * offsets.shape[1]
        for turn in turns[: len(candidates)]:
            variances = 1 - (explained**2).sum(axis=0)
            promise = self._promise(means, variances)
            if rival and turn == "rival":
                promise[candidates[:, rival[0]] != rival[1]] -= _BARRED
            elif turn != "anywhere":
                promise[far] -= _BARRED
            promise[chosen] = -np.inf
            row = int(promise.argmax())
            chosen.append(row)
            shared = model.kernel(units[[row]], units)[0] - explained[:, row] @ explained
            explained = np.vstack([explained, shared / np.sqrt(max(variances[row], 0) + model.noise)])
            if self._to_beat is not None and (means[row, 1:] <= 0).all():
                self._to_beat = min(self._to_beat, float(means[row, 0]))
        # A small space may have no new points left.
        return np.concatenate([candidates[chosen], self.box.space.sample(count - len(chosen), rng)])

    def _rival(self, best: np.ndarray, rng: np.random.Generator) -> tuple[int, int] | None:
        """A Choice gene and an option that the best point does not have.

        An option that was tried only with poor values of the other genes looks poor itself, and the model would never
        return to it. So now and then one is drawn by lot, and the model says where it does best.
        """
        genes = np.flatnonzero(self.box.choices & self.box.free)
        if not len(genes):
            return None
        gene = int(rng.choice(genes))
        options = int(self.box.space.upper[gene]) + 1
        return gene, int(best[gene] + rng.integers(1, options)) % options

    def _candidates(self, rng: np.random.Generator, pinned: tuple[int, int] | None = None) -> np.ndarray:
        """Promising genomes, if need be with one gene pinned to a value."""

        def priced(genomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if pinned:
                genomes[:, pinned[0]] = pinned[1]
            return genomes, self._promise_of(genomes)

        leaders = self.genomes[order(self.scores)[:_PARENTS]]
        pool, promise = priced(np.concatenate([self.box.space.sample(_RANDOM, rng), self._near(leaders, 0.1, rng)]))
        for step in _STEPS:
            parents = np.concatenate([pool[(-promise).argsort()[:_PARENTS]], leaders[:1]])
            children, theirs = priced(self._near(parents, step, rng))
            pool, promise = np.concatenate([pool, children]), np.append(promise, theirs)
        return pool

    def _new(self, pool: np.ndarray) -> np.ndarray:
        """The genomes that differ from each other and from the evaluated ones."""
        seen = {genome.tobytes() for genome in self.genomes}
        return pool[[row for key, row in {g.tobytes(): row for row, g in enumerate(pool)}.items() if key not in seen]]

    def _near(self, parents: np.ndarray, step: float, rng: np.random.Generator) -> np.ndarray:
        box = self.box
        units = box.units(parents[rng.integers(len(parents), size=_NEARBY)])
        sizes = step * np.exp(rng.standard_normal((_NEARBY, 1))) * np.minimum(2 * self.model.scales, 1.5)
        # Half of the children change only a few genes.
        size, chance = units.shape[1], rng.random(units.shape)
        moved = (chance < 2 / size) | (rng.random((_NEARBY, 1)) < 0.5)
        units += moved * sizes * rng.standard_normal(units.shape) * ~box.unordered
        rare = box.whole & (chance < 0.5 / size)
        units += rare * rng.choice([-1, 1], units.shape) / box.width
        return box.genomes(np.where(rare & box.unordered, rng.random(units.shape), units))

    def _promise_of(self, genomes: np.ndarray) -> np.ndarray:
        means, explained = self.model.predict(self.box.units(genomes))
        return self._promise(means, 1 - (explained**2).sum(axis=0))

    def _promise(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """The logarithm of what a point is worth. Until one is feasible, that is only its chance to be."""
        deviations = np.sqrt(np.maximum(variances, 1e-14))[:, None] * self.model.amplitudes
        promise = log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1)
        if self._to_beat is None:
            return promise
        z = (self._to_beat - means[:, 0]) / deviations[:, 0]
        # log(φ(z) + z Φ(z)), in a form that does not underflow far from the best (Ament et al., 2023).
        low = np.clip(z, -1e4, 5)
        gain = np.log1p(low * np.sqrt(np.pi / 2) * erfcx(-low / np.sqrt(2))) - (low**2 + np.log(2 * np.pi)) / 2
        return promise + np.log(deviations[:, 0]) + np.where(z > 5, np.log(np.maximum(z, 5)), gain)


def _finite(values: np.ndarray) -> np.ndarray:
    """Values within ±1, where what is not finite counts as the worst or the best that is."""
    known = values[np.isfinite(values)]
    if not len(known):
        return np.where(values < 0, -1.0, 1.0)
    worst = known.max() if known.max() > 0 else np.abs(known).max() or 1.0
    return np.nan_to_num(values, nan=worst, posinf=worst, neginf=known.min()) / (np.abs(known).max() or 1.0)


def _tamed(costs: np.ndarray) -> np.ndarray:
    """Standardised costs. Those far above the median are pulled in, or they would flatten all the others."""
    costs = _finite(np.minimum(costs, costs[costs < np.inf].max(initial=-np.inf)))
    costs -= costs.min()
    with np.errstate(over="ignore"):
        costs = np.log1p(np.minimum(costs / (np.median(np.unique(costs)) or 1.0), _FARTHEST))
    return (costs - costs.mean()) / (costs.std() or 1.0)


def _scaled(constraint: np.ndarray) -> np.ndarray:
    """A constraint with its extremes pulled in. Its zero stays where it is."""
    constraint = _finite(constraint)
    typical = np.median(np.unique(np.abs(constraint))) or 1.0
    return np.arcsinh(np.clip(constraint, -_FARTHEST * typical, _FARTHEST * typical) / typical)
