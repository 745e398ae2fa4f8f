"""The data, and the simulation of the line."""

from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from metalot.plugin import Amount, Dimension, Instance, Options
from metalot_problems.leadtimes.laws import Law
from metalot_problems.leadtimes.notation import law_of, normalised

MOST_STAGES = 200
# Past this ratio of penalties to a holding cost, the optimum lies in tails that rounding errors hide.
_MOST_COST_RATIO = 1e6


class Stage(Options):
    leadtime: Annotated[dict[str, Any], BeforeValidator(normalised)]
    """The distribution of the time that the stage takes."""
    holding: Amount
    """The cost of a time unit that the batch waits after this stage."""
    penalty: Amount
    """The cost of a time unit that the stage ends late: rescheduling, or at the last stage tardiness."""
    current: Amount | None = None
    """Today's planned leadtime, for the method `implied`."""

    @cached_property
    def law(self) -> Law:
        return law_of(self.leadtime)

    @model_validator(mode="before")
    @classmethod
    def _penalty_may_be_the_question(cls, fields: Any) -> Any:
        return {"penalty": 0} | fields if isinstance(fields, dict) and fields.get("current") is not None else fields

    @model_validator(mode="after")
    def _has_a_law(self) -> Self:
        try:
            _ = self.law
        except ValueError as error:
            raise ValueError(f"leadtime: {error}") from None
        return self


class LeadtimesInstance(Instance):
    axis = "stage"
    max_length = MOST_STAGES
    dimensions = {"holding": Dimension.NUMBER}

    stages: Annotated[list[Stage], Field(min_length=1)]
    """First stage first, each with a leadtime such as {"poisson": 4} or "gamma a=2 scale=3", holding and penalty."""
    whole: bool | None = None
    """Whether planned leadtimes must be whole numbers. By default they are whole if all actual leadtimes are."""

    @field_validator("stages", mode="before")
    @classmethod
    def _within_the_limit(cls, stages: Any) -> Any:
        if isinstance(stages, list | tuple) and len(stages) > MOST_STAGES:
            raise ValueError(f"has {len(stages):,} stages; the limit is {MOST_STAGES}")
        return stages

    @model_validator(mode="after")
    def _has_an_optimum(self) -> Self:
        if self.labels is not None and len(self.labels) != len(self.stages):
            raise ValueError(f"labels: has {len(self.labels)} entries, but there are {len(self.stages)} stages")
        for number, stage in enumerate(self.stages, 1):
            penalties = sum(later.penalty for later in self.stages[number - 1 :])
            bounded = all(earlier.law.bounded for earlier in self.stages[:number])
            if penalties > _MOST_COST_RATIO * stage.holding and (stage.holding or not bounded):
                cause = "must be at least a millionth of the penalties from there on, or no leadtime is long enough"
                raise ValueError(f"stages, entry {number}, holding: {cause}")
            if self.whole and (stage.current or 0) % 1:
                raise ValueError(f"stages, entry {number}, current: must be whole, not {stage.current:g}")
        return self


def simulated_costs(instance: LeadtimesInstance, plan: list[float], batches: int, seed: int) -> np.ndarray:
    """The cost of each of many batches, drawn from the leadtimes as given and so without any grid."""
    rng, late, costs = np.random.default_rng(seed), np.zeros(batches), np.zeros(batches)
    for stage, planned in zip(instance.stages, plan, strict=True):
        overrun = late + stage.law.sample(batches, rng) - planned
        late = np.maximum(overrun, 0)
        costs += stage.holding * (late - overrun) + stage.penalty * late
    return costs
