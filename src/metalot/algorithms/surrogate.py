"""A Gaussian process with a Matérn 5/2 kernel and a length scale for each gene, as `bayes` uses it.

It models several columns of values at once. They share the kernel, so each constraint costs almost nothing.
"""

import math

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import minimize

# Parameters are logarithms: each gene's length scale, and then the noise as a share of the variance.
_SCALES, _NOISE = (math.log(0.02), math.log(50.0)), (math.log(1e-7), math.log(2.0))
_JITTER = 1e-9


class Surrogate:
    """`units` and the standardised `values` have a row for each point. `labels` marks genes without order."""

    def __init__(self, units: np.ndarray, values: np.ndarray, labels: np.ndarray, noisy: bool) -> None:
        self.units, self.values, self.labels = units, values, labels
        # The parameters are normal a priori. Longer scales in more dimensions follow Hvarfner et al. (2024).
        size = units.shape[1]
        self.usual = np.append(np.full(size, math.log(0.25 * math.sqrt(size))), math.log(0.1 if noisy else 1e-5))
        self.spread = np.append(np.ones(size), 3.0)

    def fitted(self, start: np.ndarray, steps: int) -> np.ndarray:
        """Parameters that are more probable than `start`."""
        differences = self.units[:, None] - self.units
        squares = np.where(self.labels, differences != 0, differences**2).reshape(-1, self.units.shape[1])
        bounds = [_SCALES] * self.units.shape[1] + [_NOISE]
        options = {"maxfun": steps, "ftol": 1e-4}
        return minimize(self._surprise, start, (squares,), "L-BFGS-B", True, bounds=bounds, options=options).x

    def condition(self, parameters: np.ndarray) -> None:
        """Prepare to predict."""
        self.scales, self.noise = np.exp(parameters[:-1]), math.exp(parameters[-1]) + _JITTER
        self._root = np.linalg.cholesky(self.kernel(self.units, self.units) + self.noise * np.eye(len(self.units)))
        whitened = self._whitened(np.column_stack([np.ones(len(self.units)), self.values]))
        ones, self._targets = whitened[:, 0], whitened[:, 1:]
        # A mean that weighs a cluster of good points as one.
        self._means = ones @ self._targets / (ones @ ones)
        self._targets = self._targets - np.outer(ones, self._means)
        self.amplitudes = np.sqrt((self._targets**2).mean(axis=0)) + 1e-12

    def predict(self, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean values of each point, and a column for each whose squares add up to the variance explained."""
        explained = self._whitened(self.kernel(self.units, units))
        return self._means + explained.T @ self._targets, explained

    def kernel(self, these: np.ndarray, those: np.ndarray) -> np.ndarray:
        left, right = (side[:, ~self.labels] / self.scales[~self.labels] for side in (these, those))
        squares = np.maximum((left**2).sum(axis=1)[:, None] + (right**2).sum(axis=1) - 2 * left @ right.T, 0)
        for gene in np.flatnonzero(self.labels):
            squares += (these[:, gene, None] != those[:, gene]) / self.scales[gene] ** 2
        distances = np.sqrt(5 * squares)
        return (1 + distances + 5 / 3 * squares) * np.exp(-distances)

    def _whitened(self, columns: np.ndarray) -> np.ndarray:
        return solve_triangular(self._root, columns, lower=True, check_finite=False)

    def _surprise(self, parameters: np.ndarray, squares: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative log posterior and its gradient, with each column's mean and variance at their best."""
        (count, columns), weights, noise = self.values.shape, np.exp(-2 * parameters[:-1]), math.exp(parameters[-1])
        distances = np.sqrt(5 * (squares @ weights)).reshape(count, count)
        decay, identity = np.exp(-distances), np.eye(count)
        root = np.linalg.cholesky((1 + distances + distances**2 / 3) * decay + (noise + _JITTER) * identity)
        inverse = cho_solve((root, True), identity, check_finite=False)
        centred = self.values - inverse.sum(axis=0) @ self.values / inverse.sum()
        solved = inverse @ centred
        variances = (centred * solved).mean(axis=0) + 1e-12
        # The objective counts as much as all the constraints together.
        shares = np.append(1.0, np.full(columns - 1, 1 / max(1, columns - 1))) / min(columns, 2)
        value = count / 2 * shares @ np.log(variances) + np.log(root.diagonal()).sum()
        slope = (inverse - (solved * shares / variances) @ solved.T) / 2
        by_scale = (slope * (5 / 3) * (1 + distances) * decay).ravel() @ squares * weights
        off = (parameters - self.usual) / self.spread
        return float(value + off @ off / 2), np.append(by_scale, noise * slope.trace()) + off / self.spread
