"""The lots against the demand, above the stocks."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from metalot.plugin import label_axis
from metalot_problems._shared.plots import legends_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_MOST_PERIODS = 1000


def plot_plan(
    figure: "FigureBase",
    labels: Sequence[str] | None,
    flows: Mapping[str, np.ndarray],
    stocks: Mapping[str, np.ndarray],
    limit: np.ndarray | None = None,
    capacity: np.ndarray | None = None,
    floor: np.ndarray | None = None,
) -> None:
    """The first of the flows is the lots. A long horizon shows only its start, since its lots would blur together."""
    above, below = figure.subplots(2, 1, sharex=True)
    (lots_name, lots), *others = flows.items()
    shown = min(len(lots), _MOST_PERIODS)
    periods, edges = np.arange(1, shown + 1), np.arange(shown + 1) + 0.5
    above.stairs(lots[:shown], edges, fill=True, color="C0", label=lots_name)
    for (name, flow), colour in zip(others, ("black", "C1"), strict=False):
        above.stairs(flow[:shown], edges, baseline=None, color=colour, label=name)
    above.set_ylabel("units")
    for name, stock in stocks.items():
        below.plot(periods, stock[:shown], marker="." if shown <= 120 else None, label=name)
    _draw_limit(below, limit, edges, max(stock[:shown].max() for stock in stocks.values()), "limit")
    _draw_limit(above, capacity, edges, lots[:shown].max(), "capacity")
    if floor is not None:
        below.stairs(floor[:shown], edges, baseline=None, color="C2", linestyle=":", label="safety stock")
    cut = f" (the first {shown:,} of {len(lots):,})" if shown < len(lots) else ""
    below.set(ylabel="stock at the end of the period", xlabel=f"period{cut}")
    label_axis(below.xaxis, labels and labels[:shown])
    legends_above(above, below)


def _draw_limit(axes: "Axes", limit: np.ndarray | None, edges: np.ndarray, highest: float, name: str) -> None:
    """A limit far above the highest value would flatten the plot, so it is left out there."""
    if limit is not None:
        limit = limit[: len(edges) - 1]
        visible = np.where(limit <= (3 * highest or np.inf), limit, np.nan)
        if np.isfinite(visible).any():
            axes.stairs(visible, edges, baseline=None, color="C3", linestyle="--", label=name)
