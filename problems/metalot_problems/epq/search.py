"""The cost has a local minimum on several price ranges, and one population settles in only one of them."""

import numpy as np

from metalot.algorithms.de import DifferentialEvolution
from metalot.plugin import Batch

_SETTLED = 1e-12


class RestartingDe(DifferentialEvolution):
    """differential evolution on the order-up-to level and the cycle, begun anew whenever it has settled"""

    def ask(self, fraction: float) -> Batch:
        if self.started:
            costs = self.state.scores[:, -1]
            if np.median(costs) <= costs.min() * (1 + _SETTLED):
                self.state = self.state_type()
        return super().ask(fraction)
