"""A Gantt chart of the machine, with the load of each basic period or the size of each lot below it."""

from typing import TYPE_CHECKING

import numpy as np

from metalot_problems._shared.plots import legends_above, named_items
from metalot_problems.elsp.model import ElspInstance
from metalot_problems.elsp.schedule import period_loads
from metalot_problems.elsp.simulation import Timetable
from metalot_problems.elsp.varying.simulation import Rota

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_MOST_PERIODS = 32
_MOST_RUNS = 2000


def plot_schedule(figure: "FigureBase", timetable: Timetable) -> None:
    instance, period = timetable.instance, timetable.period
    loads = period_loads(instance.coefficients(), timetable.multipliers, timetable.offsets, period)
    periods = min(len(loads), _MOST_PERIODS)
    gantt, load = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
    items, begins = timetable.runs(periods)
    edges = period * np.arange(periods + 1)
    _draw_runs(gantt, instance, items, begins, timetable.run_times[items], edges[-1])
    gantt.vlines(edges, *gantt.get_ylim(), "lightgrey", linewidth=0.6, zorder=0)
    load.bar(edges[:-1] + period / 2, 100 * loads[:periods] / period, 0.9 * period, color="C0")
    load.axhline(100, color="black", linewidth=0.8)
    shown = f" (the first {periods} basic periods)" if periods < len(loads) else ""
    load.set(ylabel="load %", xlabel=f"time{shown}")


def plot_rota(figure: "FigureBase", rota: Rota) -> None:
    gantt, sizes = figure.subplots(2, 1, sharex=True, height_ratios=[4, 1])
    shown, is_cut = slice(_MOST_RUNS), len(rota.sequence) > _MOST_RUNS
    items, end = rota.sequence[shown], rota.starts[_MOST_RUNS] if is_cut else rota.starts[0] + rota.cycle
    _draw_runs(gantt, rota.instance, items, rota.starts[shown], rota.run_times[shown], end)
    middles, shares = (rota.flows + rota.run_times / 2)[shown], 100 * rota.quantities[shown] / rota.mean_lots[items]
    sizes.vlines(middles, 100, shares, "C0", linewidth=1)
    sizes.plot(middles, shares, ".", color="C0", markersize=4)
    sizes.axhline(100, color="black", linewidth=0.8)
    sizes.set(ylabel="lot, % of\nitem's mean", xlabel=f"time (the first {_MOST_RUNS:,} runs)" if is_cut else "time")
    sizes.set_ylim(min(shares.min() - 5, 90), max(shares.max() + 5, 110))


def _draw_runs(
    axes: "Axes", instance: ElspInstance, items: np.ndarray, begins: np.ndarray, run_times: np.ndarray, end: float
) -> None:
    count, setups = len(instance.demand), instance.setup_time[items]
    thickness = max(0.5, min(16, 180 / count))
    for first, length, colour, name in (
        (begins + setups, run_times, "C0", "production"),
        (begins, setups, "C1", "setup"),
    ):
        axes.hlines(items, first, first + length, colour, linewidth=thickness, capstyle="butt")
        axes.fill([], [], color=colour, label=name)
    axes.set_yticks(*named_items(instance.names(count)))
    axes.set(ylim=(count - 0.5, -0.5), xlim=(0, end), ylabel="item")
    legends_above(axes)
