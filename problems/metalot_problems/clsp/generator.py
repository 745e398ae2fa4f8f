"""Instances in the style of the set of Trigeiro, Thomas and McClain (1989)."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options
from metalot_problems.clsp.model import MOST_PERIODS

_SLOW_START = 4


class ClspDesign(Options):
    items: Annotated[int, Field(ge=1, le=5000)] = 6
    """The number of items."""
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)] = 15
    """The horizon."""
    utilisation: Annotated[float, Field(ge=0.01, le=2)] = 1.0
    """The share of capacity that a lot of every item in every period would take on average; above 1 is tight."""
    setup_time: Amount = 30
    """The mean setup time; a period's demand takes about 100."""
    setup: Amount = 600
    """The mean setup cost; holding a unit costs 1 to 5."""


def draw(design: ClspDesign, seed: int) -> dict[str, Any]:
    rng, count = np.random.default_rng(seed), design.items
    demand = rng.integers(75, 126, (count, design.periods))
    # A quarter of the early demand is zero, which leaves time to build the first stocks.
    demand[:, :_SLOW_START][rng.random(demand[:, :_SLOW_START].shape) < 0.25] = 0
    setup_time = design.setup_time * rng.integers(1, 6, count) / 3
    lot_for_lot = (demand + setup_time[:, None] * (demand > 0)).sum(axis=0)
    # No less than the first periods need, or most small instances would have no plan.
    capacity = max(lot_for_lot.mean() / design.utilisation, lot_for_lot[0] / max(design.utilisation, 1))
    return {
        "demand": demand,
        "capacity": np.ceil(capacity),
        "setup": design.setup * rng.integers(1, 6, count) / 3,
        "setup_time": setup_time,
        "unit_time": 1,
        "holding": rng.integers(1, 6, count),
    }
