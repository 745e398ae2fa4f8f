"""Comparing genomes. A score is a row: the constraint violation, then the objectives as costs to minimise.

Feasible rows come first, then the less violating, then rows with an infinite cost, and NaN last.
"""

import numpy as np

from metalot.encoding import Values

USELESS = np.finfo(float).max
INVALID = np.inf


def to_scores(values: np.ndarray | Values, sign: float | np.ndarray) -> np.ndarray:
    objective, violation = values if isinstance(values, tuple) else (values, 0.0)
    objective = np.asarray(objective)
    scores = np.empty((len(objective), 1 + (objective.shape[1] if objective.ndim > 1 else 1)))
    scores[:, 0] = violation
    scores[:, 1:] = objective if objective.ndim > 1 else objective[:, None]
    scores[:, 1:] *= sign
    if not np.isfinite(scores).all():
        invalid = np.isnan(scores).any(axis=1)
        scores[(scores == np.inf).any(axis=1), 0] = USELESS
        scores[invalid] = INVALID
    return scores


def order(scores: np.ndarray) -> np.ndarray:
    """Row indices from best to worst. Ties keep their order."""
    if scores[:, 0].any():
        return np.lexsort((scores[:, 1], scores[:, 0]))
    return scores[:, 1].argsort(kind="stable")


def best_row(scores: np.ndarray) -> int:
    return int(order(scores)[0] if scores[:, 0].any() else scores[:, 1].argmin())


def better(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """Row by row, whether `these` is strictly better."""
    level = these[..., 0] == those[..., 0]
    return (these[..., 0] < those[..., 0]) | (level & (these[..., 1] < those[..., 1]))


def as_costs(scores: np.ndarray) -> np.ndarray:
    """One number a row for selection operators: the cost where all rows are feasible, else the rank."""
    if not scores[:, 0].any():
        return scores[:, 1].copy()
    ranks = np.empty(len(scores))
    ranks[order(scores)] = np.arange(len(scores))
    return ranks
