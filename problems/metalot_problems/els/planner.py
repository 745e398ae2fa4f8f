"""What the methods need of a single-item problem."""

from typing import Protocol

import numpy as np

from metalot import InputError
from metalot.plugin import Outcome, Run
from metalot_problems.els.net import NetItem


class Planner(Protocol):
    @property
    def item(self) -> NetItem: ...

    def outcome(self, production: np.ndarray) -> Outcome: ...

    def heuristic_outcome(self, production: np.ndarray, run: Run) -> Outcome: ...


def without_capacity(planner: Planner, method: str) -> NetItem:
    """The item, for a method that cannot honour a capacity."""
    if planner.item.capacity is not None:
        raise InputError(f"{method} cannot honour a capacity; use exact, search, or lot-for-lot without options")
    return planner.item
