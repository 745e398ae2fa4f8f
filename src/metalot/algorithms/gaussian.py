"""The search distribution of CMA-ES and its update, after Hansen's tutorial (2016), with negative weights.

The covariance is a matrix, or only its diagonal (Ros and Hansen, 2008), which costs time and memory in proportion to
the genes and learns their scales sooner.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from metalot.algorithms.base import State, empty


class Rates(NamedTuple):
    """The constants for one size of problem and population. The tutorial's symbols stand beside them."""

    weights: np.ndarray  # w, by rank: positive for the better half and negative for the rest
    parents: int  # μ
    mass: float  # μ_eff
    step_path: float  # c_σ
    damping: float  # d_σ
    shape_path: float  # c_c
    rank_one: float  # c_1
    rank_many: float  # c_μ
    # What an update leaves of the old covariance.
    kept: float
    expected_length: float  # E‖N(0, I)‖
    # Generations between two decompositions of the covariance.
    gap: int


@lru_cache(maxsize=64)
def rates_for(size: int, population: int, diagonal: bool) -> Rates:
    weights = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    parents = population // 2
    good, bad = weights[:parents], weights[parents:]
    mass, bad_mass = (float(part.sum() ** 2 / (part**2).sum()) for part in (good, bad))
    speed = (size + 2) / 3 if diagonal else 1.0
    rank_one = min(0.5, speed * 2 / ((size + 1.3) ** 2 + mass))
    rank_many = min(0.95 - rank_one, speed * 2 * (mass - 1.75 + 1 / mass) / ((size + 2) ** 2 + mass))
    # The last of these limits keeps the covariance positive definite.
    limits = 1 + rank_one / rank_many, 1 + 2 * bad_mass / (mass + 2), (1 - rank_one - rank_many) / (size * rank_many)
    weights = np.concatenate([good / good.sum(), min(limits) * bad / -bad.sum()])
    step_path = (mass + 2) / (size + mass + 3)
    return Rates(
        weights=weights,
        parents=parents,
        mass=mass,
        step_path=step_path,
        damping=1 + step_path + 2 * max(0.0, math.sqrt((mass - 1) / (size + 1)) - 1),
        shape_path=(4 + mass / size) / (size + 4 + 2 * mass / size),
        rank_one=rank_one,
        rank_many=rank_many,
        kept=1 - rank_one - rank_many * float(weights.sum()),
        expected_length=math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2)),
        gap=1 if diagonal else max(1, int(1 / (size * (rank_one + rank_many)))),
    )


@dataclass
class Gaussian(State):
    """N(mean, sigma² covariance), where the covariance is `axes` diag(`lengths`²) `axes`ᵀ, or diag(`lengths`²)."""

    mean: np.ndarray = empty()
    sigma: float = 0.0
    covariance: np.ndarray = empty()
    axes: np.ndarray = empty()
    lengths: np.ndarray = empty()
    step_path: np.ndarray = empty()
    shape_path: np.ndarray = empty()
    generation: int = 0

    @property
    def diagonal(self) -> bool:
        return self.covariance.ndim == 1

    def reset(self, mean: np.ndarray, sigma: float, diagonal: bool) -> None:
        size = len(mean)
        self.mean, self.sigma, self.generation = mean, sigma, 0
        self.covariance, self.axes = (np.ones(size), np.empty((0, 0))) if diagonal else (np.eye(size), np.eye(size))
        self.lengths, self.step_path, self.shape_path = np.ones(size), np.zeros(size), np.zeros(size)

    def deviations(self) -> np.ndarray:
        """The standard deviation of each gene."""
        return self.sigma * np.sqrt(self.covariance if self.diagonal else self.covariance.diagonal())

    def shaped(self, noise: np.ndarray) -> np.ndarray:
        """Rows of standard normal noise as steps with the covariance."""
        return noise * self.lengths if self.diagonal else (noise * self.lengths) @ self.axes.T

    def adapt(self, noise: np.ndarray, steps: np.ndarray, rates: Rates) -> None:
        """Learn the step size and the covariance from a generation's noise and steps, the best first."""
        size, parents = len(self.mean), rates.parents
        good = rates.weights[:parents]
        drift = good @ noise[:parents]
        self.generation += 1
        self.step_path = _faded(self.step_path, drift if self.diagonal else self.axes @ drift, rates.step_path, rates)
        length = math.sqrt(self.step_path @ self.step_path)
        self.sigma *= math.exp(min(1.0, rates.step_path / rates.damping * (length / rates.expected_length - 1)))
        # While the step size is far too small, a long path says nothing about the shape.
        settled = length**2 / (1 - (1 - rates.step_path) ** (2 * self.generation)) < size * (2 + 4 / (size + 1))
        self.shape_path = _faded(self.shape_path, good @ steps[:parents] if settled else 0.0, rates.shape_path, rates)
        kept = rates.kept + (0.0 if settled else rates.rank_one * rates.shape_path * (2 - rates.shape_path))
        weights = rates.rank_many * rates.weights
        weights[parents:] *= size / (noise[parents:] ** 2).sum(axis=1)
        path = self.shape_path
        if self.diagonal:
            self.covariance = kept * self.covariance + rates.rank_one * path**2 + weights @ steps**2
        else:
            self.covariance = kept * self.covariance + (rates.rank_one * path)[:, None] * path
            self.covariance += (steps.T * weights) @ steps
        if self.generation % rates.gap == 0:
            self.decompose()

    def decompose(self) -> None:
        variances = self.covariance
        if not self.diagonal:
            variances, axes = np.linalg.eigh(self.covariance)
            # One memory layout, as after loading a checkpoint, so that products round in the same way.
            self.axes = np.ascontiguousarray(axes)
        self.lengths = np.sqrt(np.maximum(variances, 1e-300))


def _faded(path: np.ndarray, step: np.ndarray | float, rate: float, rates: Rates) -> np.ndarray:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * rates.mass) * step
