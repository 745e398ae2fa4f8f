"""The tables and the plot of a function's solution."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from metalot.encoding import Solution
from metalot.problem import Table
from metalot.spaces import Mixed, Space

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase


def point_tables(solution: Solution, space: Space) -> Sequence[Table]:
    if "front" in solution:
        columns = {
            f"objective {index}": list(values) for index, values in enumerate(zip(*solution["front"], strict=True), 1)
        }
        return [Table("Pareto front", {**columns, "x": solution["x"]})]
    parts, point = (space.parts, solution["x"]) if isinstance(space, Mixed) else ({"x": space}, solution)
    genes: dict[str, Any] = {}
    for name, part in parts.items():
        if getattr(part, "scalar", False) or not isinstance(point[name], list | np.ndarray):
            genes[name] = point[name]
        else:
            genes.update({f"{name}[{index}]": gene for index, gene in enumerate(point[name])})
    return [Table("Best point", {"gene": list(genes), "value": list(genes.values())})]


def plot_front(figure: "FigureBase", solution: Solution) -> None:
    front, axes = np.array(solution["front"], dtype=float), figure.subplots()
    if front.shape[1] == 2:
        axes.scatter(front[:, 0], front[:, 1], s=12)
        axes.set(xlabel="objective 1", ylabel="objective 2")
        return
    axes.plot(((front - front.min(axis=0)) / np.maximum(np.ptp(front, axis=0), 1e-300)).T, color="C0", alpha=0.2)
    axes.set_xticks(range(front.shape[1]), [f"objective {index + 1}" for index in range(front.shape[1])])
    axes.set_ylabel("share of the objective's range on the front")
