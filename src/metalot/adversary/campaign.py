"""The course of an attack: search, choose the witness, shrink it, and judge it afresh."""

import math
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from metalot.adversary.climber import Climber, alike
from metalot.adversary.duel import SKIPS, Verdict, mean_objective
from metalot.adversary.encoding import count
from metalot.adversary.problem import CONFIRMATION, CONTEST, SEARCH, Attack
from metalot.adversary.ranges import Fields, as_saved
from metalot.adversary.shrinking import shrink
from metalot.adversary.sides import Answer
from metalot.method import Outcome
from metalot.run import Run
from metalot.search.driver import search
from metalot.solving import AGREEMENT

# Of a time limit, what the search gets. A random method needs more of it for the fresh seeds.
_SEARCH_SHARE, _RANDOM_SEARCH_SHARE = 0.9, 0.7
_FINALISTS = 8
# Shrinking may give up this share of what the method loses.
_SHRINK_TOLERANCE = 1e-3
_MOST_SHRINK_TRIALS = 2000


def campaign(attack: Attack, options: Any, run: Run) -> Outcome:
    with closing(attack.panel):
        stage = run.part(_RANDOM_SEARCH_SHARE if attack.duel.is_random else _SEARCH_SHARE)
        outcome = search(Climber, attack, options, stage)
        # A checkpoint brings its own seed, and the time that it has spent.
        run.seed, run.started = stage.seed, min(run.started, stage.started)
        tally, hard, figures = (outcome.details.pop(key) for key in ("tally", "hard", "figures"))
        # Instances with the very same figure differ, as a rule, only in numbers that do not matter. They come last.
        hard = list(hard[np.argsort(np.diff(figures.ravel(), prepend=np.inf) == 0, kind="stable")])
        found = outcome.x is not None and not outcome.violation
        searched, outcome.solution, outcome.objective, outcome.violation = outcome.objective, None, None, 0.0
        outcome.details.update(_setting(attack), found=searched if found else None)
        # The loop's word for that would be taken as said of the attacked problem.
        run.notes[:] = [note for note in run.notes if not note.startswith("No feasible solution")]
        if found and not outcome.error:
            _Ending(attack, run, outcome, tally).conclude([outcome.x, *hard])
    _report_tally(attack, tally, outcome, run)
    outcome.population = None
    if run.interrupted:
        outcome.stopped_by = "interrupt"
    return outcome


def _setting(attack: Attack) -> dict[str, Any]:
    duel = attack.duel
    ranges = {each.name: each.bounds() for each in attack.ranges.ranges}
    return {
        "problem": duel.base.name,
        "against": duel.rival.name,
        "measure": duel.measure,
        "ranges": ranges,
        "kept": [],
    }


