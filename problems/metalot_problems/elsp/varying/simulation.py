"""The check: run the machine and the stocks through one cycle of runs, whatever their sizes."""

import math
from dataclasses import dataclass

import numpy as np

from metalot.plugin import Solution, require
from metalot_problems.elsp.model import ElspInstance

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Rota:
    """The runs of one cycle in order of time. Each item opens with the least stock at which it never runs out."""

    instance: ElspInstance
    cycle: float
    sequence: np.ndarray
    starts: np.ndarray
    quantities: np.ndarray

    @classmethod
    def of(cls, instance: ElspInstance, solution: Solution) -> "Rota":
        names = ("sequence", "start_times", "quantities")
        require(solution.keys() >= {"cycle", *names}, "varying lots need a cycle, sequence, start_times and quantities")
        cycle, count = float(solution["cycle"]), len(instance.demand)
        sequence, starts, quantities = (np.array(solution[name], float) for name in names)
        require(0 < cycle < math.inf, "the cycle must be above zero")
        require(
            sequence.shape == starts.shape == quantities.shape == (sequence.size,), "each run needs a start and a lot"
        )
        require(np.isin(sequence, np.arange(count)).all(), f"the sequence must hold items from 0 to {count - 1}")
        require(np.isfinite(starts).all() and (quantities >= 0).all(), "starts must be finite, and lots not negative")
        return cls(instance, cycle, sequence.astype(np.int64), starts, quantities)

    @property
    def flows(self) -> np.ndarray:
        """When each lot begins to flow, which is when its setup ends."""
        return self.starts + self.instance.setup_time[self.sequence]

    @property
    def run_times(self) -> np.ndarray:
        return self.quantities / self.instance.production_rate[self.sequence]

    @property
    def idle_times(self) -> np.ndarray:
        """The machine's time from the end of each run to the next setup."""
        return np.append(self.starts[1:], self.starts[0] + self.cycle) - self.flows - self.run_times

    @property
    def frequencies(self) -> np.ndarray:
        return np.bincount(self.sequence, minlength=len(self.instance.demand))

    @property
    def mean_lots(self) -> np.ndarray:
        return self.instance.demand * self.cycle / self.frequencies

    def runs_by_item(self) -> list[np.ndarray]:
        return np.split(np.argsort(self.sequence, kind="stable"), self.frequencies.cumsum()[:-1])

    def stock_curve(self, item: int, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times from the item's first lot at which its stock turns, for a whole cycle, and the stock at them."""
        demand, rate, lots = self.instance.demand[item], self.instance.production_rate[item], self.quantities[runs]
        flows = self.starts[runs] - self.starts[runs[0]]
        troughs = np.append(0, np.cumsum(lots[:-1] - demand * np.diff(flows)))
        times = np.append(np.column_stack([flows, flows + lots / rate]), self.cycle)
        stocks = np.append(np.column_stack([troughs, troughs + lots * (1 - demand / rate)]), 0)
        return times, stocks - troughs.min()

    def opening_stocks(self) -> np.ndarray:
        """Each item's stock at time 0."""
        by_item, flows = self.runs_by_item(), self.flows
        troughs = [self.stock_curve(item, runs)[1][0] for item, runs in enumerate(by_item)]
        return troughs + self.instance.demand * flows[[runs[0] for runs in by_item]]


def simulate(rota: Rota) -> dict[str, np.ndarray]:
    """Each item's costs for a unit of time. Raises CheckError if runs overlap or the lots do not match the demand."""
    instance, names = rota.instance, rota.instance.names(len(rota.instance.demand))
    made, used = np.bincount(rota.sequence, rota.quantities, len(names)), instance.demand * rota.cycle
    for item in np.flatnonzero(~np.isclose(made, used, rtol=_TOLERANCE, atol=0))[:1]:
        require(False, f"the lots of item {names[item]} sum to {made[item]:g}, but a cycle uses {used[item]:g}")
    for run in np.flatnonzero(rota.idle_times < -_TOLERANCE * rota.cycle)[:1]:
        require(False, f"the run of item {names[rota.sequence[run]]} at time {rota.starts[run]:g} overlaps the next")
    curves = (rota.stock_curve(item, runs) for item, runs in enumerate(rota.runs_by_item()))
    held = np.array([np.trapezoid(stocks, times) for times, stocks in curves])
    return {"setups": instance.setup * rota.frequencies / rota.cycle, "holding": instance.holding * held / rota.cycle}
