"""The lots against the demand, and both stocks."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Solution, label_axis
from metalot_problems._shared.plots import legends_above
from metalot_problems.elsr.model import ReturnsInstance, lots_of, stocks

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def plot_plan(figure: "FigureBase", instance: ReturnsInstance, solution: Solution) -> None:
    lots, levels = figure.subplots(2, 1, sharex=True)
    periods = np.arange(1, len(instance.demand) + 1)
    edges = np.arange(len(periods) + 1) + 0.5
    made, remade, disposed = lots_of(instance, solution)
    lots.stairs(made + remade, edges, baseline=made, fill=True, color="C2", label="remanufacture")
    lots.stairs(made, edges, fill=True, color="C0", label="manufacture")
    if disposed.any():
        lots.stairs(-disposed, edges, fill=True, color="C3", label="dispose")
    lots.stairs(instance.demand, edges, baseline=None, color="black", label="demand")
    lots.stairs(instance.returns, edges, baseline=None, color="C1", label="returns")
    if instance.capacity is not None:
        # One that is far above every lot would flatten the rest of the plot.
        shown = np.where(instance.capacity <= 2 * (made + remade).max(), instance.capacity, np.nan)
        lots.plot(edges, np.append(shown, shown[-1]), "--", drawstyle="steps-post", color="C4", label="capacity")
    lots.set_ylabel("units")
    for stock, name, colour in zip(stocks(instance, solution), ("serviceables", "returns"), ("C0", "C1"), strict=True):
        levels.plot(periods, stock, color=colour, marker="." if len(periods) <= 120 else None, label=name)
    levels.set(ylabel="stock at the end of the period", xlabel="period")
    label_axis(levels.xaxis, instance.labels)
    legends_above(lots, levels)
