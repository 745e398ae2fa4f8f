"""A linear programme over bins of batches, which bounds every plan and improves the one that it is built around.

If each batch could be held back at will, the line would be a linear programme with a start time for every history.
That costs no less than the best plan, since holding back is only ever worth it up to a fixed date, and making that
the due date saves penalties. Averaging the programme's rows within bins gives a small one that is lower still, and
nearly equal around the plan that the bins were made for.
"""

from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from metalot.plugin import LinearModel, Run
from metalot_problems.leadtimes.lateness import PUNCTUAL, overrun_bins
from metalot_problems.leadtimes.laws import Atoms
from metalot_problems.leadtimes.stages import Stages

_MOST_HISTORIES = 2000
_SOLVER: dict[str, Any] = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_max_nodes": 200,
}


class Plane(NamedTuple):
    """A linear function of the plan, by its height at one plan and its slopes."""

    plan: np.ndarray
    height: float
    slopes: np.ndarray

    def at(self, plan: np.ndarray) -> float:
        return self.height + float(self.slopes @ (plan - self.plan))


class Programme:
    """The variables are changes from `plan`: of each planned leadtime, and of the lateness in each bin.

    With `radii`, no planned leadtime changes by more, and the bound holds only within them.
    """

    def __init__(
        self, stages: Stages, plan: np.ndarray, cost: float, bins: int, radii: np.ndarray | float = np.inf
    ) -> None:
        self.stages, self.plan, self.money = stages, plan, cost * 1e-5
        holding, penalty = stages.holding, stages.penalty
        # Each stage counts time in a unit of its own, in which a change can cost about as much as the plan.
        at_stake = holding + penalty[::-1].cumsum()[::-1]
        self.units = cost / np.where(at_stake, at_stake, at_stake.max())
        # No stage needs more than the time by which all up to it have ended, but for a chance not worth a wait.
        longest = np.cumsum([law.atoms.quantile(1 - 1e-10) for law in stages.laws]) + stages.whole
        self.longest = np.maximum(longest, plan)
        self.reach = self.longest.cumsum()
        self.model, self.constant = LinearModel(), 0.0
        self.steps = np.ones(len(plan)) if stages.whole else self.units
        lower, upper = np.clip([-plan, np.maximum(longest - plan, 0)], -radii, radii) / self.steps
        self.changes = self.model.variables(holding * self.steps / self.money, lower, upper, stages.whole)
        # By stage, the variable of the batches that end first, and their lateness under `plan`.
        self.earliest: dict[int, tuple[int, float]] = {}
        self.most_held = np.append(np.broadcast_to(radii, len(plan))[1:], 0.0)
        # With few histories each is a bin of its own, and the programme is exact.
        histories = accumulate((len(law.atoms.values) for law in stages.laws), mul)
        self.by_history = sum(histories) <= _MOST_HISTORIES and all(law.bounded for law in stages.laws)
        self.stage_rows: list[np.ndarray] = []
        late, sources = PUNCTUAL, np.zeros(0, np.int64)
        for stage in range(len(plan)):
            late, sources = self._add_stage(stage, late, sources, bins)

    def _add_stage(self, stage: int, late: Atoms, sources: np.ndarray, bins: int) -> tuple[Atoms, np.ndarray]:
        """Takes the lateness on entry with its variables, and returns those for the next stage."""
        model, unit, holding, penalty = self.model, self.units[stage], self.stages.holding, self.stages.penalty
        law = self.stages.laws[stage].atoms
        if self.by_history:
            joint = np.kron(np.diag(late.probabilities), law.probabilities)
            means = (late.values[:, None] + law.values - self.plan[stage]).ravel()
        else:
            joint, means = _fewer_bins(*overrun_bins(late, law, self.plan[stage], 5 * bins), bins)
        chances, tardy = joint.sum(axis=0), np.maximum(means, 0)
        self.constant += float(chances @ (holding[stage] * (tardy - means) + penalty[stage] * tardy))
        # Lateness costs its penalty and this stage's holding, and saves as much waiting at the next stage.
        weight = holding[stage] + penalty[stage] - (holding[stage + 1] if stage + 1 < len(holding) else 0)
        reach = self.reach[stage]
        own = model.variables(weight * chances * unit / self.money, -np.minimum(tardy, reach) / unit, reach / unit)
        rows = model.rows(lower=(means - tardy) / unit)
        self.stage_rows.append(rows)
        model.add(rows, own)
        model.add(rows, self.changes[stage], self.steps[stage] / unit)
        if stage:
            self._add_means(rows, sources, joint * (1 / chances), self.units[stage - 1] / unit)
        # The batches that are on time go on as one bin.
        punctual = means <= 0
        if self.by_history:
            self.earliest[stage] = int(own[means.argmin()]), float(tardy.min())
        if self.by_history or not punctual.any():
            return Atoms(tardy, chances), own
        pooled, row = model.variables([0.0], -np.inf), model.rows([0.0], 0.0)
        model.add(row, pooled)
        self.earliest[stage] = int(pooled[0]), 0.0
        self._add_means(row, own[punctual], chances[punctual, None] / chances[punctual].sum(), 1.0)
        following = Atoms(np.append(0.0, tardy[~punctual]), np.append(chances[punctual].sum(), chances[~punctual]))
        return following, np.append(pooled, own[~punctual])

    def _add_means(self, rows: np.ndarray, variables: np.ndarray, shares: np.ndarray, factor: float) -> None:
        """Subtract from each row the mean of the variables, weighted by its column of shares."""
        variable, row = np.nonzero(shares > 1e-11)
        self.model.add(rows[row], variables[variable], -factor * shares[variable, row])

    def plane(self, run: Run) -> Plane | None:
        """From the duals, a plane that lies under the cost of every plan, within the radii or not."""
        solved = self.model.solve(run.part(notes=[]), True, None, **_SOLVER)
        if solved.duals is None or solved.values is None or solved.objective is None:
            return None
        prices = np.array([solved.duals[rows].sum() for rows in self.stage_rows])
        at = self.plan + solved.values[self.changes] * self.steps
        slopes = self.stages.holding - prices * self.money / self.units
        return Plane(at, self.constant + solved.objective * self.money, slopes)

    def solve(self, run: Run) -> tuple[float, list[np.ndarray]]:
        """A bound, and plans to try."""
        solved = self.model.solve(run.part(notes=[]), False, None, **_SOLVER)
        bound = 0.0 if solved.bound is None else self.constant + solved.bound * self.money
        if solved.values is None:
            return bound, []
        plan = np.maximum(self.plan + solved.values[self.changes] * self.steps, 0)
        # Where the batches that are on time are held back, the due date may move to when they go on.
        held = np.zeros(len(plan))
        for stage, (variable, tardy) in self.earliest.items():
            held[stage] = tardy + solved.values[variable] * self.units[stage]
        holding, penalty = self.stages.holding, self.stages.penalty
        pays = np.append(holding[1:], 0) > holding + penalty
        held = np.clip(held * np.maximum.accumulate(pays[::-1])[::-1], 0, self.most_held)
        lifted = np.maximum(plan + np.diff(held, prepend=0.0), 0)
        plans = [plan, lifted] if held.any() else [plan]
        if self.stages.whole:
            return bound, [np.diff(np.rint(each.cumsum()), prepend=0.0) for each in plans]
        return bound, [np.array([float(f"{time:.13g}") for time in each]) for each in plans]


