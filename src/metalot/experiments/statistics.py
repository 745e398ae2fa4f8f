"""Comparing the methods of an experiment: summaries, tests and effect sizes."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from metalot.experiments.measures import LEAST_INSTANCES
from metalot.experiments.sample import Sample
from metalot.problem import Table

_MOST_METHODS_FOR_ALL_PAIRS = 8
_SIGNIFICANCE = 0.05
# Vargha and Delaney (2000), as distances of their measure from one half.
_EFFECTS = ((0.21, "large"), (0.14, "medium"), (0.06, "small"), (0.0, "negligible"))


class Ranking(NamedTuple):
    """Each method's mean rank over some blocks, and the difference that the Nemenyi test needs at 5 %."""

    ranks: np.ndarray
    critical_difference: float
    blocks: str


def mean(values: np.ndarray, axis: Any = None) -> Any:
    """The mean without NaN, and NaN where nothing is left."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def error_table(sample: Sample) -> Table:
    by_method = [sample.errors[:, index].ravel() for index in range(len(sample.methods))]
    solved = [errors[~np.isnan(errors)] for errors in by_method]
    runs, unit = sample.finished.sum(axis=(0, 2)), sample.unit
    figures: dict[str, Any] = {
        f"mean error{unit}": np.mean,
        f"deviation{unit}": deviation,
        f"median{unit}": np.median,
        f"worst{unit}": np.max,
    }
    columns: dict[str, Any] = {
        "method": sample.methods,
        "runs": runs,
        "unsolved": runs - [len(each) for each in solved],
    }
    columns |= {
        name: [short(figure(each)) if len(each) else None for each in solved] for name, figure in figures.items()
    }
    shares = {"% within 1 %": 1.0, "% without error": 1e-7} if sample.relative else {"% within 1e-8": 1e-8}
    for name, most in shares.items():
        columns[name] = [
            round(100 * np.sum(each <= most) / max(count, 1), 2) for each, count in zip(solved, runs, strict=True)
        ]
    columns["mean rank"] = [short(rank) for rank in mean(sample.ranks, (0, 2))]
    columns["mean seconds"] = [short(seconds) for seconds in mean(sample.seconds, (0, 2))]
    return Table("Errors and times", columns)


def factor_tables(sample: Sample) -> list[Table]:
    values, title = (sample.ranks, "Mean rank") if sample.by_rank else (sample.errors, f"Mean error{sample.unit}")
    tables = []
    for name, (levels, members) in sample.factors.items():
        means = np.array([mean(values[members == index], (0, 2)) for index in range(len(levels))])
        columns = {method: list(map(short, column)) for method, column in zip(sample.methods, means.T, strict=True)}
        tables.append(Table(f"{title} by {name}", {f"{name} ": levels, **columns}))
    return tables


def paired_errors(sample: Sample) -> tuple[np.ndarray, str]:
    """A row for each block that every method has finished, and what a block is. Unsolved runs count as the worst."""
    values = sample.ranks if sample.by_rank else _worst_if_unsolved(sample)
    instances, _, seeds = values.shape
    if instances == 1 or (instances < LEAST_INSTANCES and seeds > 1):
        runs = np.moveaxis(values, 1, 2)[sample.finished.all(axis=1)]
        return runs, "seeds" if instances == 1 else f"pairs of a seed and one of these {instances} instances"
    # Seeds on one instance are not independent evidence about other instances.
    return values.mean(axis=2)[sample.finished.all(axis=(1, 2))], "instances"


def holm(p_values: list[float]) -> np.ndarray:
    ranked, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[ranked] = np.maximum.accumulate(np.array(p_values)[ranked] * np.arange(len(ranked), 0, -1))
    return np.minimum(adjusted, 1.0)


def ranking(sample: Sample) -> Ranking | None:
    """After Demšar (2006). None where there is nothing to compare."""
    errors, blocks = paired_errors(sample)
    count, methods = errors.shape
    if methods < 2 or count < 2:
        return None
    quantile = stats.studentized_range.ppf(1 - _SIGNIFICANCE, methods, np.inf) / math.sqrt(2)
    difference = quantile * math.sqrt(methods * (methods + 1) / (6 * count))
    return Ranking(stats.rankdata(errors, axis=1).mean(axis=0), difference, f"{count:,} {blocks}")


def effect_size(sample: Sample, one: int, other: int) -> float:
    """Vargha and Delaney's A: the chance that a run of `one` beats a run of `other` on the same instance."""
    pair = np.where(sample.finished, _worst_if_unsolved(sample), np.nan)[:, [other, one]]
    pair = pair[sample.finished[:, one].any(axis=1) & sample.finished[:, other].any(axis=1)]
    counts = (~np.isnan(pair)).sum(axis=2)
    # A run that is still missing ranks last here, where it changes no other run's rank.
    ranks = stats.rankdata(np.nan_to_num(pair, nan=np.inf).reshape(len(pair), -1), axis=1).reshape(pair.shape)
    above = np.where(np.isnan(pair[:, 0]), 0, ranks[:, 0]).sum(axis=1) - counts[:, 0] * (counts[:, 0] + 1) / 2
    return float(np.mean(above / counts.prod(axis=1)))


