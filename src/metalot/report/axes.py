"""Help for the problems' own plots. Matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_MOST_LABEL_CHARACTERS = 90


def label_axis(axis: "Axis", labels: Sequence[str] | None) -> None:
    """Mark positions 1, 2, ... with as many of the user's labels as fit, or else with whole numbers.

    Args:
        axis: The axis of a plot, such as `axes.xaxis`.
        labels: The instance's labels, or None.
    """
    from matplotlib.ticker import MaxNLocator

    if not labels:
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return
    shown = [label if len(label) <= 20 else f"{label[:19]}…" for label in labels]
    stride = 1 + len(shown) * (max(map(len, shown)) + 2) // _MOST_LABEL_CHARACTERS
    axis.set_ticks(range(1, len(shown) + 1, stride), shown[::stride])
