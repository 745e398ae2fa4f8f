"""Comparing genomes. A score is a row: the constraint violation, then the objectives as costs to minimise.

Feasible rows come first, then the less violating, then rows with an infinite cost, and NaN last. A function often
has no value outside its constraints, so an infeasible row without one keeps its violation, with infinite costs.
"""

import math

import numpy as np

from metalot.encoding import Limits, Values

USELESS = np.finfo(float).max
INVALID = np.inf


def to_scores(values: np.ndarray | Values, sign: float | np.ndarray) -> np.ndarray:
    objective, violation = values if isinstance(values, tuple) else (values, 0.0)
    costs = np.multiply(objective, sign)
    scores = np.empty((len(costs), 1 + (costs.shape[1] if costs.ndim > 1 else 1)))
    scores[:, 0] = violation
    scores[:, slice(1, None) if costs.ndim > 1 else 1] = costs
    if np.count_nonzero(np.isfinite(scores)) < scores.size:
        lost = ~(scores < np.inf).all(axis=1)
        guided = lost & (scores[:, 0] > 0) & (scores[:, 0] < np.inf)
        invalid = np.isnan(scores).any(axis=1) & ~guided
        scores[lost & ~guided, 0] = USELESS
        scores[guided, 1:] = np.inf
        scores[invalid] = INVALID
    return scores


def any_infeasible(scores: np.ndarray) -> bool:
    return bool(np.count_nonzero(scores[:, 0]))


def order(scores: np.ndarray) -> np.ndarray:
    """Row indices from best to worst. Ties keep their order."""
    if any_infeasible(scores):
        return np.lexsort((scores[:, 1], scores[:, 0]))
    return scores[:, 1].argsort(kind="stable")


def best_row(scores: np.ndarray) -> int:
    return int(order(scores)[0] if any_infeasible(scores) else scores[:, 1].argmin())


def better(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Row by row, whether `these` is strictly better."""
    level = these[..., 0] == those[..., 0]
    return (these[..., 0] < those[..., 0]) | (level & (these[..., 1] < those[..., 1]))


def beats(score: np.ndarray, best: np.ndarray) -> bool:
    """Whether one score is strictly better than the first row of `best`, or that has no rows."""
    return not len(best) or score[:2].tolist() < best[0, :2].tolist()


def as_inequalities(scores: np.ndarray, limits: Limits | None, share: float = 1.0) -> np.ndarray:
    """Columns that must be at most 0. An equality gives two, a `share` of its tolerance either side of it.

    Where the constraints' own values are not known, the violation stands for them all.
    """
    if limits is None:
        return scores[:, :1]
    band = share * limits.tolerance
    inequalities = np.maximum(limits.inequalities, -1e100)  # minus infinity holds, but has no slope
    return np.hstack([inequalities, limits.equalities - band, -limits.equalities - band])


def as_costs(scores: np.ndarray) -> np.ndarray:
    """One number a row for selection operators: the cost where all rows are feasible, else the rank."""
    if not any_infeasible(scores):
        return scores[:, 1].copy()
    ranks = np.empty(len(scores))
    ranks[order(scores)] = np.arange(len(scores))
    return ranks


def has_settled(scores: np.ndarray) -> bool:
    """Whether all rows are the same but for rounding, so that a population has nothing left to learn from."""
    extremes = zip(scores.min(axis=0).tolist(), scores.max(axis=0).tolist(), strict=True)
    return all(math.isclose(least, most, rel_tol=1e-12) for least, most in extremes)