def significance_tables(sample: Sample) -> list[Table]:
    if not (ranked := ranking(sample)):
        return []
    errors, methods = paired_errors(sample)[0], sample.methods
    order = np.argsort(ranked.ranks, kind="stable").tolist()
    pairs = list(combinations(order, 2))[: None if len(order) <= _MOST_METHODS_FOR_ALL_PAIRS else len(order) - 1]
    gaps = [_gaps(errors[:, one], errors[:, other], sample.relative) for one, other in pairs]
    p_values = [float(stats.wilcoxon(each).pvalue) if len(each) else 1.0 for each in gaps]
    leads = [
        pair[int(np.sign(each) @ stats.rankdata(np.abs(each)) < 0)] for pair, each in zip(pairs, gaps, strict=True)
    ]
    adjusted, effects = holm(p_values), [effect_size(sample, *pair) for pair in pairs]
    columns = {
        "method": [methods[one] for one, _ in pairs],
        "against": [methods[other] for _, other in pairs],
        "wins": [int((each > 0).sum()) for each in gaps],
        "losses": [int((each < 0).sum()) for each in gaps],
        "p": list(map(_shown_p, p_values)),
        "p (Holm)": list(map(_shown_p, adjusted)),
        "better at 5 %": [
            methods[lead] if p < _SIGNIFICANCE else "neither" for lead, p in zip(leads, adjusted, strict=True)
        ],
        "effect size A": [round(effect, 3) for effect in effects],
        "effect": [next(word for least, word in _EFFECTS if abs(effect - 0.5) >= least) for effect in effects],
    }
    tables = [Table(f"Wilcoxon signed-rank tests on {ranked.blocks}", columns)]
    if len(methods) > 2:
        p_value = stats.friedmanchisquare(*errors.T).pvalue if np.ptp(errors, axis=1).any() else 1.0
        places = {"method": [methods[index] for index in order], "mean rank": ranked.ranks[order].round(3)}
        shown = _shown_p(p_value)
        tables.append(Table(f"Friedman test: p {shown if isinstance(shown, str) else f'= {p_value:.3g}'}", places))
    return tables


def deviation(values: np.ndarray) -> float:
    return float(values.std(ddof=len(values) > 1))


def short(value: float, digits: int = 3) -> float | None:
    return None if math.isnan(value) else float(f"{value:.{digits}g}")


def _gaps(one: np.ndarray, other: np.ndarray, relative: bool) -> np.ndarray:
    """By how much `one` is ahead, without the ties. Absolute errors may differ far below any fixed tolerance."""
    gaps = (other - one).round(9) if relative else other - one
    return gaps[np.abs(gaps) > 1e-12 * np.abs(one)]


def _worst_if_unsolved(sample: Sample) -> np.ndarray:
    worst = 2 * np.abs(np.nan_to_num(sample.errors)).max() + 100
    return np.where(np.isnan(sample.errors), worst, sample.errors)


def _shown_p(value: float) -> float | str | None:
    """A p-value that underflows is small, but not 0."""
    return "< 1e-300" if value < 1e-300 else short(value)
