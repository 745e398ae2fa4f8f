"""Random items whose values spread over ranges like those of Bomberger's problem."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options


class ElspDesign(Options):
    items: Annotated[int, Field(ge=1, le=2000)] = 10
    """The number of items."""
    utilisation: Annotated[float, Field(ge=1e-6, lt=1)] = 0.85
    """The share of time that production takes, without setups."""
    setup_time: Amount = 4
    """About the time that one setup of every item takes."""


def draw(design: ElspDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)

    def spread(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), design.items))

    demand, shares = np.rint(spread(25, 1600)), spread(1, 25)
    return {
        "demand": demand,
        "production_rate": demand * shares.sum() / (shares * design.utilisation),
        "setup": np.rint(spread(5, 300)),
        "setup_time": spread(0.3, 2.4) * design.setup_time / design.items,
        "holding": spread(0.005, 0.8) / demand,
    }
