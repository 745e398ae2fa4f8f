"""A line on a grid of ticks, and the expected cost of many plans at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from metalot_problems.leadtimes.laws import OnGrid

# Up to this width a matrix product is the quickest convolution, and beyond it the Fourier transform.
_NARROW = 192
_LAGS = np.arange(_NARROW) - np.arange(_NARROW)[:, None] + _NARROW
_MOST_CELLS = 500_000
# Descent prices about stages² plans, each in time that grows with the ticks of all stages.
_QUICK_WORK = 2e6


@dataclass(frozen=True, eq=False)
class Line:
    """Costs are for one tick, which lasts `step`. A plan gives each stage a multiple of `stride` ticks."""

    laws: tuple[OnGrid, ...]
    holding: np.ndarray
    penalty: np.ndarray
    step: float
    stride: int
    # Whether the best plan on the grid is the best of all that the instance allows.
    complete: bool
    # Whether the grid holds every possible leadtime, so that its costs are the true ones.
    exact: bool = False

    def __len__(self) -> int:
        return len(self.laws)

    def __getitem__(self, stages: slice) -> "Line":
        return replace(self, laws=self.laws[stages], holding=self.holding[stages], penalty=self.penalty[stages])

    @property
    def is_convex(self) -> bool:
        """Then the cost is L♮-convex in the due dates: it is a positive sum of expected maxima, plus a linear part."""
        return bool((self.holding[:-1] + self.penalty[:-1] >= self.holding[1:] * (1 - 1e-12)).all())

    @property
    def is_short(self) -> bool:
        """Whether a descent ends within a few seconds."""
        return bool(len(self) ** 2 * self.spreads.sum() <= _QUICK_WORK)

    @property
    def error(self) -> float:
        """The most by which a cost on this grid exceeds the true one.

        Sharing a tick's mass with its neighbours adds less than half of that mass to the lateness from there on.
        """
        weights = self.holding + self.penalty - np.append(self.holding[1:], 0)
        return float(np.maximum(weights, 0) @ np.cumsum([law.mass.max() / 2 for law in self.laws]))

    @cached_property
    def spreads(self) -> np.ndarray:
        """The ticks that hold nearly all of each leadtime."""
        return np.array([np.diff(law.quantile(np.array([1e-6, 0.999])))[0] + 1 for law in self.laws])

    @cached_property
    def batch(self) -> int:
        """How many plans to price at once."""
        return max(1, _MOST_CELLS // int(4 * self.spreads.max() + self.spreads.sum()))

    @cached_property
    def risks(self) -> np.ndarray:
        """Once a stage's chance of being late is this small, a further tick costs more than it can save."""
        at_stake = self.penalty[::-1].cumsum()[::-1]
        return np.where(at_stake, self.holding, 1) / np.where(at_stake, self.holding + at_stake, 1)

    @cached_property
    def upper(self) -> np.ndarray:
        """Some optimal plan gives no stage more."""
        # A stage is late only if it or an earlier one overruns its share of the risk.
        levels = 1 - self.risks / np.arange(1, len(self) + 1)
        return self.round_up(np.triu([law.quantile(levels) for law in self.laws]).sum(axis=0))

    @cached_property
    def newsvendor_ticks(self) -> np.ndarray:
        """Each stage's optimum if the others were never late."""
        ratios = self.penalty / np.where(self.penalty, self.holding + self.penalty, 1)
        return np.array([law.quantile(ratio) for law, ratio in zip(self.laws, ratios, strict=True)])

    def newsvendor_costs(self) -> np.ndarray:
        """Lateness from upstream only adds variation, so no stage can cost less."""
        return np.array([self[at : at + 1].cost(self.newsvendor_ticks[at : at + 1]) for at in range(len(self))])

    def round_up(self, ticks: Any) -> Any:
        return -(-ticks // self.stride) * self.stride

    def times(self, plan: np.ndarray) -> np.ndarray:
        """A plan in the user's time, without the rounding errors of the step."""
        return (plan * self.step).round(max(0, 3 - int(np.log10(self.step))) + 3)

    def coarser(self, factor: int) -> "Line":
        laws = tuple(
            OnGrid.spread((law.first + np.arange(len(law.mass))) / factor, law.mass, law.mean / factor)
            for law in self.laws
        )
        return Line(laws, self.holding * factor, self.penalty * factor, self.step * factor, 1, False)

    def cost(self, plan: np.ndarray) -> float:
        return float(self.costs(plan[None])[0])

    def costs(self, plans: np.ndarray) -> np.ndarray:
        early, late = self.deviations(plans)
        return early @ self.holding + late @ self.penalty

    def deviations(self, plans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The expected ticks early and late, by plan and stage. A plan may have negative entries."""
        slack = plans - np.array([law.first for law in self.laws])
        early = np.vstack([self._earliness(slack[row : row + self.batch]) for row in range(0, len(slack), self.batch)])
        # Lateness follows from the means, which is why the tails beyond all slack are never needed.
        late = (np.array([law.mean - law.first for law in self.laws]) - slack + early).cumsum(axis=1)
        return early, np.maximum(late, 0)

    def _earliness(self, slack: np.ndarray) -> np.ndarray:
        rows, early = np.arange(len(slack))[:, None], np.empty(slack.shape)
        # The most ticks that a stage and those after it can make up.
        totals = slack.cumsum(axis=1)
        absorbable = np.maximum.accumulate(totals[:, ::-1], axis=1)[:, ::-1] - totals + slack
        # The lateness of each plan is `certain` plus a draw from its row of `late`.
        late, certain = np.ones((len(slack), 1)), np.zeros(len(slack), np.int64)
        for stage, law in enumerate(self.laws):
            width = max(1, int((absorbable[:, stage] - certain).max()))
            done = _convolve_rows(late[:, :width], law.mass[:width], width)
            spare, ticks = (slack[:, stage] - certain)[:, None], np.arange(done.shape[1])
            early[:, stage] = np.einsum("ij,ij->i", done, np.maximum(spare - ticks, 0.0))
            if stage + 1 == len(self):
                break
            certain, used = np.maximum(-spare[:, 0], 0), np.maximum(spare, 0)
            alive = len(ticks) - int((done.max(axis=0)[::-1] > 2e-17).argmax())
            places = used + ticks[: max(1, alive - int(used.min()))]
            late = np.where(places < alive, done[rows, np.minimum(places, alive - 1)], 0.0)
            late[:, 0] = np.einsum("ij,ij->i", done, ticks <= used)
        return early


def _convolve_rows(rows: np.ndarray, mass: np.ndarray, most: int) -> np.ndarray:
    if min(rows.shape[1], len(mass)) == 1:
        return rows * mass
    length = rows.shape[1] + len(mass) - 1
    if (width := min(length, most)) <= _NARROW:
        padded = np.zeros(2 * _NARROW)
        padded[_NARROW : _NARROW + len(mass)] = mass
        return rows @ padded[_LAGS[: rows.shape[1], :width]]
    from scipy import fft

    size = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(rows, size) * fft.rfft(mass, size), size)[:, :width]