class _Ending:
    def __init__(self, attack: Attack, run: Run, outcome: Outcome, tally: dict[str, Any]) -> None:
        self.attack, self.duel, self.run, self.outcome, self.tally = attack, attack.duel, run, outcome, tally
        self.trials = 0

    @property
    def seeds(self) -> list[int]:
        return self.attack.seeds(self.run, CONTEST if self.duel.is_random else SEARCH)

    def conclude(self, candidates: list[np.ndarray]) -> None:
        settings = self.attack.settings
        candidates = self._different(candidates)
        if not self.duel.is_random:
            self._notice_chance(candidates[0])
        if self.duel.is_random:
            candidates = self._contest(candidates, max(_FINALISTS, 3 * settings.keep))
        if settings.shrink:
            candidates = self._different([self._shrunk(candidates[0]), *candidates[1:]], candidates[:1])
        kept: list[dict[str, Any]] = []
        for genome in candidates:
            if kept and (len(kept) >= settings.keep or self.run.interrupted):
                break
            fields = as_saved(self.duel.problem(self.attack.ranges.fields(genome)))
            verdict = self._confirmed(fields, first=not kept)
            count(self.tally, genome, verdict)
            if not math.isnan(verdict.value):
                if not kept:
                    self._describe(genome, fields, verdict)
                kept.append({"objective": verdict.value, "proved": _proved(verdict), "instance": fields})
        kept[1:] = sorted(kept[1:], key=lambda each: -each["objective"])
        self.outcome.details.update(kept=kept[: settings.keep], extra_evaluations=self.trials)
        if len(kept) < settings.keep:
            self.run.note(f"Only {len(kept)} of the {settings.keep} instances to keep were found that differ enough.")

    def _notice_chance(self, genome: np.ndarray) -> None:
        """A method may depend on its seed at the witness, though it did not at the base."""
        fields = self.attack.ranges.fields(genome)
        verdicts = [self.duel.judge(fields, [seed], self.run) for seed in self.attack.seeds(self.run, CONTEST)[:3]]
        if self.run.expired():
            return
        for side, runs in ((self.duel.method, "own"), (self.duel.rival, "rivals")):
            objectives = [answer.objective for verdict in verdicts for answer in getattr(verdict, runs)]
            side.is_seeded = any(not math.isclose(each, objectives[0], rel_tol=AGREEMENT) for each in objectives)
        if self.duel.is_random:
            self.attack.panel.close()  # its workers hold the sides as they were

    def _different(self, genomes: list[np.ndarray], spent: list[np.ndarray] | None = None) -> list[np.ndarray]:
        chosen = genomes[:1]
        for genome in genomes[1:]:
            if not alike(np.array(chosen + (spent or [])), genome, self.attack.ranges.width).any():
                chosen.append(genome)
        return chosen

    def _figures(self, genomes: list[np.ndarray], run: Run) -> list[float]:
        verdicts = self.attack.panel.judge(np.array(genomes), self.seeds, run)
        self.trials += len(verdicts)
        return [-math.inf if math.isnan(verdict.value) else verdict.value for verdict in verdicts]

    def _contest(self, candidates: list[np.ndarray], finalists: int) -> list[np.ndarray]:
        """The search favours instances that are hard for its few seeds, so other seeds rank the best of them."""
        figures = self._figures(candidates[:finalists], self.run.part(0.4))
        ranked = sorted(range(len(figures)), key=lambda row: -figures[row])
        return [candidates[row] for row in ranked] + candidates[len(figures) :]

    def _shrunk(self, genome: np.ndarray) -> np.ndarray:
        stage = self.run.part(0.5 if self.duel.is_random else 0.9)
        figures = [] if self.duel.measure == "seconds" else self._figures([genome], stage)
        if not figures or math.isinf(figure := figures[0]):
            return genome
        floor = figure - _SHRINK_TOLERANCE * abs(figure - self.duel.par)
        if self.run.target is not None and figure >= self.run.target:
            floor = max(floor, self.run.target)
        # A trial of a random method takes three times the seeds of the search.
        allowed = self.outcome.evaluations // (10 if self.duel.is_random else 1)
        last = self.trials + min(allowed, _MOST_SHRINK_TRIALS)
        return shrink(
            genome,
            self.attack.ranges,
            lambda trial: max(self._figures([trial], stage), default=-math.inf) >= floor,
            lambda: self.trials < last and not stage.expired(),
        )

    def _confirmed(self, fields: Fields, first: bool) -> Verdict:
        """A verdict on seeds that nothing was chosen by. Out of time, it makes do with two of them."""
        duel, seeds = self.duel, self.attack.seeds(self.run, CONFIRMATION)
        seeds = seeds if first else seeds[: max(2, len(self.seeds))]
        verdict = duel.judge(fields, seeds[:2], Run())
        self.trials += 1
        for seed in seeds[2:] if duel.is_random else ():
            if math.isnan(verdict.value) or self.run.expired():
                break
            more = duel.judge(fields, [seed], Run())
            if math.isnan(more.value):
                return more
            own = [*verdict.own, *more.own] if duel.method.is_seeded else verdict.own
            verdict = duel.weigh(own, [*verdict.rivals, *more.rivals] if duel.rival.is_seeded else verdict.rivals)
        return verdict

    def _describe(self, genome: np.ndarray, fields: Fields, verdict: Verdict) -> None:
        outcome, worst = self.outcome, max if self.duel.base.sense == "min" else min
        outcome.x, outcome.objective = genome, verdict.value
        shown = worst(verdict.own, key=lambda answer: answer.objective)
        outcome.solution = {
            "instance": fields,
            "method": _side(shown, verdict.own),
            "rival": _side(verdict.rivals[0], verdict.rivals),
        }
        outcome.details["proved"] = _proved(verdict)
        if self.duel.is_random:
            seeds = [answer.seed for answer in max(verdict.own, verdict.rivals, key=len)]
            outcome.details.update(seeds=seeds, standard_error=self.duel.standard_error(verdict))


def _proved(verdict: Verdict) -> bool:
    return all(answer.proved for answer in verdict.rivals)


def _side(shown: Answer, runs: Sequence[Answer]) -> dict[str, Any]:
    described = {name: getattr(shown, name) for name in ("proved", "optimal_within", "objective", "seed", "solution")}
    return {"name": shown.method, **described, "mean": mean_objective(runs), "runs": len(runs)}


def _report_tally(attack: Attack, tally: dict[str, Any], outcome: Outcome, run: Run) -> None:
    failures = [
        {
            **{key: value for key, value in failure.items() if key != "genome"},
            "instance": attack.ranges.fields(failure["genome"]),
        }
        for failure in tally["failures"].values()
    ]
    skipped = {kind: tally["skipped"][kind] for kind in SKIPS if kind in tally["skipped"]}
    outcome.details.update(skipped=skipped, failed=tally["failed"], failures=failures)
    if skipped:
        run.note(f"Skipped: {'; '.join(f'{number:,} {SKIPS[kind]}' for kind, number in skipped.items())}.")
    for failure in failures:
        run.note(f"Finding: {failure['method']} failed on {failure['count']:,} of the instances: {failure['message']}")
    if outcome.solution is None and not outcome.error:
        run.note("No instance was found on which both methods have a figure.")
