"""Choosing the ticks on which a line is computed."""

import math

import numpy as np

from metalot_problems.leadtimes.laws import Atoms, Law
from metalot_problems.leadtimes.line import Line
from metalot_problems.leadtimes.model import LeadtimesInstance

# The most ticks that a stage's values may span on a grid that holds them all.
_MOST_EXACT_TICKS = 30_000


def line_of(instance: LeadtimesInstance) -> Line:
    """If it can, the grid holds every possible leadtime and today's plan. Otherwise it is a fine one."""
    stages = instance.stages
    laws = [stage.law for stage in stages]
    holding, penalty = np.array([[stage.holding, stage.penalty] for stage in stages]).T
    step = _common_step(laws, [stage.current or 0 for stage in stages])
    exact, reaches = step is not None, [math.inf] * len(laws)
    if step is None:
        step, reaches = _fine_step(laws, holding, penalty, bool(instance.whole))
    stride = max(1, round(1 / step)) if instance.whole else 1
    on_grid = tuple(law.on_grid(step, reach) for law, reach in zip(laws, reaches, strict=True))
    return Line(on_grid, holding * step, penalty * step, step, stride, exact or stride > 1, exact)


def _common_step(laws: list[Law], others: list[float]) -> float | None:
    """The largest decimal fraction that divides 1 and all the values."""
    atoms = [law.values for law in laws if isinstance(law, Atoms)]
    if len(atoms) < len(laws):
        return None
    values = np.concatenate([[1.0], others, *atoms])
    for scale in (10**digits for digits in range(7) if values.max() * 10**digits < 1e12):
        scaled = values * scale
        if np.abs(scaled - np.rint(scaled)).max() <= 1e-15 * scaled.max():
            step = int(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / scale
            return step if max(own[-1] - own[0] for own in atoms) <= _MOST_EXACT_TICKS * step else None
    return None


def _fine_step(laws: list[Law], holding: np.ndarray, penalty: np.ndarray, whole: bool) -> tuple[float, list[float]]:
    """A step of 1, 2 or 5 times a power of ten, and how far to follow each leadtime's tail."""
    at_stake = holding + penalty[::-1].cumsum()[::-1]
    risks = np.clip(holding / np.where(at_stake, at_stake, 1), 1e-7, 0.01)
    spreads = [law.quantile(1 - risk) - law.quantile(1e-12) for law, risk in zip(laws, risks, strict=True)]
    typical = max(sum(spreads) / len(laws), whole, 1e-6 * max(law.mean for law in laws), 1e-200)
    ideal = typical / (2000 if len(laws) <= 4 else 300)
    decade = 10.0 ** math.floor(math.log10(ideal))
    step = max(factor * decade for factor in (1, 2, 5) if factor == 1 or factor * decade <= ideal)
    return step, [max(4 * spread, 24 * typical) for spread in spreads]
