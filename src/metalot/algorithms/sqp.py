"""Sequential quadratic programming on finite differences. Without constraints it is BFGS within bounds.

A step is one of two batches: a point with its neighbours along each gene, which gives the gradients, or a few points
along the model's step. Those are judged by the merit: the cost plus a penalty on each constraint's violation.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, State, empty
from metalot.algorithms.quadratic import best_step, updated
from metalot.algorithms.unit_box import UnitBox
from metalot.errors import InputError
from metalot.scores import USELESS, best_row
from metalot.validation import Options

MOST_GENES = 1000
# Differences in the unit box. Central ones cost twice as much, and are taken once forward ones mislead.
_FORWARD, _CENTRAL = 1e-8, 1e-6
_FIRST_STEP = 0.3
# Steps aim this far inside the constraints, so that rounding leaves the last one feasible.
_INSIDE = 1e-11
_MOST_TRIES = 12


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
    central: bool = False
    # The point that the model is of, with its values and their slopes.
    point: np.ndarray = empty()
    values: np.ndarray = empty()
    slopes: np.ndarray = empty()
    factor: np.ndarray = empty()
    multipliers: np.ndarray = empty()
    penalties: np.ndarray = empty()
    # The path is z(t) = t * direction + t² * curve. `lengths` are the t to try next, and `tried` has rows [t, merit].
    direction: np.ndarray = empty()
    curve: np.ndarray = empty()
    lengths: list[float] = field(default_factory=list)
    tried: list[list[float]] = field(default_factory=list)
    # Where the gradient is being taken, and each difference.
    trial: np.ndarray = empty()
    offsets: np.ndarray = empty()
    # What each step of this descent took off the merit.
    gains: list[float] = field(default_factory=list)


class Sqp(Algorithm[SqpOptions, SqpState]):
    """quasi-Newton descent (SQP) on finite differences, for smooth functions and constraints"""

    options_type = SqpOptions
    state_type = SqpState
    spaces = ("real", "mixed")
    uses_limits = True

    def prepare(self) -> None:
        box = self.box = UnitBox(self.space)
        self.genes = np.flatnonzero(box.free & ~box.whole)
        if len(self.genes) > MOST_GENES:
            raise InputError(f"sqp takes up to {MOST_GENES:,} real genes, not {len(self.genes):,}; cmaes takes more")
        self.bounds = np.array([box.low[self.genes], box.high[self.genes]])

    def ask(self, fraction: float) -> Batch:
        state = self.state
        if state.phase == "start":
            return Batch(self._next_starts() if self.started else self._first_starts())
        points = self._neighbours() if state.phase == "gradient" else self._along(state.lengths)
        if len(self.genes) == self.space.size:
            return Batch(self.box.genomes(points))
        genomes = np.tile(state.base, (len(points), 1))
        genomes[:, self.genes] = self.box.origin[self.genes] + points * self.box.width[self.genes]
        return Batch(self.space.confine(genomes))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state, row = self.state, best_row(scores)
        if not self.started or scores[row].tolist() < state.scores[0].tolist():
            state.genomes, state.scores = genomes[[row]], scores[[row]]
        with np.errstate(all="ignore"):  # what is not finite ends a descent or shortens a step
            if state.phase == "start":
                if scores[row, 0] < USELESS:
                    self._begin(genomes[row])
            elif state.phase == "gradient":
                self._take_gradient(self._values(scores))
            else:
                self._take_line(self._values(scores))

    def finished(self) -> str | None:
        return "converged" if self.state.phase == "converged" else None

    def immigrate(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """A better genome raises the bar for each descent. A single descent goes on from there."""
        row = best_row(scores)
        if self.started and scores[row].tolist() < self.state.scores[0].tolist():
            self.state.genomes, self.state.scores = genomes[[row]], scores[[row]]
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
        stepped = best[changed] + rng.choice([-1, 1], len(changed))
        starts[:, changed] = np.where((whole & ~self.box.unordered)[changed], stepped, drawn[: len(starts), changed])
        return self.space.confine(starts)

    def _begin(self, genome: np.ndarray) -> None:
        state = self.state
        state.base, state.trial = genome.copy(), self.box.units(genome)[self.genes]
        state.phase, state.central, state.gains, state.tried = "gradient", False, [], []
        state.factor = state.penalties = np.empty(0)
        if not len(self.genes):
            self._end()

    def _end(self) -> None:
        self.state.phase = "start" if self.options.restart else "converged"

    def _values(self, scores: np.ndarray) -> np.ndarray:
        limits, costs = self.limits, np.where(scores[:, :1] < USELESS, scores[:, 1:], np.inf)
        if limits is None:
            return np.hstack([costs, scores[:, :1]]) if self.encoding.constrained else costs
        band = limits.tolerance * (1 - 1e-4)
        inequalities = np.maximum(limits.inequalities, -1e100)  # minus infinity holds, but has no slope
        return np.hstack([costs, inequalities, limits.equalities - band, -limits.equalities - band])

    def _merits(self, values: np.ndarray) -> list[float]:
        merits = values[:, 0]
        if values.shape[1] > 1:
            merits = merits + np.maximum(values[:, 1:] + self._margins(), 0) @ self.state.penalties
        return [merit if math.isfinite(merit) else math.inf for merit in merits.tolist()]

    def _margins(self) -> np.ndarray:
        return _INSIDE * np.abs(self.state.slopes[1:]).sum(axis=1)

    def _neighbours(self) -> np.ndarray:
        state, (low, high) = self.state, self.bounds
        step = _CENTRAL if state.central else _FORWARD
        state.offsets = np.where(state.trial + 2 * step > high, -step, step)[None]
        if state.central:  # at a bound both differences go inwards
            first = state.offsets[0]
            inside = (state.trial - first >= low) & (state.trial - first <= high)
            state.offsets = np.array([first, np.where(inside, -first, 2 * first)])
        return state.trial + np.concatenate([np.zeros((1, len(low))), *map(np.diag, state.offsets)])

    def _slopes(self, values: np.ndarray) -> np.ndarray:
        """A row for each value. Two differences give the slope of the parabola through them."""
        offsets = self.state.offsets[:, :, None]
        ratios = (values[1:] - values[0]).reshape(*offsets.shape[:2], -1) / offsets
        slopes = ratios[0]
        if self.state.central:
            slopes = (ratios[0] * offsets[1] - ratios[1] * offsets[0]) / (offsets[1] - offsets[0])
        return np.ascontiguousarray(np.where(np.isfinite(slopes), slopes, 0.0).T)

    def _take_gradient(self, values: np.ndarray) -> None:
        state = self.state
        slopes = self._slopes(values)
        if state.tried:
            length, merit, before = state.lengths[0], self._merits(values[:1])[0], state.tried[0][1]
            best, least = min(state.tried, key=lambda row: row[1])
            if length != best and not before - merit > 0.5 * (before - least):
                return self._step_to(best)  # the parabola's guess was poor
            change = np.append(1.0, state.multipliers) @ (slopes - state.slopes)
            z = length * state.direction + length**2 * state.curve
            state.factor = updated(state.factor, z, change, 0.2 if state.multipliers.any() else 1e-8)
            state.gains = [*state.gains[-4:], before - merit]
        state.point, state.values, state.slopes = state.trial, values[0], slopes
        if not np.isfinite(values[0]).all() or self._hopeless():
            return self._end()
        if state.tried and not state.gains[-1] > 1e-14 * abs(state.tried[0][1]):
            return self._falter()
        return self._aim()

    def _hopeless(self) -> bool:
        """Whether this descent has slowed down far above the best point."""
        state = self.state
        if len(state.gains) < 3 or state.scores[0, 0] > 0:
            return False
        return sum(state.gains[-3:]) < 0.01 * (self._merits(state.values[None])[0] - state.scores[0, 1])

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
            steepness = math.hypot(*state.slopes[0])
            state.factor = np.eye(len(self.genes)) * math.sqrt(_FIRST_STEP / (steepness or 1.0))
        values, room = state.values[1:] + self._margins(), self.bounds - state.point
        step = best_step(state.factor, state.slopes[0], state.slopes[1:], values, room)
        if step is None or not 1e-15 < np.abs(state.factor @ step.z).max() < math.inf:
            return self._falter()
        state.direction, state.multipliers, state.curve = step.z, step.multipliers, np.zeros(len(step.z))
        needed = 1.5 * step.multipliers
        state.penalties = np.maximum(needed, (state.penalties + needed) / 2) if state.penalties.size else needed
        state.phase, state.lengths, state.tried = "line", [1.0, 0.3], [[0.0, self._merits(state.values[None])[0]]]
        return None

    def _along(self, lengths: list[float]) -> np.ndarray:
        state, column = self.state, np.array(lengths)[:, None]
        points = state.point + (column * state.direction + column**2 * state.curve) @ state.factor.T
        return np.minimum(np.maximum(points, self.bounds[0]), self.bounds[1])

    def _take_line(self, values: np.ndarray) -> None:
        state, merits = self.state, self._merits(values)
        constrained = bool(state.multipliers.any())
        if constrained and len(state.tried) == 1 and not state.curve.any() and self._bend_path(values[0]):
            return None
        state.tried = sorted(state.tried + [list(pair) for pair in zip(state.lengths, merits, strict=True)])
        step = state.factor @ state.direction
        at = min(range(len(state.tried)), key=lambda index: state.tried[index][1])
        best = state.tried[at][0]
        if at == 0:
            shortest, rise = state.tried[1][0], state.tried[1][1] - state.tried[0][1]
            if len(state.tried) > _MOST_TRIES or shortest * np.abs(step).max() < (1e-13 if state.central else 1e-9):
                return self._falter()
            fall = -float(state.slopes[0] @ step) * shortest
            share = fall / (2 * (rise + fall)) if fall > 0 and rise < math.inf and not constrained else 0.2
            state.lengths = [shortest * max(share, 1e-3), shortest * max(share, 1e-3) / 4]
            return None
        if constrained:
            return self._step_to(best)
        guess = _vertex(*state.tried[min(at, len(state.tried) - 2) - 1 :][:3])
        if at < len(state.tried) - 1:
            return self._step_to(guess if math.isfinite(guess) else best)
        reach = self._reach(step)
        if guess > 3 * best and reach > 3 * best and len(state.tried) <= _MOST_TRIES:
            farther = min(guess, (100 if math.isfinite(guess) else 10) * best, reach)
            state.lengths = [farther, farther / 2.5]
            return None
        return self._step_to(min(guess, reach) if guess <= 3 * best else best)

    def _bend_path(self, values: np.ndarray) -> bool:
        """Where the full step broke curved constraints, bend the path back on to them (a second-order correction)."""
        state, margins = self.state, self._margins()
        if not (values[1:] + margins > 0).any() or not np.isfinite(values).all():
            return False
        shifted = values[1:] + margins - state.slopes[1:] @ (state.factor @ state.direction)
        step = best_step(state.factor, state.slopes[0], state.slopes[1:], shifted, self.bounds - state.point)
        curve = state.curve if step is None else step.z - state.direction
        if not 1e-8 * (state.direction @ state.direction) < curve @ curve < state.direction @ state.direction:
            return False
        state.curve = curve
        return True

    def _reach(self, step: np.ndarray) -> float:
        """How far the step can be stretched within the bounds and the linear constraints."""
        state = self.state
        rises = np.concatenate([-step, step, state.slopes[1:] @ step])
        room = np.concatenate([state.point - self.bounds[0], self.bounds[1] - state.point, -state.values[1:]])
        blocking = rises > 1e-9 * np.abs(step).max()
        return max(1.0, float((room[blocking] / rises[blocking]).min(initial=np.inf)))

    def _step_to(self, length: float) -> None:
        state = self.state
        state.phase, state.lengths, state.trial = "gradient", [length], self._along([length])[0]


def _vertex(first: list[float], middle: list[float], last: list[float]) -> float:
    """Where the parabola through three points is least, or infinity if it has no minimum."""
    if not first[0] < middle[0] < last[0]:
        return math.inf
    before, after = ((right[1] - left[1]) / (right[0] - left[0]) for left, right in ((first, middle), (middle, last)))
    if not before < after < math.inf:
        return math.inf
    return (first[0] + middle[0]) / 2 - before * (last[0] - first[0]) / (2 * (after - before))
