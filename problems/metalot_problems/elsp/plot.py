"""A Gantt chart of the machine, and the load of each basic period."""

from typing import TYPE_CHECKING

import numpy as np

from metalot_problems._shared.plots import legends_above, named_items
from metalot_problems.elsp.schedule import period_loads
from metalot_problems.elsp.simulation import Timetable

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

_MOST_PERIODS = 32


def plot_schedule(figure: "FigureBase", timetable: Timetable) -> None:
    instance, period, count = timetable.instance, timetable.period, len(timetable.offsets)
    loads = period_loads(instance.coefficients(), timetable.multipliers, timetable.offsets, period)
    periods = min(len(loads), _MOST_PERIODS)
    gantt, load = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
    items, begins = timetable.runs(periods)
    setups = instance.setup_time[items]
    thickness = max(0.5, min(16, 180 / count))
    for first, length, colour, name in (
        (begins + setups, timetable.run_times[items], "C0", "production"),
        (begins, setups, "C1", "setup"),
    ):
        gantt.hlines(items, first, first + length, colour, linewidth=thickness, capstyle="butt")
        gantt.fill([], [], color=colour, label=name)
    edges = period * np.arange(periods + 1)
    gantt.vlines(edges, -0.5, count - 0.5, "lightgrey", linewidth=0.6, zorder=0)
    gantt.set_yticks(*named_items(instance.names(count)))
    gantt.set(ylim=(count - 0.5, -0.5), xlim=(0, edges[-1]), ylabel="item")
    legends_above(gantt)
    load.bar(edges[:-1] + period / 2, 100 * loads[:periods] / period, 0.9 * period, color="C0")
    load.axhline(100, color="black", linewidth=0.8)
    shown = f" (the first {periods} basic periods)" if periods < len(loads) else ""
    load.set(ylabel="load %", xlabel=f"time{shown}")
