"""A line in the user's own units, with no grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metalot_problems.leadtimes.lateness import Figures, binned_figures, figures
from metalot_problems.leadtimes.laws import Law

_ROUGH_BINS = 120


class Stages(NamedTuple):
    laws: Sequence[Law]
    holding: np.ndarray
    penalty: np.ndarray
    whole: bool

    def cost(self, plan: np.ndarray) -> float:
        return self._total(figures(self.laws, plan))

    def rough_cost(self, plan: np.ndarray) -> float:
        """For telling the better of two similar plans, whose errors nearly cancel."""
        return self._total(binned_figures(self.laws, plan, _ROUGH_BINS))

    def _total(self, found: Figures) -> float:
        return float(self.holding @ found.early + self.penalty @ found.late)

    @property
    def error(self) -> float:
        """The share to which a cost is known."""
        return 2e-6 if any(law.atoms.stands_for_density for law in self.laws) else 1e-10

    def newsvendors(self) -> tuple[np.ndarray, float]:
        """Each stage's optimum if the others were never late, and the sum of their costs, which no plan beats."""
        plan, total = [], 0.0
        for law, holding, penalty in zip(self.laws, self.holding, self.penalty, strict=True):
            best = law.atoms.quantile(penalty / (holding + penalty) if penalty else 0.0)
            times = np.array([best, math.floor(best), math.ceil(best)])
            costs = holding * law.atoms.shortfall(times) + penalty * law.atoms.excess(times)
            plan.append(times[1 + costs[1:].argmin() if self.whole else 0])
            total += float(costs[0])
        return np.array(plan), total
