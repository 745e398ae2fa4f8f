"""Random families with a few fast items and many slow ones."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Options


class JrpDesign(Options):
    items: Annotated[int, Field(ge=1, le=100_000)] = 10
    """The number of items."""
    major_setup: Amount = 100
    """The cost of a joint order; an item's own setup costs 5 to 50."""


def draw(design: JrpDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    return {
        "demand": np.rint(10 ** rng.uniform(1, 4, design.items)),
        "major_setup": design.major_setup,
        "setup": rng.integers(5, 51, design.items),
        "holding": rng.uniform(0.5, 10, design.items).round(2),
    }
