from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Costs, Generator, Method, Run, search_method
from metalot_problems.elsr import generator
from metalot_problems.elsr.base import RULE_METHODS, SHORT_HORIZON, ReturnsProblem
from metalot_problems.elsr.exact import solve_by_mip, solve_exactly
from metalot_problems.elsr.model import ReturnsInstance, Terms
from metalot_problems.elsr.programmes import Found
from metalot_problems.elsr_joint.blocks import Blocks

_QUICK_STEPS = 1e9
_BOUND_STEPS = 2e7


class JointInstance(ReturnsInstance):
    setup: Costs
    """The fixed cost of a period with manufacturing, remanufacturing or both."""

    @property
    def terms(self) -> Terms:
        return Terms({"setups": self.setup})


class JointDesign(generator.PatternDesign):
    setup: Amount = 500
    """200, 500 or 2000 in the table."""
    cost_spread: Annotated[float, Field(ge=0, le=1e6)] = 0
    """Draws unit costs by period between 0 and this, which breaks the assumptions of the dynamic programme."""


def _draw(design: JointDesign, seed: int) -> dict[str, Any]:
    units = np.random.default_rng([seed, 2]).uniform(0, design.cost_spread, (2, design.periods)).round(2)
    return {**generator.draw(design, seed), "unit_manufacture": units[0], "unit_remanufacture": units[1]}


class ElsrJoint(ReturnsProblem):
    """lot sizing with remanufacturing and one setup for both processes"""

    name = "elsr-joint"
    instance_type = JointInstance
    example = Path(__file__).with_name("example.json")
    variants = [{"capacity": 400}]
    generator = Generator(_draw, JointDesign)
    methods = {
        "exact": Method(solve_exactly, "dynamic programme where it applies, and otherwise mip"),
        "search": search_method("memetic", "memetic algorithm on the setups"),
        "mip": Method(solve_by_mip, "facility-location model on HiGHS"),
        **RULE_METHODS,
    }

    @cached_property
    def blocks(self) -> Blocks | None:
        return Blocks.of(self.network)

    def programme(self, run: Run) -> Found:
        if self.blocks is not None:
            return self.blocks.best_setups(run)
        return super().programme(run) if self.network.has_capacity or self.network.periods > SHORT_HORIZON else Found()

    def exact_is_quick(self) -> bool:
        return super().exact_is_quick() if self.blocks is None else self.blocks.steps() <= _QUICK_STEPS

    def bound(self, run: Run) -> float:
        if self.blocks is not None and self.blocks.steps() <= _BOUND_STEPS and (found := self.programme(run)).complete:
            return self.network.sure_bound(found.bound)
        return super().bound(run)
