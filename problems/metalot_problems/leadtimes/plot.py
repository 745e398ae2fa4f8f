"""The schedule that the planned leadtimes make, and how often each stage keeps to it."""

from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import Solution, label_axis
from metalot_problems._shared.plots import legends_above
from metalot_problems.leadtimes.model import LeadtimesInstance

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def plot_schedule(figure: "FigureBase", instance: LeadtimesInstance, solution: Solution) -> None:
    schedule, service = figure.subplots(1, 2, sharey=True, width_ratios=[3, 1])
    planned, safety = np.array(solution["leadtimes"], float), np.array(solution["safety_times"])
    stages, due = np.arange(1, len(planned) + 1), planned.cumsum()
    schedule.barh(stages, planned - safety, 0.6, due - planned, label="mean leadtime")
    for part, colour, name in ((safety >= 0, "C2", "safety time"), (safety < 0, "C3", "negative safety time")):
        if part.any():
            schedule.barh(stages[part], safety[part], 0.6, (due - safety)[part], color=colour, label=name)
    schedule.vlines(due, stages - 0.45, stages + 0.45, color="black", label="due date")
    schedule.set(xlabel="time from the start of the first stage", ylabel="stage", ylim=(len(stages) + 0.6, 0.4))
    legends_above(schedule)
    bars = service.barh(stages, 100 * np.array(solution["on_time"]), 0.6, color="lightgrey")
    if len(stages) <= 25:
        service.bar_label(bars, fmt="%.1f", label_type="center")
    service.set(xlabel="on time, %", xlim=(0, 100))
    if instance.labels and len(stages) <= 25:
        schedule.set_yticks(stages, [label[:24] for label in instance.labels])
    else:
        label_axis(schedule.yaxis, instance.labels)
