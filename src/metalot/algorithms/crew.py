"""The walkers of a local search, driven in either of two ways: by ask and tell, or in stretches of their own."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metalot.algorithms.base import Algorithm, State
from metalot.algorithms.operator_choice import operator
from metalot.clock import stopwatch
from metalot.encoding import Unfinished
from metalot.errors import ObjectiveError
from metalot.scores import to_scores
from metalot.walks import kinds, loop, moves, walker
from metalot.walks.audit import Auditor
from metalot.walks.dice import MASK
from metalot.walks.interpreter import Interpreter, LandscapeInterpreter
from metalot.walks.landscape import ensure_sound, points_are_genes
from metalot.walks.stretch import Allowance, Stretch
from metalot.walks.walker import Saved, Walker

# A budget is cut into about this many steps, each within these lengths.
_STEPS, _SHORTEST_STEP, _LONGEST_STEP = 300, 16, 2**20
# How many calls of a plain function a callback waits for at most.
_OBSERVED = 8
# Deltas are checked at the start, and then each time that the evaluations have grown fourfold, or by the second number.
_FIRST_CHECK, _RAREST_CHECK = 2**13, 2**25
# Beside a quick delta a guided move costs as much as several others, which in many sweeps try it anyway. So the share
# of guided moves falls towards the first number, and is halfway there after the second number of sweeps.
_LATE_GUIDED, _GUIDED_SWEEPS = 0.05, 40
# A noisy walk prices its own point again this often, so that one lucky draw cannot hold it.
_NOISY_REPRICING = 4


@dataclass
class CrewState(State):
    """`genomes` are where the walkers began."""

    walkers: list[Saved] = field(default_factory=list)
    spent: int = 0
    # Steps end at fixed evaluations, where a method reviews its settings and islands may trade.
    steps: int = 0
    step_ends: int = 0
    next_check: int = _FIRST_CHECK


class Crew:
    """All that changes is in the algorithm's state."""

    def __init__(self, algorithm: Algorithm[Any, Any]) -> None:
        encoding, move = algorithm.encoding, algorithm.options.move
        self.algorithm, self.encoding, self.space = algorithm, encoding, encoding.space
        landscape = encoding.landscape
        if landscape:
            ensure_sound(landscape, self.space)
        built_in = None
        if move is not None or landscape or not encoding.moves:
            has_starts = bool(landscape) and encoding.starts(np.random.default_rng(0)) is not None
            built_in = kinds.choose_kinds(self.space, move, landscape, has_starts)
        self.operator = None if built_in else operator("move", move, encoding)
        self.kinds = built_in or [kinds.Kind("operator", walker.OUTSIDE, 0, self.space.size)]
        constrained = encoding.constrained or bool(landscape and landscape.constrained)
        self.reach = kinds.reach(self.space, constrained and any(kind.name == "swap" for kind in self.kinds))
        self.has_fine_steps = kinds.has_fine_steps(self.space)
        self._constants = kinds.constants(self.space, self.kinds, landscape)
        self._walkers: list[Walker] = []
        self._bound_to: list[Saved] | None = None
        self._engine: Interpreter | None = None
        self._auditor: Auditor | None = None
        self._audited = False
        self._asked: list[tuple[Walker, int, int, int, int, float]] = []

    def __getstate__(self) -> dict[str, Any]:
        # Views and compiled code stay behind, and are made again from the state.
        left: dict[str, Any] = {"_walkers": [], "_bound_to": None, "_engine": None, "_auditor": None, "_asked": []}
        return vars(self) | left

    @property
    def state(self) -> CrewState:
        return self.algorithm.state

    @property
    def walkers(self) -> list[Walker]:
        saved = self.state.walkers
        if self._bound_to is not saved:
            self._walkers, self._bound_to = [], saved
        if len(self._walkers) < len(saved):
            self._walkers += [self._attached(Walker(each, self._constants)) for each in saved[len(self._walkers) :]]
        return self._walkers

    def add(self, genome: np.ndarray, score: np.ndarray) -> Walker:
        """One more walker, at a genome whose score is known."""
        learns = walker.LIVELY_BITS if self.space.kind == "binary" else walker.NEIGHBOURS
        learns, seed = learns * any(kind.guided for kind in self.kinds), int(self.algorithm.rng.integers(MASK))
        saved = walker.blank(self.space.size, kinds.gene_type(self.space), 1 + len(self.kinds), learns, seed)
        saved["tables"]["x"][:] = genome
        self.state.walkers.append(saved)
        w = self.walkers[-1]
        w.constrained = int(bool(self.encoding.landscape and self.encoding.landscape.constrained))
        # The kinds of a mixed space move different genes, so none can stand in for another.
        w.least_weight = 0.4 if self.space.kind == "mixed" else 0.02
        moves.scatter(w)
        self.place(w, genome, score)
        return w

    def place(self, w: Walker, genome: np.ndarray, score: np.ndarray | list[float]) -> None:
        """Put a walker at a genome whose score is known."""
        loop.leave(w)
        w.x.obj[:] = genome
        w.violation, w.cost = float(score[0]), float(score[1])
        w.stale_memory, w.stale_positions = w.remembers, 1
        w.drawn = w.arriving = w.resting = w.halted = w.idle = w.seen = w.queued = 0
        if loop.precedes(w.violation, w.cost, w.best_violation, w.best_cost):
            w.best_violation, w.best_cost, w.best_at = w.violation, w.cost, walker.CURRENT
        self._set_slack(w)

    def return_to_best(self, w: Walker) -> None:
        loop.leave(w)
        if w.best_violation < math.inf:
            self.place(w, w.best.obj, [w.best_violation, w.best_cost])

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the walkers stand, and their scores."""
        genomes: np.ndarray = np.array([w.x.obj for w in self.walkers], self.space.dtype)
        return genomes, np.array([[w.violation, w.cost] for w in self.walkers])

    def begin_step(self, longest: int = _LONGEST_STEP) -> None:
        state, budget = self.state, self.algorithm.budget
        length = budget // (_STEPS * len(state.walkers)) if budget else state.spent // 32
        state.steps += 1
        if self.space.kind == "permutation" and self.encoding.landscape and self.encoding.landscape.deltas:
            for w in self.walkers:
                sweeps = w.spent / self.reach
                w.most_guided = _LATE_GUIDED + (walker.MOST_GUIDED - _LATE_GUIDED) / (1 + sweeps / _GUIDED_SWEEPS)
        state.step_ends = state.spent + max(min(length, longest, _LONGEST_STEP), _SHORTEST_STEP)

    def propose(self, width: int = 1) -> np.ndarray:
        """`width` neighbours of each walker that does not rest."""
        self._asked = []
        for w in self.walkers:
            w.arriving |= self.encoding.noisy and not w.seen and (w.spent // width + 1) % _NOISY_REPRICING == 0
            for row in range(0 if w.resting else 1 if w.arriving else width):
                if row or not w.drawn:
                    moves.draw(w)
                self._asked.append((w, w.kind, w.i, w.j, w.k, w.value))
        genomes = np.array([w.x.obj for w, *_ in self._asked])
        if self.operator is None:
            for row, genome in enumerate(genomes):
                moves.apply(self._take_up(row), genome.data)
        genomes = genomes.astype(self.space.dtype, copy=False)
        if self.operator is not None and (moving := [row for row, asked in enumerate(self._asked) if asked[1]]):
            genomes[moving] = self.operator(genomes[moving], self.algorithm.rng)
        return genomes

    def worsenings(self, scores: np.ndarray) -> np.ndarray:
        """How much worse each proposed row is than its walker's point."""
        rises = np.empty(len(scores))
        for row, score in enumerate(scores.tolist()):
            w = self._asked[row][0]
            w.new_violation, w.new_cost = score
            rises[row] = loop.worsening(w)
        return rises

    def absorb(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """Judge the proposed rows, which may have been repaired."""
        asked = self._asked
        for row, (genome, score) in enumerate(zip(genomes, scores.tolist(), strict=True)):
            w = self._take_up(row)
            w.trial.obj[:] = genome
            if not w.kind:
                loop.leave(w)
                w.x.obj[:] = genome
            w.new_violation, w.new_cost = score
            w.given, w.pending = 1, int(row + 1 < len(asked) and asked[row + 1][0] is w)
            loop.judge(w)
            w.logged = w.halted = 0
        self.state.spent += len(genomes)

    def _take_up(self, row: int) -> Walker:
        """The walker of a proposed row, with that move in hand again."""
        w = self._asked[row][0]
        _, w.kind, w.i, w.j, w.k, w.value = self._asked[row]
        return w

    def can_walk(self, allowance: Allowance, width: int = 1) -> bool:
        """Whether the walkers can take stretches. A plain function takes the same path by ask and tell."""
        if self.operator is not None or self.encoding.noisy:
            return False
        if self.encoding.landscape:
            return True
        alone = width == 1 and len(self.state.walkers) == 1
        return alone and not allowance.itemised and self._find_engine() is not None

    def walk(self, allowance: Allowance) -> Stretch:
        """A stretch of the walker whose turn it is."""
        state, engine = self.state, self._find_engine()
        w = self.walkers[state.steps % len(state.walkers)]
        assert engine
        count = min(allowance.evaluations, state.step_ends - state.spent)
        if self._auditor:
            count = min(count, state.next_check - state.spent)
        elif allowance.observed:
            count = min(count, _OBSERVED - state.spent % _OBSERVED)
        w.sign, w.target, began, error = allowance.sign, allowance.target, w.spent, None
        try:
            self._audit_once(w)
            engine.walk(w, max(count, 1))
        except (ObjectiveError, KeyboardInterrupt) as caught:
            error = caught
        state.spent += w.spent - began
        return self._report(w, began, error)

    def _report(self, w: Walker, began: int, error: BaseException | None) -> Stretch:
        state, rows = self.state, int(w.improved_at > began)
        best = w.x if w.best_at == walker.CURRENT else w.best
        genomes: np.ndarray = np.array([best.obj][:rows], self.space.dtype).reshape(rows, w.size)
        scores = np.array([[w.best_violation, w.best_cost]])[:rows]
        log = [(w.log_evaluations[entry] - began, w.log_costs[entry]) for entry in range(w.logged)]
        invalid, w.invalid, w.logged, w.halted = w.invalid, 0, 0, 0
        if self._auditor:
            try:
                summed, scores = scores, scores[:0]
                scores = self._recomputed(genomes, w.sign) if rows else scores
                if rows and not error:
                    self._auditor.confirm(w, best.obj, w.sign * summed[0, 1], w.sign * scores[0, 1])
                if state.spent >= state.next_check and not error:
                    self._check(w, self._auditor)
            except (ObjectiveError, KeyboardInterrupt) as caught:
                error, log = error or caught, []
        ends_step = state.spent >= state.step_ends
        return Stretch(w.spent - began, genomes, scores, w.improved_at - began, log, invalid, ends_step, error)

    def _recomputed(self, genomes: np.ndarray, sign: float) -> np.ndarray:
        try:
            return to_scores(self.encoding.evaluate(genomes), sign)
        except Unfinished as unfinished:
            raise unfinished.error or KeyboardInterrupt from getattr(unfinished.error, "__cause__", None)

    def _audit_once(self, w: Walker) -> None:
        if self._auditor and not self._audited:
            self._audited = True
            with stopwatch.paused():
                self._auditor.compare(w, self._recomputed(np.array([w.x.obj], self.space.dtype), w.sign)[0])
                self._auditor.inspect(w, min(max(w.size, 50), 200), 0.3)

    def _check(self, w: Walker, auditor: Auditor) -> None:
        """Compare the running cost with the objective, take the latter, and try a few moves from here."""
        state = self.state
        state.next_check = state.spent + min(3 * state.spent, _RAREST_CHECK)
        if not w.arriving:
            cost = float(self._recomputed(np.array([w.x.obj], self.space.dtype), w.sign)[0, 1])
            auditor.confirm(w, w.x.obj, w.sign * w.cost, w.sign * cost)
            w.cost = cost
            self._set_slack(w)
        auditor.inspect(w, 8, 0.002, roams=False)

    def _set_slack(self, w: Walker) -> None:
        has_deltas = self.encoding.landscape and self.encoding.landscape.deltas
        w.slack = 1e-12 * abs(w.cost) if has_deltas and math.isfinite(w.cost) else 0.0

    def _find_engine(self) -> Interpreter | None:
        landscape = self.encoding.landscape
        if self._engine is None and landscape:
            kind = LandscapeInterpreter
            if landscape.compile and points_are_genes(self.space):
                with stopwatch.paused():
                    from metalot.walks.machine import Machine as kind
            self._engine = interpreter = kind(landscape, self.space)
            self._auditor = Auditor(interpreter, self._constants)
        elif self._engine is None and (price := self.encoding.pricer()):
            self._engine = Interpreter(price)
        return self._engine

    def _attached(self, w: Walker) -> Walker:
        if self.operator is None and (engine := self._find_engine()):
            with stopwatch.paused():
                engine.attach(w)
        return w
