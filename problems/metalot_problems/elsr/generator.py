"""Instances of Table 7.3: level + trend + season + normal noise, rounded and cut at zero."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options

_CYCLE = 12
# Level, deviation, trend, amplitude and the place of the peak.
_DEMAND = [(100, 10, 0, 0, 0), (100, 20, 0, 0, 0), (100, 10, 10, 0, 0), (100, 10, 20, 0, 0)]
_DEMAND += [(210, 10, -10, 0, 0), (320, 10, -20, 0, 0)]
_DEMAND += [(100, 10, 0, amplitude, peak) for peak in (1, 3) for amplitude in (20, 40)]
_RETURNS = [(level, level // 10 * spread, 0, 0, 0) for level in (30, 50, 70) for spread in (1, 2)]
_RETURNS += [(10 * noise, noise, slope * noise, 0, 0) for noise in (3, 7) for slope in (1, 2)]
_RETURNS += [((10 + 11 * slope) * noise, noise, -slope * noise, 0, 0) for noise in (3, 7) for slope in (1, 2)]
_RETURNS += [(10 * noise, noise, 0, size * noise, peak) for peak in (1, 3) for noise in (3, 7) for size in (2, 4)]

Draw = Annotated[int, Field(ge=0)]


class PatternDesign(Options):
    periods: Annotated[int, Field(ge=1, le=10_000)] = 12
    """The horizon."""
    demand_pattern: Annotated[int, Field(ge=1, le=len(_DEMAND))] = 1
    """A demand row of Table 7.3: 1-2 stationary, 3-4 rising, 5-6 falling, 7-10 seasonal."""
    return_pattern: Annotated[int, Field(ge=1, le=len(_RETURNS))] = 3
    """A returns row of Table 7.3: 1-6 stationary, 7-10 rising, 11-14 falling, 15-22 seasonal."""
    demand_draw: Draw = 0
    """Which realisation of the demand pattern."""
    return_draw: Draw = 0
    """Which realisation of the return pattern."""
    demand_deviation: Amount | None = None
    """Replaces the pattern's noise; 50 gives lumpy demand with some zeros."""
    return_rate: Amount | None = None
    """Scales the returns to this share of the demand."""
    holding_return: Amount = 0.5
    """0.2, 0.5 or 0.8 in the table; holding a serviceable costs 1."""


class ElsrDesign(PatternDesign):
    setup_manufacture: Amount = 500
    """200, 500 or 2000 in the table."""
    setup_remanufacture: Amount = 500
    """200, 500 or 2000 in the table."""
    unit_disposal: Amount | None = None
    """Allows disposal, at this cost a unit."""
    setup_disposal: Amount | None = None
    """Allows disposal, at this fixed cost."""


def draw(design: PatternDesign, seed: int) -> dict[str, Any]:
    """A series depends only on the seed, its pattern and its draw, so a factorial design shares them."""
    demand_rng = np.random.default_rng([seed, 0, design.demand_pattern, design.demand_draw])
    return_rng = np.random.default_rng([seed, 1, design.return_pattern, design.return_draw])
    demand = _series(_DEMAND[design.demand_pattern - 1], design.periods, demand_rng, design.demand_deviation)
    returns = _series(_RETURNS[design.return_pattern - 1], design.periods, return_rng)
    if design.return_rate is not None and returns.any():
        returns = np.rint(returns * design.return_rate * demand.sum() / returns.sum())
    costs = {name: value for name, value in design if name.startswith(("setup", "unit", "holding"))}
    return {"demand": demand, "returns": returns, "holding_serviceable": 1, **costs}


def _series(
    pattern: tuple[int, ...], periods: int, rng: np.random.Generator, deviation: float | None = None
) -> np.ndarray:
    level, noise, trend, amplitude, peak = pattern
    time = np.arange(1, periods + 1)
    mean = level + trend * (time - 1) + amplitude * np.sin(2 * np.pi * time / _CYCLE + peak * np.pi / 2)
    return np.maximum(np.rint(rng.normal(mean, noise if deviation is None else deviation)), 0) + 0.0
