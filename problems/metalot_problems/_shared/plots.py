"""What keeps the problems' plots alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMES = 25


def legends_above(*panels: "Axes") -> None:
    """One row above each panel, where it hides no data."""
    for axes in panels:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5)


def named_items(names: Sequence[object]) -> tuple[range, list[str]]:
    """Evenly spread items, as many as an axis has room for, and their shortened names."""
    shown = range(0, len(names), 1 + (len(names) - 1) // _MOST_NAMES)
    return shown, [str(names[item])[:24] for item in shown]
