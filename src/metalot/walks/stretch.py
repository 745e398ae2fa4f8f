"""What passes between the search loop and an algorithm that evaluates by itself."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Allowance(NamedTuple):
    """What an algorithm may do in one call of `advance`."""

    evaluations: int
    """The most that it may spend."""
    fraction: float
    """The share of the budget that is spent."""
    sign: float
    """The factor that turns an objective into a cost."""
    target: float
    """The cost at which to stop at once; minus infinity without a target."""
    observed: bool = False
    """Whether a callback waits, so that steps should be short."""
    itemised: bool = False
    """Whether the caller wants every point and step, as a hall of fame does, wherever that is affordable."""


class Stretch(NamedTuple):
    """What one call of `advance` did. Evaluations are counted from the start of that call."""

    evaluations: int
    genomes: np.ndarray
    """The algorithm's best genome if that has improved, and otherwise no rows."""
    scores: np.ndarray
    improved_at: int = 0
    improvements: Sequence[tuple[int, float]] = ()
    """The evaluation and the cost of each new feasible best."""
    invalid: int = 0
    """The evaluations that gave NaN."""
    ends_step: bool = False
    """The clock decides where a call ends, but steps end at fixed evaluations."""
    error: BaseException | None = None
    """What cut it short: an ObjectiveError or a KeyboardInterrupt."""
