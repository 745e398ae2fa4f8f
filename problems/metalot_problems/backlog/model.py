"""The data, and the demand staircase that the algorithms work on."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from metalot.plugin import Amount, Dimension, Instance, Positive, Series

# Demands below this share of the total, and delays below this share of a time, are rounding errors.
DUST = 1e-12
# An error below this share of a cost does not matter.
NEGLIGIBLE = 1e-7
_LONGEST = 1e15
_MOST_COMPOUNDING = 200


class BacklogInstance(Instance):
    axis = "event"
    synonyms = {"times": ("time", "due", "due time"), "demand": ("amount", "requirement")}
    dimensions = {"times": Dimension.TIME, "earliest_start": Dimension.TIME}

    times: Series
    """When each demand occurs, in any order; values are discounted to time 0."""
    demand: Series
    """Units demanded at each time."""
    setup: Amount
    """The fixed cost of a batch."""
    production_rate: Positive
    """Units made in a unit of time while a batch runs."""
    unit: Amount = 0
    """The cost of a unit, paid as it is made."""
    price: Amount
    """The revenue of a unit, received as it is delivered."""
    interest_rate: Amount
    """The continuous rate for a unit of time, such as 0.1 for 10 %."""
    earliest_start: Annotated[float, Field(ge=-_LONGEST, le=_LONGEST, strict=True)] = 0
    """No batch starts before this time, which may be negative."""
    setup_paid: Literal["start", "end"] = "start"
    """Whether a batch's setup is paid at its start or at its end."""
    objective: Literal["npv", "average-cost"] = "npv"
    """Maximise the net present value, or minimise the undiscounted setup, holding and backorder costs."""
    shortages: bool = True
    """False forbids backlogs."""
    holding: Amount | None = None
    """For average-cost, a unit in stock for a unit of time; by default interest_rate × unit."""
    backorder: Amount | None = None
    """For average-cost, a unit short for a unit of time; by default interest_rate × (price − unit)."""

    @model_validator(mode="after")
    def _is_well_posed(self) -> Self:
        if self.price <= self.unit:
            raise ValueError(
                f"price: must be above the unit cost of {self.unit:g}, not {self.price:g}; "
                "without a margin every delay pays, so no batch has a best start"
            )
        busy = float(self.demand.sum()) / self.production_rate
        if busy > _LONGEST:
            raise ValueError(f"production_rate: making the demand takes {busy:g} units of time; use larger units")
        if self.interest_rate * min(-self.earliest_start, busy - self.times.min()) > _MOST_COMPOUNDING:
            raise ValueError("earliest_start: lies so far before time 0 that the interest on a batch would overflow")
        return self

    @property
    def cost_rates(self) -> tuple[float, float]:
        """The holding and the backorder cost of the average-cost objective."""
        holding = self.interest_rate * self.unit if self.holding is None else self.holding
        backorder = self.interest_rate * (self.price - self.unit) if self.backorder is None else self.backorder
        return holding, backorder


class Events(NamedTuple):
    """The times with demand, in order and each once. `rows` are their first places in the instance."""

    times: np.ndarray
    demand: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, instance: BacklogInstance) -> "Events":
        rows = np.flatnonzero(instance.demand > DUST * instance.demand.sum())
        times, first, merged = np.unique(instance.times[rows], return_index=True, return_inverse=True)
        return cls(times, np.bincount(merged, instance.demand[rows]).astype(float), rows[first])

    @property
    def levels(self) -> np.ndarray:
        """The cumulative demand before each event, and after the last."""
        return np.concatenate([[0.0], np.cumsum(self.demand)])


class Staircase(NamedTuple):
    """An instance for compiled code.

    A batch's *shift* is its start less the production time of all earlier demand: the time at which its ramp,
    drawn backwards, meets level 0. Ramps do not overlap if their shifts rise, and none is below `earliest`.
    """

    times: np.ndarray
    demand: np.ndarray
    # The production time of all demand before each event.
    busy: np.ndarray
    # The shifts at which a ramp touches each event's upper corner (all on time) and lower corner (all late).
    on_time: np.ndarray
    all_late: np.ndarray
    # What follows an event is discounted to its anchor, so that distant batches do not vanish in rounding.
    anchors: np.ndarray
    production_rate: float
    interest: float
    setup: float
    unit: float
    price: float
    holding: float
    backorder: float
    earliest: float
    paid_at_end: bool
    by_npv: bool
    shortages: bool

    @classmethod
    def of(cls, instance: BacklogInstance, events: Events) -> "Staircase":
        busy, by_npv = events.levels / instance.production_rate, instance.objective == "npv"
        all_late = events.times - busy[:-1]
        # However fast production is, the two corners stay apart.
        on_time = np.minimum(events.times - busy[1:], np.nextafter(all_late, -np.inf))
        likely_shift = all_late if instance.shortages else np.minimum.accumulate(on_time[::-1])[::-1]
        anchors = busy[:-1] + np.maximum(likely_shift, instance.earliest_start)
        interest = instance.interest_rate if by_npv else 0
        costs = (instance.setup, instance.unit, instance.price, *instance.cost_rates)
        numbers = map(float, (instance.production_rate, interest, *costs, instance.earliest_start))
        arrays = (events.times, events.demand, busy, on_time, all_late, anchors)
        return cls._make((*arrays, *numbers, instance.setup_paid == "end", by_npv, instance.shortages))

    @property
    def sign(self) -> float:
        """Compiled code maximises; this turns its values into the objective."""
        return 1.0 if self.by_npv else -1.0

    @property
    def rounding(self) -> float:
        """How far the rounding of times can move a cost. It tells only where a batch takes a tiny part of its time."""
        if self.by_npv or not len(self.times):
            return 0.0
        latest = max(self.times[-1], self.earliest) + self.busy[-1]
        return float(4 * np.spacing(latest) * self.demand.sum() * (self.holding + self.backorder * self.shortages))

    def between(self, first: int, stop: int) -> "Staircase":
        """These events alone, with the shifts that they have in the whole."""
        arrays = (self.times, self.demand, self.on_time, self.all_late, self.anchors)
        times, demand, on_time, all_late, anchors = (array[first:stop] for array in arrays)
        busy = self.busy[first : stop + 1]
        return self._replace(times=times, demand=demand, busy=busy, on_time=on_time, all_late=all_late, anchors=anchors)

    def unavoidable_shortage(self) -> str | None:
        """Why no plan can do without a backlog, if so."""
        rounding = DUST * (self.times + self.busy[1:])
        for event in np.flatnonzero(self.on_time < self.earliest - rounding)[:1]:
            ready = self.earliest + self.busy[event + 1]
            return f"the demand up to time {self.times[event]:g} cannot be made before time {ready:g}"
        return None


class Model:
    """An instance with its events and its staircase."""

    def __init__(self, instance: BacklogInstance) -> None:
        self.instance = instance

    @cached_property
    def events(self) -> Events:
        return Events.of(self.instance)

    @cached_property
    def staircase(self) -> Staircase:
        return Staircase.of(self.instance, self.events)

    def variant(self, changes: Mapping[str, object]) -> "Model":
        """The model with other values in some fields, which is this one if they are its own."""
        same = all(getattr(self.instance, name) == value for name, value in changes.items())
        return self if same else Model(self.instance.model_copy(update=changes))

    def infeasibility(self) -> str | None:
        cause = None if self.instance.shortages else self.staircase.unavoidable_shortage()
        return cause and f"a shortage cannot be avoided, as {cause}"
