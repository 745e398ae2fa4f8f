"""Random groups of items."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options, Positive
from metalot_problems._shared.draws import log_uniform
from metalot_problems.stochastic_jrp.model import MOST_ITEMS


class GroupDesign(Options):
    items: Annotated[int, Field(ge=1, le=MOST_ITEMS)] = 6
    """The size of the group. Each item has 2 to 40 customers a time unit, a setup of 5 to 60 and holding of 1 to 6."""
    major_setup: Amount = 150
    """The fixed cost of an order."""
    backorder_ratio: Positive = 9
    """The backorder cost, as a multiple of the holding cost."""
    lead_time: Amount = 0.5
    """The time from an order to its delivery."""
    largest_size: Annotated[int, Field(ge=1, le=100)] = 1
    """The most that a customer takes; each size is as likely."""


def draw(design: GroupDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rates, setups, holding = (log_uniform(rng, *span, design.items) for span in ((2, 40), (5, 60), (1, 6)))
    return {
        "arrival_rate": rates,
        "setup": setups,
        "holding": holding,
        "backorder": (design.backorder_ratio * holding).round(6),
        "size_probabilities": np.full(design.largest_size, 1 / design.largest_size),
        **design.model_dump(include={"major_setup", "lead_time"}),
    }
