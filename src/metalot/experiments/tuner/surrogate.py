"""A Gaussian process of the trials' scores, which knows that a trial with few runs is a rough measurement."""

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from metalot.experiments.search_space import Space

_MOST_POINTS = 250
_NUGGET = 0.01
# Log-normal priors, as (median, deviation of the logarithm): of a parameter's weight in the squared distance,
# of the scores' own variance, and of the variance of a single run.
_WEIGHT, _SIGNAL, _NOISE = (1.0, 1.2), (1.0, 0.7), (0.5, 0.7)
_IMPORTANCE_POINTS = 200


class Surrogate:
    """A Matérn 5/2 kernel with a weight for each parameter, fitted by the greatest posterior density."""

    def __init__(self, space: Space, features: np.ndarray, scores: np.ndarray, runs: np.ndarray) -> None:
        half = _MOST_POINTS // 2  # the best and the latest
        kept = np.union1d(np.argsort(scores, kind="stable")[:half], np.arange(len(scores))[-half:])
        self._space, self._features, self._runs = space, features[kept], runs[kept]
        self._scores = (scores[kept] - scores[kept].mean()) / (scores[kept].std() or 1.0)
        columns = [self._features[:, space.owners == owner] for owner in range(len(space.parameters))]
        self._squares = np.array([cdist(each, each, "sqeuclidean") for each in columns])
        medians, self._widths = np.transpose([*[_WEIGHT] * len(columns), _SIGNAL, _NOISE])
        self._centres = np.log(medians)
        limits = np.column_stack([self._centres - 5, self._centres + 5])
        fit = optimize.minimize(self._misfit, self._centres, jac=True, bounds=limits, options={"maxiter": 25})
        # Rounded, so that the last bits of the linear algebra do not steer a tuning that is resumed.
        *weights, self._signal, noise = np.exp(fit.x.round(2))
        self._scales = np.sqrt(weights)[space.owners]
        covariance = self._covariance(self._features, self._features) + np.diag(noise / self._runs + _NUGGET)
        self._factor = linalg.cholesky(covariance, lower=True)
        self._loadings = linalg.cho_solve((self._factor, True), self._scores)

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self._covariance(features, self._features) @ self._loadings

    def draws(self, features: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Rows of scores that the candidates may well have."""
        explained = linalg.solve_triangular(self._factor, self._covariance(self._features, features), lower=True)
        doubt = self._covariance(features, features) - explained.T @ explained + 1e-6 * np.eye(len(features))
        shocks = linalg.cholesky(doubt, lower=True) @ rng.standard_normal((len(features), count))
        return self.predict(features) + shocks.T

    def importance(self, rng: np.random.Generator) -> dict[str, float]:
        """Each parameter's total effect (Jansen 1999) as a share of all, the greatest first."""
        space, effects = self._space, {}
        points, others = rng.random((2, _IMPORTANCE_POINTS, len(space.parameters)))
        before = self.predict(np.array([space.candidate(point).features for point in points]))
        for axis, parameter in enumerate(space.parameters):
            if parameter.choices is None or len(parameter.choices) > 1:
                moved = np.where(np.arange(points.shape[1]) == axis, others, points)
                after = self.predict(np.array([space.candidate(point).features for point in moved]))
                effects[parameter.key] = float(np.mean((after - before) ** 2))
        total = sum(effects.values())
        return {key: round(effects[key] / total, 4) for key in sorted(effects, key=lambda key: -effects[key]) if total}

    def _covariance(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return self._signal * _matern(cdist(one * self._scales, other * self._scales, "sqeuclidean"))[0]

    def _misfit(self, logarithms: np.ndarray) -> tuple[float, np.ndarray]:
        """The negative logarithm of the posterior density, and its gradient."""
        values = np.exp(logarithms)
        weights, signal, noise = values[:-2], values[-2], values[-1] / self._runs
        correlation, slope = _matern(np.tensordot(weights, self._squares, 1))
        factor = linalg.cholesky(signal * correlation + np.diag(noise + _NUGGET), lower=True)
        inverse = linalg.cho_solve((factor, True), np.eye(len(noise)))
        loadings = inverse @ self._scores
        pull = (inverse - np.outer(loadings, loadings)) / 2
        by_weight = signal * weights * np.tensordot(self._squares, pull * slope, 2)
        gradient = np.array([*by_weight, signal * np.sum(pull * correlation), np.diag(pull) @ noise])
        offsets = (logarithms - self._centres) / self._widths
        misfit = self._scores @ loadings / 2 + np.log(np.diag(factor)).sum() + offsets @ offsets / 2
        return misfit, gradient + offsets / self._widths


def _matern(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation at these squared distances, and its derivative by them."""
    distance = np.sqrt(5 * squares)
    decay = np.exp(-distance)
    return (1 + distance + distance**2 / 3) * decay, -5 / 6 * (1 + distance) * decay
