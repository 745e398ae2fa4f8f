"""A seasonal market that buys about 100 units a period at a price of 10, from a plant whose units cost about 5."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options
from metalot_problems.pricing.model import MOST_LISTED_PERIODS

Share = Annotated[float, Field(ge=0, le=0.9)]


class PricingDesign(Options):
    periods: Annotated[int, Field(ge=1, le=MOST_LISTED_PERIODS)] = 52
    """The horizon."""
    demand: Literal["linear", "iso-elastic", "curve"] = "linear"
    """The form of demand. The curve drops steeply around a rival's price."""
    season: Share = 0.4
    """The swing of the market's size over a cycle of 52 periods, as a share of its mean."""
    demand_noise: Share = 0.2
    """The largest random departure of the market's size, as a share."""
    cost_noise: Share = 0.1
    """The largest random departure of each cost, as a share."""
    setup: Amount = 600
    """The mean cost of a setup."""
    holding: Amount = 0.4
    """The mean cost of holding a unit for a period."""


def draw(design: PricingDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)

    def noisy(mean: float | np.ndarray, share: float) -> np.ndarray:
        return mean * rng.uniform(1 - share, 1 + share, design.periods)

    season = 1 + design.season * np.sin(2 * np.pi * (np.arange(design.periods) / 52 + rng.random()))
    size = noisy(season, design.demand_noise)
    means = {"setup": design.setup, "unit": 5, "holding": design.holding}
    fields: dict[str, Any] = {name: noisy(mean, design.cost_noise).round(3) for name, mean in means.items()}
    if design.demand == "linear":
        sensitivity = noisy(15 * size, design.demand_noise / 2)
        return {"base_demand": (250 * size).round(1), "price_sensitivity": sensitivity.round(2), **fields}
    if design.demand == "iso-elastic":
        return {"elasticity": 2, "demand_scale": (10_000 * size).round(), **fields}
    curve = {"curve_prices": [4, 9, 10, 11, 16, 24], "curve_demand": [170, 135, 125, 75, 45, 0]}
    return {**curve, "demand_scale": size.round(3), **fields}
