"""A witness in tables and in a picture."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot.plugin import Solution, Table, label_axis
from metalot_problems.worst_case.costs import prefix_ratios, production
from metalot_problems.worst_case.model import WorstCaseInstance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

# What is left over from a simple fraction counts as ε up to this size.
_SLIVER = 1e-7
# Up to so many periods each get a label and a marker.
_FEW = 30


def in_words(amount: float, digits: int = 7) -> str:
    """Such as "1/9 + ε", for a demand that is all but a simple fraction."""
    simple = Fraction(amount).limit_denominator(1000)
    excess = amount - float(simple)
    if abs(excess) > _SLIVER:
        return f"{amount:.{digits}g}"
    if not excess:
        return str(simple)
    return f"{simple} {'+' if excess > 0 else '-'} ε" if simple else "ε"


def _starts(solution: Solution, plan: str) -> list[int]:
    return [period - 1 for period in solution[f"{plan}_setups"]]


def _ratios(instance: WorstCaseInstance, solution: Solution) -> dict[str, Sequence[float | None]]:
    """Ratios by horizon: the worst known, and those of this demand cut short."""
    curves: dict[str, Sequence[float | None]] = {}
    if worst := solution.get("ratio_by_periods"):
        curves["worst case"] = [*worst, *[None] * (instance.periods - len(worst))]
    if instance.subject.online:
        curves["this demand, cut short"] = prefix_ratios(_starts(solution, "rule"), solution["demand"])
    return curves


def witness_tables(instance: WorstCaseInstance, solution: Solution) -> list[Table]:
    demand = solution["demand"]
    witness = {
        "period": instance.names(len(demand)),
        "demand": demand,
        "that is": [in_words(amount) for amount in demand],
        "rule's lot": production(_starts(solution, "rule"), demand),
        "optimal lot": production(_starts(solution, "optimal"), demand),
    }
    costs = {
        "plan": [instance.subject.name, "optimal"],
        "setups": [len(solution["rule_setups"]), len(solution["optimal_setups"])],
        "cost": [solution["rule_cost"], solution["optimal_cost"]],
    }
    tables = [Table("Demand and both plans", witness), Table("Costs", costs)]
    if solution.get("ratio_by_periods"):
        tables.append(Table("Ratio by horizon", {"periods": range(1, len(demand) + 1), **_ratios(instance, solution)}))
    return tables


def plot_demand(axes: "Axes", demand: Sequence[float]) -> None:
    if len(demand) <= _FEW:
        words = [in_words(amount, 3) if amount else "" for amount in demand]
        axes.bar_label(axes.bar(range(1, len(demand) + 1), demand, color="grey"), words, fontsize="x-small")
    else:
        periods = np.flatnonzero(demand)
        axes.vlines(periods + 1, 0, np.array(demand)[periods], color="grey")
    axes.set(ylabel="demand", ymargin=0.15)
    label_axis(axes.xaxis, None)


def plot_witness(figure: "FigureBase", instance: WorstCaseInstance, solution: Solution) -> None:
    curves = _ratios(instance, solution)
    panels: Any = figure.subplots(2 + bool(curves), 1, height_ratios=[3, 1.2, 3][: 2 + bool(curves)])
    demand = solution["demand"]
    periods, few = np.arange(1, len(demand) + 1), len(demand) <= _FEW
    plot_demand(panels[0], demand)
    for height, plan, colour in ((1, "rule", "C3"), (0, "optimal", "C0")):
        setups = np.array(solution[f"{plan}_setups"])
        lots = list(zip(setups - 0.4, np.diff([*setups, len(demand) + 1]) - 0.2, strict=True))
        panels[1].broken_barh(lots, (height - 0.3, 0.6), color=colour, alpha=0.3)
        panels[1].plot(setups, [height] * len(setups), "^" if few else "|", color=colour)
    names = [f"optimal: {solution['optimal_cost']:.4g}", f"{instance.subject.name[:24]}: {solution['rule_cost']:.4g}"]
    panels[1].set(yticks=[0, 1], yticklabels=names, xlabel="period (bands are lots, and marks their setups)")
    for name, ratios in curves.items():
        style = {"color": "C3"} if name == "worst case" else {"color": "grey", "linestyle": ":"}
        panels[2].plot(periods, np.array(ratios, float), marker="." if few else None, label=name, **style)
    if curves:
        panels[2].set(xlabel="horizon T", ylabel="cost over the optimum")
        panels[2].legend()
    for index, panel in enumerate(panels):
        panel.set_xlim(0.4, len(demand) + 0.6)
        label_axis(panel.xaxis, instance.labels if index < 2 else None)
