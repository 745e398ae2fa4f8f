from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from metalot.plugin import Amount, Costs, Generator, Method, Options, Outcome, Run, search_method
from metalot_problems.elsr import generator
from metalot_problems.elsr.base import RULE_METHODS, ReturnsProblem
from metalot_problems.elsr.exact import out_of_time, solve_by_mip
from metalot_problems.elsr.model import ReturnsInstance, Terms
from metalot_problems.elsr_joint.blocks import Blocks

_QUICK_STEPS = 1e9
_QUICK_MIP_PERIODS = 60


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


def _exactly(problem: "ElsrJoint", options: Options, run: Run) -> Outcome:
    if problem.blocks is None:
        return solve_by_mip(problem, options, run)
    found = problem.blocks.best_setups(run.part(0.9))
    if found is None:
        return out_of_time(problem, run)
    setups, cost = found
    details = {"route": "dynamic programme"}
    return Outcome(problem.plan_for(setups), cost + problem.network.constant, proved=True, details=details)


class ElsrJoint(ReturnsProblem):
    """lot sizing with remanufacturing and one setup for both processes"""

    name = "elsr-joint"
    instance_type = JointInstance
    example = Path(__file__).with_name("example.json")
    generator = Generator(_draw, JointDesign)
    methods = {
        "exact": Method(_exactly, "dynamic programme where it applies, and otherwise mip"),
        "search": search_method("memetic", "memetic algorithm on the setups"),
        "mip": Method(solve_by_mip, "facility-location model on HiGHS"),
        **RULE_METHODS,
    }

    @cached_property
    def blocks(self) -> Blocks | None:
        return Blocks.of(self.network)

    def exact_is_quick(self) -> bool:
        if self.blocks is None:
            return self.network.periods <= _QUICK_MIP_PERIODS
        return self.blocks.steps() <= _QUICK_STEPS
