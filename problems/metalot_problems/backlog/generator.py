"""Random events around the costs of the paper's example."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options, Positive
from metalot_problems.backlog.model import BacklogInstance

_MEAN_GAP, _MEAN_DEMAND, _MARKUP = 2, 7, 1.5


class BacklogDesign(Options):
    events: Annotated[int, Field(ge=1, le=BacklogInstance.max_length)] = 20
    """Demands of 1 to 13 units, at exponential gaps of mean 2."""
    utilisation: Positive = 0.7
    """The mean demand rate as a share of the production rate."""
    setup: Amount = 36
    """The fixed cost of a batch."""
    interest_rate: Positive = 0.01
    """The unit cost is 1 / interest_rate, so that holding always costs 1; the price is half as much again."""
    objective: Literal["npv", "average-cost"] = "npv"
    """What to optimise."""


def draw(design: BacklogDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    gaps = np.maximum(rng.exponential(_MEAN_GAP, design.events), 0.01)
    return {
        "times": (5 * _MEAN_GAP + np.cumsum(gaps)).round(2),
        "demand": rng.integers(1, 2 * _MEAN_DEMAND, design.events),
        "production_rate": _MEAN_DEMAND / _MEAN_GAP / design.utilisation,
        "unit": 1 / design.interest_rate,
        "price": _MARKUP / design.interest_rate,
        **design.model_dump(include={"setup", "interest_rate", "objective"}),
    }
