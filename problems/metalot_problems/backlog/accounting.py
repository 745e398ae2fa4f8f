"""The plain accounting of a plan, from its starts and quantities alone."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from metalot.plugin import Solution, require
from metalot_problems.backlog.model import BacklogInstance, Events

_SLACK = 1e-9


@dataclass(frozen=True)
class Batch:
    """The events from `first` up to, but not including, `stop`. Its methods value it at any start."""

    instance: BacklogInstance
    events: Events
    first: int
    stop: int

    @property
    def demand(self) -> np.ndarray:
        return self.events.demand[self.first : self.stop]

    @property
    def quantity(self) -> float:
        return float(self.demand.sum())

    @property
    def duration(self) -> float:
        return self.quantity / self.instance.production_rate

    @property
    def window(self) -> tuple[float, float]:
        """The latest start without a backlog, and the earliest without stock (Lemma 1)."""
        leads = self._leads(0.0)
        return float((leads - self.demand / self.instance.production_rate).min()), float(leads.max())

    @property
    def profitable(self) -> bool:
        """Whether the margin pays for the setup when every unit is sold as it is made."""
        margin = (self.instance.price - self.instance.unit) * self._flow(self.quantity, 0.0)
        return bool(margin > self._setup(0.0))

    def objective(self, start: float) -> float:
        return self.npv(start) if self.instance.objective == "npv" else self.cost(start)

    def npv(self, start: float) -> float:
        instance, times = self.instance, self.events.times[self.first : self.stop]
        leads = self._leads(start)
        ready = np.clip(leads * instance.production_rate, 0, self.demand)
        sold = ready * np.exp(-instance.interest_rate * times)
        sold += self._flow(self.demand - ready, times - np.minimum(leads, 0))
        return float(
            instance.price * sold.sum() - instance.unit * self._flow(self.quantity, start) - self._setup(start)
        )

    def cost(self, start: float) -> float:
        """Setup, holding and backorders, not discounted."""
        rate, leads = self.instance.production_rate, self._leads(start)
        ready = np.clip(leads * rate, 0, self.demand)
        late = self.demand - ready
        stock = ready @ (leads - ready / rate / 2)
        backlog = late @ (late / rate / 2 - np.minimum(leads, 0)) if self.instance.shortages else 0
        holding, backorder = self.instance.cost_rates
        return float(self.instance.setup + holding * stock + backorder * backlog)

    def _leads(self, start: float) -> np.ndarray:
        """How long before each event its first unit is made."""
        before = np.concatenate([[0.0], np.cumsum(self.demand[:-1])])
        return self.events.times[self.first : self.stop] - start - before / self.instance.production_rate

    def _flow(self, quantity: Any, start: Any) -> Any:
        """The present value of one unit of money for each unit made from `start` on."""
        exponent = np.maximum(self.instance.interest_rate * quantity / self.instance.production_rate, 1e-300)
        return -np.expm1(-exponent) / exponent * quantity * np.exp(-self.instance.interest_rate * start)

    def _setup(self, start: float) -> float:
        paid = start + self.duration * (self.instance.setup_paid == "end")
        return self.instance.setup * np.exp(-self.instance.interest_rate * paid)


def batches_of(instance: BacklogInstance, events: Events, solution: Solution) -> list[tuple[Batch, float]]:
    """Each batch of a plan with its start. Raises CheckError if the plan breaks a rule."""
    starts, quantities, levels = solution["starts"], np.array(solution["quantities"], float), events.levels
    require(len(starts) == len(quantities), "the plan needs one start for each quantity")
    made = np.concatenate([[0.0], np.cumsum(quantities)])
    cuts = np.searchsorted((levels[:-1] + levels[1:]) / 2, made)
    whole = np.abs(levels[cuts] - made).max() <= _SLACK * levels[-1] and (np.diff(cuts) > 0).all()
    require(whole and cuts[-1] == len(levels) - 1, "the batches must cover whole events, and all of them")
    plan = [(Batch(instance, events, *ends), start) for ends, start in zip(pairwise(cuts), starts, strict=True)]
    slack = _SLACK * (instance.times.max() + levels[-1] / instance.production_rate + np.abs(starts).max(initial=0))
    free = instance.earliest_start
    for number, (batch, start) in enumerate(plan, 1):
        opens, closes = batch.window
        require(start >= free - slack, f"batch {number} starts before production is free, at {free:g}")
        require(instance.shortages or start <= opens + slack, f"batch {number} leaves a backlog")
        require(start <= max(closes, free) + slack, f"batch {number} starts after its window")
        free = start + batch.duration
    return plan
