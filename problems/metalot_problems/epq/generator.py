"""Instances of Table 1."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Options
from metalot_problems.epq.model import EpqInstance

_CARRYING_CHARGE = 0.2
Pieces = Annotated[int, Field(ge=1, le=EpqInstance.max_length)]


class EpqDesign(Options):
    holding_pieces: Pieces = 10
    """5, 10 or 20 in the table."""
    cost_pieces: Pieces = 5
    """3, 5 or 10 in the table."""


def draw(design: EpqDesign, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    demand_rate = rng.uniform(500, 700)
    fields = {"setup": rng.uniform(5, 10), "production_rate": rng.uniform(demand_rate, 3 * demand_rate)}
    holding = _CARRYING_CHARGE * rng.uniform(0.2, 0.5, design.holding_pieces)
    slopes = np.sort(rng.uniform(0.2, 0.5, design.cost_pieces))[::-1]
    return {
        **fields,
        "demand_rate": demand_rate,
        "carrying_charge": _CARRYING_CHARGE,
        "backorder": 20 * (holding.max() + _CARRYING_CHARGE * slopes[0]),
        "holding_slopes": holding,
        "holding_breakpoints": np.sort(rng.uniform(1, 3 * demand_rate, design.holding_pieces - 1)),
        "cost_slopes": slopes,
        "cost_intercepts": np.append(0, np.sort(rng.uniform(5, 50, design.cost_pieces - 1))),
    }
