"""The exact method: the supremum for each horizon in turn, its witness, and what it depends on."""

import math
from fractions import Fraction
from typing import Any

from metalot.errors import InputError
from metalot.plugin import Options, Outcome, Run
from metalot_problems.worst_case.exact.programme import Pair, Programme
from metalot_problems.worst_case.exact.regions import Pieces, Stopped
from metalot_problems.worst_case.exact.witness import PairProblem
from metalot_problems.worst_case.model import WorstCaseInstance
from metalot_problems.worst_case.replay import both_plans, ratio_bound, ratio_on

MOST_PERIODS = 60
_SETTLED = 1e-9
_MARGIN = 1e-6


class ExactOptions(Options):
    uncapped: bool = True
    """Also find the supremum with no limit on demand, which takes about as long again."""


class _Ascent:
    """Dinkelbach's iteration: each programme finds a pair of plans with a higher ratio, or proves there is none."""

    def __init__(self, pieces: Pieces, run: Run, ratio: float = 1.0) -> None:
        self.pieces, self._run = pieces, run
        self.ratio, self.bound = ratio, math.inf
        self.pair: Pair | None = None

    def climb(self, periods: int) -> float:
        self.bound = math.inf
        while True:
            programme = Programme(self.pieces, periods, self.ratio, self._run)
            if programme.gain == math.inf:
                return math.inf
            # Every rival costs at least 1.
            self.bound = min(self.bound, self.ratio + max(programme.gain, 0))
            pair = programme.pair()
            reached = PairProblem(pair, self.pieces).supremum()
            if reached >= self.ratio * (1 - _SETTLED):
                self.pair = pair
            if reached <= self.ratio * (1 + _SETTLED):
                return self.ratio
            self.ratio = reached


def obstacle(instance: WorstCaseInstance) -> str | None:
    """Why the exact method does not apply, if it does not."""
    if not instance.subject.online:
        return f"{instance.subject.name} works from the mean demand of the whole horizon, not from tests on a lot"
    if not instance.subject.linear:
        return "a function is a black box, and only a rule stated by its weights has a proof"
    if instance.periods > MOST_PERIODS:
        return f"it takes at most {MOST_PERIODS} periods, not {instance.periods}"
    return None


def solve_exactly(instance: WorstCaseInstance, options: ExactOptions, run: Run) -> Outcome:
    if reason := obstacle(instance):
        raise InputError(f"exact: {reason}; use search")
    ascent = _Ascent(Pieces(instance.subject, instance.periods, instance.max_demand, run), run)
    suprema: list[float] = []
    try:
        # Zeros at the end change no cost, so each horizon starts from the ratio of the one before.
        while len(suprema) < instance.periods:
            suprema.append(ascent.climb(len(suprema) + 1))
    except Stopped as stop:
        demand = [instance.max_demand]
        if ascent.pair:
            demand = PairProblem(ascent.pair, ascent.pieces, exact=True).witness(Fraction(ascent.ratio))
        solution = both_plans(instance.subject, demand + [0.0] * (instance.periods - len(demand)))
        bound = ascent.bound if len(suprema) == instance.periods - 1 else math.inf
        solution["ratio_by_periods"] = suprema
        return Outcome(solution, bound=min(bound, ratio_bound(instance)), stopped_by=stop.args[0])
    assert ascent.pair
    best = PairProblem(ascent.pair, ascent.pieces, exact=True)
    supremum = best.supremum()
    facts: dict[str, Any] = {"supremum": float(supremum), "attained": None}
    if supremum.denominator < 10**6:
        facts["fraction"] = str(supremum)
    stopped_by = "completed"
    try:
        attaining = _attaining(best, supremum, ascent.pieces, instance.periods, run)
        best, facts["attained"] = attaining or best, attaining is not None
        if options.uncapped:
            free = _Ascent(Pieces(instance.subject, instance.periods, None, run), run, ascent.ratio)
            ratio = free.climb(instance.periods)
            facts |= {"depends_on_max_demand": ratio > ascent.ratio, "unbounded": ratio == math.inf, "uncapped": ratio}
    except Stopped as stop:
        stopped_by = stop.args[0]
    for note in _notes(facts):
        run.note(note)
    solution = both_plans(instance.subject, best.witness(supremum)) | {"ratio_by_periods": suprema}
    ratio = ratio_on(instance.subject, solution["demand"])
    proved = math.isclose(ratio, max(supremum, ascent.ratio), rel_tol=1e-6)
    return Outcome(solution, ratio, max(float(supremum), ascent.ratio), proved, stopped_by=stopped_by, details=facts)


def _attaining(best: PairProblem, supremum: Fraction, pieces: Pieces, periods: int, run: Run) -> PairProblem | None:
    """A pair on which some demand has the supremum itself. Only such a pair loses nothing by a margin."""
    if best.attaining(supremum) is not None:
        return best
    programme = Programme(pieces, periods, float(supremum), run, _MARGIN * min(1, pieces.cap or 1))
    if programme.gain < -_SETTLED * supremum:
        return None
    other = PairProblem(programme.pair(), pieces, exact=True)
    return other if other.attaining(supremum) is not None else None


def _notes(facts: dict[str, Any]) -> list[str]:
    value = f"{facts['supremum']:.7g}"
    value = f"{facts['fraction']} = {value}" if "/" in facts.get("fraction", "") else value
    endings = {True: ", and is attained.", False: ". It is only approached, as ε goes to 0.", None: "."}
    notes = [f"The supremum is {value}{endings[facts['attained']]}"]
    if facts.get("unbounded"):
        notes.append("It depends on max_demand: without that limit the ratio is unbounded.")
    elif facts.get("depends_on_max_demand"):
        notes.append(f"It depends on max_demand: without that limit the supremum is {facts['uncapped']:.7g}.")
    elif "uncapped" in facts:
        notes.append("No larger max_demand raises it.")
    return notes
