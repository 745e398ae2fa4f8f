"""The lots of each item, and the machine's load against its capacity."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import label_axis
from metalot_problems._shared.plots import legends_above, named_items
from metalot_problems.clsp.model import ClspInstance, machine_times

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def plot_plan(figure: "FigureBase", instance: ClspInstance, production: np.ndarray) -> None:
    count, periods = production.shape
    lots, load = figure.subplots(2, 1, sharex=True, height_ratios=[3, 2])
    extent = (0.5, periods + 0.5, count - 0.5, -0.5)
    sizes = np.ma.masked_equal(production, 0)
    image = lots.imshow(sizes, "viridis_r", vmin=0, aspect="auto", interpolation="nearest", extent=extent)
    figure.colorbar(image, ax=lots, label="lot size", pad=0.01)
    lots.set_yticks(*named_items(instance.names(count)))
    lots.set_ylabel("item")
    edges, (setting_up, producing) = np.arange(periods + 1) + 0.5, machine_times(instance, production)
    load.stairs(producing, edges, fill=True, color="C0", label="production")
    load.stairs(producing + setting_up, edges, baseline=producing, fill=True, color="C1", label="setups")
    load.stairs(instance.capacities, edges, baseline=None, color="black", label="capacity")
    load.set(xlabel="period", ylabel="machine time")
    legends_above(load)
    label_axis(load.xaxis, instance.period_labels)
