"""The distribution of one stage's leadtime, and its form on a grid of times."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from metalot_problems._shared.pmf import Pmf, convolve

# Cells between two of the quantiles at which a density is cut into atoms.
_CELLS = 48


def tail_chances(first: float, last: float, count: int) -> np.ndarray:
    """Falling probabilities that are dense in the middle and reach far into both tails."""
    return 1 / (1 + np.exp(2 * np.sinh(np.linspace(first, last, count))))


class OnGrid(NamedTuple):
    """In ticks: `mass[i]` lies at `first + i`. A far tail may be missing from `mass`, but `mean` counts it."""

    first: int
    mass: np.ndarray
    mean: float

    @classmethod
    def spread(cls, ticks: np.ndarray, weights: np.ndarray, mean: float) -> "OnGrid":
        """Share each weight between the two nearest ticks, so that the mean stays."""
        below = np.floor(ticks + 1e-7)
        share = np.where(ticks - below < 1e-7, 0.0, ticks - below)
        first = int(below.min())
        places = (below - first).astype(np.int64)
        mass = np.bincount(np.append(places, places + 1), np.append(weights * (1 - share), weights * share))
        return cls(first, mass if mass[-1] else mass[:-1], mean)

    def quantile(self, levels: Any) -> Any:
        return self.first + np.searchsorted(self.mass[:-1].cumsum(), levels - 1e-13)

    def then(self, other: "OnGrid", horizon: int) -> "OnGrid":
        """The sum of two independent times, without the mass after `horizon`."""
        first = self.first + other.first
        kept = max(1, horizon - first + 1)
        return OnGrid(first, convolve(self.mass[:kept], other.mass[:kept])[:kept], self.mean + other.mean)

    def earliness(self, due: Any) -> Any:
        """E(due - time)+, for one due tick or many."""
        areas, spare = np.append(0.0, self.mass.cumsum().cumsum()), np.maximum(due - self.first, 0)
        return areas[np.minimum(spare, len(self.mass))] + self.mass.sum() * np.maximum(spare - len(self.mass), 0)

    def lateness(self, due: int) -> "OnGrid":
        """The distribution of (time - due)+."""
        cut = max(0, due - self.first)
        mass = np.append(self.mass[: cut + 1].sum(), self.mass[cut + 1 :])
        mass = mass[: len(mass) - int((mass[::-1] > 1e-24).argmax())]
        return OnGrid(max(0, self.first - due), mass, self.mean - due + self.earliness(due))


ON_TIME = OnGrid(0, np.ones(1), 0.0)


@dataclass(frozen=True, eq=False)
class Atoms:
    """Ascending values with their probabilities."""

    values: np.ndarray
    probabilities: np.ndarray
    # False where the values are only the likely part of an endless range.
    bounded: bool = True
    stands_for_density: bool = False

    @classmethod
    def of(cls, pmf: Pmf, bounded: bool) -> "Atoms":
        return cls(pmf.values.astype(float), pmf.mass, bounded)

    @classmethod
    def merged(cls, values: np.ndarray, probabilities: np.ndarray) -> "Atoms":
        distinct, places = np.unique(values, return_inverse=True)
        return cls(distinct, np.bincount(places, probabilities))

    @property
    def atoms(self) -> "Atoms":
        return self

    @property
    def mean(self) -> float:
        return float(self.values @ self.probabilities)

    def quantile(self, level: float) -> float:
        return float(self.quantiles(np.array(level)))

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        return self.values[np.searchsorted(self.probabilities[:-1].cumsum(), levels)]

    def tail(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P(X > time) and E(X - time)+."""
        chances, excesses, values = self._tails
        following = np.searchsorted(self.values, times, "right")
        beyond = chances[following]
        return beyond, excesses[following] + beyond * (values[following] - times)

    def beyond(self, times: np.ndarray) -> np.ndarray:
        return self.tail(times)[0]

    def excess(self, times: np.ndarray) -> np.ndarray:
        return self.tail(times)[1]

    def shortfall(self, times: np.ndarray) -> np.ndarray:
        """E(time - X)+."""
        return self._mirrored.excess(-times)

    @cached_property
    def _tails(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By value, and once more for the end: P(X >= value), E(X - value)+ and the value. Sums start in the tail."""
        chances = np.append(self.probabilities[::-1].cumsum()[::-1], 0.0)
        excesses = np.append((np.diff(self.values) * chances[1:-1])[::-1].cumsum()[::-1], [0.0, 0.0])
        return chances, excesses, np.append(self.values, 0.0)

    @cached_property
    def _mirrored(self) -> "Atoms":
        return Atoms(-self.values[::-1], self.probabilities[::-1])

    def on_grid(self, step: float, reach: float) -> OnGrid:
        kept = self.values <= self.quantile(1e-12) + reach
        return OnGrid.spread(self.values[kept] / step, self.probabilities[kept], self.mean / step)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(self.values, count, p=self.probabilities)


@dataclass(frozen=True, eq=False)
class Density:
    """A frozen SciPy distribution. Negative values count as zero."""

    law: Any
    mean: float
    bounded: bool

    def quantile(self, level: float) -> float:
        return max(0.0, float(self.law.ppf(level)))

    def beyond(self, times: np.ndarray) -> np.ndarray:
        return np.where(times < 0, 1.0, self.law.sf(times))

    @cached_property
    def atoms(self) -> Atoms:
        """Some ten thousand cells that follow the quantiles, each gathered at its own mean."""
        chances = tail_chances(-3.35, 3.5, 240)
        with np.errstate(all="ignore"):
            knots = np.append(self.law.ppf(1 - chances[chances > 0.5]), self.law.isf(chances[chances <= 0.5]))
        knots = np.unique(np.maximum(knots[np.isfinite(knots)], 0))
        points = np.interp(np.arange(2 * _CELLS * (len(knots) - 1) + 1) / (2 * _CELLS), np.arange(len(knots)), knots)
        beyond = np.minimum.accumulate(self.law.sf(points).clip(0, 1))
        edges, left, middle, right = points[::2], beyond[:-1:2], beyond[1::2], beyond[2::2]
        # Simpson's rule gives the place of each cell's mean.
        places = np.clip((left + 4 * middle - 5 * right) / np.maximum(6 * (left - right), 1e-300), 0, 1)
        values = np.concatenate([edges[:1], edges[:-1] + places * np.diff(edges), edges[-1:]])
        weights = np.concatenate([1 - beyond[:1], left - right, beyond[-1:]])
        # A heavy tail holds a part of the mean even beyond the last cell.
        missing = self.mean - values @ weights
        if not self.bounded and weights[-1] and missing > 1e-9 * self.mean and edges[-1] > 100 * self.mean:
            values[-1] += missing / weights[-1]
        return Atoms(values[weights > 0], weights[weights > 0], self.bounded, stands_for_density=True)

    def on_grid(self, step: float, reach: float) -> OnGrid:
        low = self.quantile(1e-12)
        # Not every distribution has a finite answer this far out.
        high = np.fmin(self.law.isf(1e-17), low + reach)
        ticks = np.arange(math.floor(low / step), math.ceil(high / step) + 1)
        # Averaging the survival function over each tick shares mass between neighbours as `OnGrid.spread` does.
        offset = 0.5 / math.sqrt(3)
        beyond = (self.law.sf((ticks + 0.5 - offset) * step) + self.law.sf((ticks + 0.5 + offset) * step)) / 2
        mean = float(ticks[0] + beyond.sum())
        mass = np.maximum(-np.diff(beyond, prepend=1.0), 0)
        return OnGrid(int(ticks[0]), mass, mean if beyond[-1] < 1e-15 else max(mean, self.mean / step))

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.maximum(self.law.rvs(size=count, random_state=rng), 0)


Law = Atoms | Density
