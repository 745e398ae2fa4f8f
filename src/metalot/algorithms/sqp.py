"""Sequential quadratic programming on finite differences. Without constraints it is BFGS within bounds.

A step is one of two batches: a point with its neighbours along each gene, which gives the gradients, or a few points
along the model's step. Those are judged by the merit: the cost plus a penalty on each constraint's violation.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.algorithms.differences import neighbours, offsets_at, slopes_of
from metalot.algorithms.line_search import next_lengths
from metalot.algorithms.quadratic import Step, best_step, updated
from metalot.algorithms.unit_box import UnitBox
from metalot.errors import InputError
from metalot.scores import USELESS, any_infeasible, as_inequalities, beats, best_row
from metalot.validation import Options

MOST_GENES = 1000
# Distances in the unit box.
_FIRST_STEP, _SAME_VALLEY = 0.3, 0.03
# Steps aim this far inside the constraints, so that rounding leaves the last one feasible.
_INSIDE = 1e-11
# A descent ends after this many steps in a row at which even the linear constraints could not all be met.
_MOST_BLOCKED = 4


class SqpOptions(Options):
    restart: bool = True
    """Whether to begin again from another point after each descent. Otherwise the search ends with the first."""


@dataclass
class SqpState(State):
    """`genomes` holds the best of all descents. A row of values is the cost and then constraints that must be ≤ 0."""

    # "start" (choosing a point), "gradient", "line" or "converged".
    phase: str = "start"
    # The genome that gives the genes which the descent leaves alone.
    base: np.ndarray = empty()
    # Central differences cost twice as much, and are taken once forward ones mislead.
    central: bool = False
    # Whether the best genome is of this descent.
    leads: bool = False
    # The point that the model is of, with its values and their slopes.
    point: np.ndarray = empty()
    values: np.ndarray = empty()
    slopes: np.ndarray = empty()
    factor: np.ndarray = empty()
    multipliers: np.ndarray = empty()
    penalties: np.ndarray = empty()
    # Whether constraints hold the step back, and the steps in a row that could not meet them.
    binding: bool = False
    blocked: int = 0
    # The path is z(t) = t * direction + t² * curve. `lengths` are the t to try next, and `tried` has rows [t, merit].
    direction: np.ndarray = empty()
    curve: np.ndarray = empty()
    lengths: list[float] = field(default_factory=list)
    tried: list[list[float]] = field(default_factory=list)
    # Where the gradient is being taken, and each difference.
    trial: np.ndarray = empty()
    offsets: np.ndarray = empty()
    # What the last three steps of this descent took off the merit.
    gains: list[float] = field(default_factory=list)


def moved_genes(box: UnitBox) -> np.ndarray:
    """The genes that a descent moves."""
    return np.flatnonzero(box.free & ~box.whole)


class Sqp(Algorithm[SqpOptions, SqpState]):
    """quasi-Newton descent (SQP) on finite differences, for smooth functions and constraints"""

    options_type = SqpOptions
    state_type = SqpState
    spaces = ("real", "mixed")
    uses_limits = True

    def prepare(self) -> None:
        box = self.box = UnitBox(self.space)
        self.genes = moved_genes(box)
        if len(self.genes) > MOST_GENES:
            raise InputError(f"sqp takes up to {MOST_GENES:,} real genes, not {len(self.genes):,}; cmaes takes more")
        self.bounds = np.array([box.low[self.genes], box.high[self.genes]])

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if state.phase == "start":
            return Batch(self._next_starts() if self.started else self._first_starts())
        if state.phase == "gradient":
            state.offsets = offsets_at(state.trial, self.bounds, state.central)
        points = neighbours(state.trial, state.offsets) if state.phase == "gradient" else self._along(state.lengths)
        if len(self.genes) == self.space.size:
            return Batch(self.box.genomes(points))
        genomes = np.tile(state.base, (len(points), 1))
        genomes[:, self.genes] = self.box.origin[self.genes] + points * self.box.width[self.genes]
        return Batch(self.space.confine(genomes))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state, row = self.state, best_row(scores)
        if beats(scores[row], state.scores):
            state.genomes, state.scores, state.leads = genomes[[row]], scores[[row]], True
        with np.errstate(all="ignore"):  # what is not finite ends a descent or shortens a step
            if state.phase == "start":
                if scores[row, 0] < USELESS:
                    self._begin(genomes[row])
                return
            values = self._values(scores)
            if state.factor.size and values.shape[1] != len(state.values):
                self._begin(genomes[row])  # the number of constraints has changed, so the model is void
            elif state.phase == "gradient":
                self._take_gradient(values)
            else:
                self._take_line(values)

    def finished(self) -> str | None:
        return "converged" if self.state.phase == "converged" else None

    def immigrate(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """A better genome raises the bar for each descent. A single descent goes on from there."""
        row = best_row(scores)
        if self.started and beats(scores[row], self.state.scores):
            self.state.genomes, self.state.scores = genomes[[row]], scores[[row]]
            self.state.leads = not self.options.restart
            if not self.options.restart:
                self._begin(genomes[row])

    def _first_starts(self) -> np.ndarray:
        """The given starts, or else the centre of the box and a few random points."""
        given = self.first_population(0)
        centre = self.box.genomes(np.full((1, self.space.size), 0.5))
        return given if len(given) else np.concatenate([centre, self.encoding.sample(3, self.rng)])

    def _next_starts(self) -> np.ndarray:
        """Random points, or half the time the best one with a gene or two changed. The better of them is taken."""
        drawn, rng = self.encoding.sample(4, self.rng), self.rng
        if rng.random() < 0.5:
            return drawn
        best, whole = self.state.genomes[0], self.box.whole & self.box.free
        # A descent cannot move whole genes, so it is they that must change. One start only, as it may be infeasible.
        genes = np.flatnonzero(whole) if whole.any() else np.arange(len(best))
        changed = rng.choice(genes, rng.integers(1, 3))
        starts = np.tile(best, (1 if whole.any() else len(drawn), 1))
        strides = np.rint(self.box.width[changed] ** rng.random(len(changed)) ** 3)  # mostly 1
        stepped = best[changed] + rng.choice([-1, 1], len(changed)) * strides
        starts[:, changed] = np.where((whole & ~self.box.unordered)[changed], stepped, drawn[: len(starts), changed])
        return self.space.confine(starts)

    def _begin(self, genome: np.ndarray) -> None:
        state = self.state
        state.base, state.trial = genome.copy(), self.box.units(genome)[self.genes]
        state.phase, state.central, state.blocked, state.gains, state.tried = "gradient", False, 0, [], []
        state.factor = state.penalties = np.empty(0)
        if not len(self.genes):
            self._end()

    def _end(self) -> None:
        self.state.phase = "start" if self.options.restart else "converged"
        self.state.leads = False

    def _values(self, scores: np.ndarray) -> np.ndarray:
        costs = scores[:, 1:]
        if any_infeasible(scores):
            costs = np.where(scores[:, :1] < USELESS, costs, np.inf)
        if not self.encoding.constrained:
            return costs
        return np.hstack([costs, as_inequalities(scores, self.limits, share=1 - 1e-4)])

    def _merits(self, values: np.ndarray) -> list[float]:
        merits = values[:, 0]
        if values.shape[1] > 1:
            margins = self._margins()
            merits = merits + np.maximum(values[:, 1:] + margins, 0) @ self.state.penalties
            # A constraint without a slope, such as a test that gives True or False, is a wall.
            merits[(values[:, 1:] > 0) @ ((margins == 0) & (self.state.values[1:] <= 0))] = np.inf
        return [merit if math.isfinite(merit) else math.inf for merit in merits.tolist()]

    def _margins(self) -> np.ndarray:
        return _INSIDE * np.abs(self.state.slopes[1:]).sum(axis=1)

    def _take_gradient(self, values: np.ndarray) -> None:
        state = self.state
        slopes = slopes_of(values, state.offsets)
        if state.tried:
            length, merit, before = state.lengths[0], self._merits(values[:1])[0], state.tried[0][1]
            best, least = min(state.tried, key=lambda row: row[1])
            if length != best and not before - merit > 0.5 * (before - least):
                return self._go([best])  # the parabola's guess was poor
            change = slopes - state.slopes
            change = change[0] + state.multipliers @ change[1:] if len(change) > 1 else change[0]
            z = length * (state.direction + length * state.curve)
            state.factor = updated(state.factor, z, change, 0.2 if state.binding else 1e-8)
            state.gains = [*state.gains[-2:], before - merit]
            if self._hopeless(merit):
                return self._end()
        state.point, state.values, state.slopes = state.trial, values[0], slopes
        if not math.isfinite(sum(values[0].tolist())):
            return self._end()
        if state.tried and not state.gains[-1] > 1e-14 * abs(state.tried[0][1]):
            return self._falter()
        return self._aim()

    def _hopeless(self, merit: float) -> bool:
        """Whether this descent has slowed down far above the best point, or is only finding that point again."""
        state = self.state
        violation, best = state.scores[0].tolist()
        if violation or state.leads or not merit > best:
            return False
        if len(state.gains) == 3 and sum(state.gains) < 0.03 * (merit - best):
            return True
        here = self.box.units(state.base)
        here[self.genes] = state.trial
        apart = self.box.units(state.genomes[0]) - here
        return bool(apart @ apart < _SAME_VALLEY**2)

    def _falter(self) -> None:
        """No step helps. Try once more with better gradients."""
        state = self.state
        if state.central:
            return self._end()
        state.central, state.phase, state.trial, state.tried = True, "gradient", state.point, []
        return None

    def _aim(self) -> None:
        state = self.state
        if not state.factor.size:
            state.factor = np.eye(len(self.genes)) * math.sqrt(_FIRST_STEP / (math.hypot(*state.slopes[0]) or 1.0))
        step = self._best_step(state.values[1:])
        if step is None or not 1e-30 < (move := state.factor @ step.z) @ move < math.inf:
            return self._falter()
        state.blocked = 0 if step.mends else state.blocked + 1
        if state.blocked > _MOST_BLOCKED:
            return self._end()
        state.direction, state.multipliers, state.curve = step.z, step.multipliers, np.zeros(len(step.z))
        state.binding = bool(np.count_nonzero(step.multipliers))
        if len(step.multipliers):
            needed = 1.5 * step.multipliers
            state.penalties = np.maximum(needed, (state.penalties + needed) / 2) if state.penalties.size else needed
        state.tried = [[0.0, self._merits(state.values[None])[0]]]
        # A step that cannot mend the constraints stops just short of the bounds in its way, so it is stretched to them.
        return self._go([1.0 if step.mends else 1.002, 0.3])

    def _best_step(self, constraints: np.ndarray) -> Step | None:
        state = self.state
        constraints = constraints + self._margins() if len(constraints) else constraints
        return best_step(state.factor, state.slopes[0], state.slopes[1:], constraints, self.bounds - state.point)

    def _along(self, lengths: list[float]) -> np.ndarray:
        state, column = self.state, np.array(lengths)[:, None]
        steps = column * (state.direction + column * state.curve if state.binding else state.direction)
        return np.minimum(np.maximum(state.point + steps @ state.factor.T, self.bounds[0]), self.bounds[1])

    def _take_line(self, values: np.ndarray) -> None:
        state = self.state
        if state.binding and len(state.tried) == 1 and not state.curve.any() and self._bend_path(values[0]):
            return
        state.tried = sorted([*state.tried, *map(list, zip(state.lengths, self._merits(values), strict=True))])
        step = state.factor @ state.direction
        slope, size = None if state.binding else float(state.slopes[0] @ step), math.sqrt(step @ step)
        stretches = slope is not None and state.tried[-1][1] < state.tried[-2][1]
        longest = self._reach(step, size) if stretches else 1.0
        self._go(next_lengths(state.tried, slope, (1e-13 if state.central else 1e-9) / size, longest))

    def _bend_path(self, values: np.ndarray) -> bool:
        """Where the full step broke curved constraints, bend the path back on to them (a second-order correction)."""
        state = self.state
        if not (values[1:] > 0).any() or not np.isfinite(values).all():
            return False
        step = self._best_step(values[1:] - state.slopes[1:] @ (state.factor @ state.direction))
        curve = state.curve if step is None else step.z - state.direction
        if not 1e-8 * (state.direction @ state.direction) < curve @ curve < state.direction @ state.direction:
            return False
        state.curve = curve
        return True

    def _reach(self, step: np.ndarray, size: float) -> float:
        """How far the step can be stretched within the bounds and the linear constraints."""
        state = self.state
        reach = np.fmax(*(self.bounds - state.point) / step)[np.abs(step) > 1e-9 * size].min()
        if len(state.values) > 1:
            rises = state.slopes[1:] @ step
            reach = (-state.values[1:] / rises)[rises > 0].min(initial=reach)
        return max(1.0, float(reach))

    def _go(self, lengths: list[float]) -> None:
        """Try these lengths along the path, or if there is only one take the gradient there."""
        state = self.state
        state.phase, state.lengths = "line" if len(lengths) > 1 else "gradient", lengths
        if len(lengths) == 1:
            state.trial = self._along(lengths)[0]
        elif not lengths:
            self._falter()
