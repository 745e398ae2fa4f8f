"""An attack as a problem: a solution is an instance, and its objective is how badly the method does there."""

from collections.abc import Sequence
from typing import Annotated, Any, cast

import numpy as np
from pydantic import Field

from metalot.adversary.duel import Duel
from metalot.adversary.encoding import Instances
from metalot.adversary.panel import Panel
from metalot.adversary.ranges import Ranges
from metalot.adversary.showing import attack_tables
from metalot.encoding import Solution
from metalot.instance import Instance
from metalot.problem import Problem, Table
from metalot.result import plain
from metalot.run import Run
from metalot.validation import Options

SEARCH, CONTEST, CONFIRMATION = range(3)


class AttackSettings(Options):
    seeds: Annotated[int, Field(ge=1, le=1000)] = 3
    fresh_seeds: Annotated[int, Field(ge=2, le=10_000)] = 20
    keep: Annotated[int, Field(ge=0, le=1000)] = 0
    shrink: bool = True
    timeout: Annotated[float, Field(gt=0)] | None = None


class Attack(Problem[Instance]):
    """the instance on which a method does worst"""

    name = "attack"
    sense = "max"
    evaluates_in_parallel = True

    def __init__(self, duel: Duel, ranges: Ranges, settings: AttackSettings) -> None:
        super().__init__(Instance())
        self.duel, self.ranges, self.settings = duel, ranges, settings
        self.panel = Panel(duel, ranges, settings.timeout)

    def seeds(self, run: Run, stage: int) -> list[int]:
        """The seeds that the methods get. No two stages share one, so none can profit from another's luck."""
        count = self.settings.fresh_seeds if stage == CONFIRMATION else self.settings.seeds * (1 + 2 * stage)
        first = int(np.random.default_rng(run.seed).integers(10_000)) * 100_000 + stage * 10_000
        return list(range(first, first + count))

    def encoding(self, options: Any, run: Run) -> Instances:
        return Instances(self.panel, self.seeds(run, SEARCH), run)

    def check(self, solution: Solution) -> float:
        """The figure from the instance and the two plans alone. A mean over seeds or an effort has no such check."""
        if self.duel.is_random or self.duel.base.noisy or self.duel.measure in ("effort", "seconds"):
            return cast(float, NotImplemented)
        problem = self.duel.problem(solution["instance"])
        return self.duel.figure(*(problem.check(solution[side]["solution"]) for side in ("method", "rival")))

    def tables(self, solution: Solution) -> Sequence[Table]:
        return attack_tables(self.duel, self.ranges, solution)

    def identity(self) -> Any:
        duel = self.duel
        sides = [(side.name, side.given) for side in (duel.method, duel.rival)]
        ranges = [(each.name, each.bounds()) for each in self.ranges.ranges]
        return plain([duel.base.name, duel.base.identity(), sides, duel.measure, ranges, self.settings.seeds])
