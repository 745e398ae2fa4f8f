"""Instances as the search loop sees them."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from metalot.adversary.duel import Verdict
from metalot.adversary.panel import Panel
from metalot.encoding import Encoding, Solution, Unfinished, Values
from metalot.errors import ObjectiveError
from metalot.run import Run
from metalot.spaces import Real
from metalot.user_code.digests import digest

_MOST_FAILURES = 20


def new_tally() -> dict[str, Any]:
    return {"skipped": {}, "failed": 0, "failures": {}}


class Instances(Encoding):
    """A genome's objective is the figure of its instance. What has no figure is counted in `tally`."""

    def __init__(self, panel: Panel, seeds: Sequence[int], run: Run) -> None:
        self.panel, self.ranges, self.seeds, self.run = panel, panel.ranges, seeds, run
        self.space = Real(self.ranges.lower, self.ranges.upper)
        self.tally = new_tally()

    def evaluate(self, population: np.ndarray) -> Values:
        try:
            verdicts = self.panel.judge(population, self.seeds, self.run)
        except ObjectiveError as error:
            raise Unfinished(np.arange(0), _values([]), error) from None
        for genome, verdict in zip(population, verdicts, strict=False):
            count(self.tally, genome, verdict)
        if len(verdicts) < len(population):
            raise Unfinished(np.arange(len(verdicts)), _values(verdicts))
        return _values(verdicts)

    def decode(self, genome: np.ndarray) -> Solution:
        return {"instance": self.ranges.fields(genome)}

    def code_digest(self) -> str:
        duel = self.panel.duel
        return digest(duel.method.code, duel.rival.code, list(duel.constraints))


def _values(verdicts: Sequence[Verdict]) -> Values:
    figures = np.array([verdict.value for verdict in verdicts])
    return Values(np.where(np.isnan(figures), -np.inf, figures), np.array([each.violation for each in verdicts]))


def count(tally: dict[str, Any], genome: np.ndarray, verdict: Verdict) -> None:
    """Failures whose messages differ only in their numbers are of one kind, of which the first instance is kept."""
    if verdict.skipped:
        tally["skipped"][verdict.skipped] = tally["skipped"].get(verdict.skipped, 0) + 1
    elif failure := verdict.failure:
        tally["failed"] += 1
        kind = re.sub(r"[-+]?\d[\d.,e+-]*", "", f"{failure['method']} {failure['message']}")
        if kind in tally["failures"] or len(tally["failures"]) < _MOST_FAILURES:
            tally["failures"].setdefault(kind, {**failure, "count": 0, "genome": genome.copy()})["count"] += 1
