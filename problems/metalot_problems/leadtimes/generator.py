"""Lines after Tables 1 and 2 of Yano (1986)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from metalot.plugin import Options, Positive
from metalot_problems.leadtimes.model import MOST_STAGES

_MEANS, _HOLDING_SHARES, _PENALTY_RATIOS = (2, 4, 6, 8, 10), (0.2, 0.4, 0.6, 0.8), (4, 36, 100, 196)


class LineDesign(Options):
    """The numbered options count from the last stage, as the paper does. Whatever is not given is drawn."""

    stages: Annotated[int, Field(ge=1, le=MOST_STAGES)] = 3
    """The length of the line."""
    distribution: Literal["poisson", "exponential", "gamma"] = "poisson"
    """The family of the leadtimes; gamma has the shape 4."""
    mean_1: Positive | None = None
    """The mean leadtime of the last stage, whose holding cost is 1."""
    mean_2: Positive | None = None
    """The mean leadtime of the stage before it."""
    mean_3: Positive | None = None
    """The mean leadtime of the third stage from the end."""
    holding_share_2: Positive | None = None
    """The holding cost of stage 2, as a share of that of stage 1."""
    holding_share_3: Positive | None = None
    """The holding cost of stage 3, as a share of that of stage 2."""
    penalty_ratio_1: Positive | None = None
    """The tardiness cost, as a multiple of the last holding cost."""
    penalty_ratio_2: Positive | None = None
    """The rescheduling cost of stage 2, as a multiple of its holding cost."""
    penalty_ratio_3: Positive | None = None
    """The rescheduling cost of stage 3, as a multiple of its holding cost."""


def draw(design: LineDesign, seed: int) -> dict[str, Any]:
    rng, holding, stages = np.random.default_rng(seed), 1.0, []

    def choose(name: str, choices: Any) -> float:
        drawn = float(rng.choice(choices))
        return getattr(design, name, None) or drawn

    # On a long line each stage adds less value, so that the first holding cost stays in the tables' range.
    shares = np.array(_HOLDING_SHARES) ** min(1, 2 / max(1, design.stages - 1))
    for number in range(1, design.stages + 1):
        mean = choose(f"mean_{number}", _MEANS)
        holding *= choose(f"holding_share_{number}", shares) if number > 1 else 1
        penalty = holding * choose(f"penalty_ratio_{number}", _PENALTY_RATIOS)
        parameters = {"a": 4, "scale": mean / 4} if design.distribution == "gamma" else mean
        costs = {"holding": float(f"{holding:.6g}"), "penalty": float(f"{penalty:.6g}")}
        stages.append({"leadtime": {design.distribution: parameters}, **costs})
    return {"stages": stages[::-1]}