def _fewer_bins(joint: np.ndarray, moments: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Merge neighbours into about `bins` late bins and a few early ones. Returns their joint chances and means.

    They stay small near the due date, so that it can move precisely, and in the tail, where the penalties are.
    """
    chances = joint.sum(axis=0)
    used = chances > 1e-300
    joint, moments, chances = joint[:, used], moments[used], chances[used]
    count = int(np.append(moments > 0, True).argmax())
    if len(chances) > bins:
        before, after = chances[:count][::-1].cumsum()[::-1], chances[count:][::-1].cumsum()[::-1]
        smaller = min(part[0] for part in (before, after) if len(part))
        early = -np.floor(bins / 25 * np.log2(np.maximum(before / smaller, 1e-6)))
        share = after / after[:1]
        tardy = np.floor(bins * (1 - share**0.25) + np.log2(np.maximum(1 - share, 1e-6)) / 1.5)
        starts = np.concatenate([_changes(early, closed=True), count + _changes(tardy)])
        joint, moments = np.add.reduceat(joint, starts, axis=1), np.add.reduceat(moments, starts)
    return joint, moments / joint.sum(axis=0)


def _changes(ranks: np.ndarray, closed: bool = False) -> np.ndarray:
    """Where groups of bins start. A bin that spans several ranks holds a likely value, and stays alone."""
    steps = np.diff(ranks, prepend=-np.inf)
    return np.flatnonzero((steps > 0) | (np.append(steps[1:], 2 * closed)[: len(steps)] > 1))
