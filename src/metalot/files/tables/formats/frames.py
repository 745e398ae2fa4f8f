"""DataFrames and Series of pandas, polars and pyarrow, without importing any of them."""

from decimal import Decimal
from typing import Any

import numpy as np

from metalot.files.tables.cells import Cell, Sheet, as_cell, ensure_within_limits, trimmed


def is_labelled(value: object) -> bool:
    """Whether the value is a pandas Series or DataFrame."""
    return hasattr(value, "reindex") and hasattr(value, "index")


def is_frame(value: object) -> bool:
    return is_labelled(value) or (hasattr(value, "columns") and hasattr(value, "schema"))


def frame_sheet(frame: Any) -> Sheet:
    """The cells as they would stand in a file: the headings, and under them the index and the values."""
    if is_labelled(frame):
        headings, columns = _pandas_columns(frame.to_frame(frame.name or "") if frame.ndim == 1 else frame)
    else:
        named = frame.to_pydict() if hasattr(frame, "to_pydict") else frame.to_dict(as_series=False)
        headings, columns = [list(map(as_cell, named))], [list(map(frame_cell, values)) for values in named.values()]
    ensure_within_limits(max(map(len, columns), default=0), sum(map(len, columns)))
    rows = [*headings, *map(list, zip(*columns, strict=True))]
    return Sheet(list(map(trimmed, rows)), chosen=True)


def frame_cell(value: object) -> Cell:
    if type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if type(value).__name__ == "Period" and "/" in str(value):
        return str(value).partition("/")[0]  # a week is written as its first and last day
    if isinstance(value, Decimal):
        return as_cell(float(value))
    return as_cell(value.item() if isinstance(value, np.number) else value)


def _pandas_columns(frame: Any) -> tuple[list[list[Cell]], list[list[Cell]]]:
    index, names = frame.index, frame.columns
    # Unnamed whole numbers only count the rows. Where they are all there is to tell the rows apart, they stay.
    counted = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    counted = counted and (frame.shape[1] > 1 or type(index).__name__ == "RangeIndex" or 0 in index)
    keys = [] if counted else [index.get_level_values(level) for level in range(index.nlevels)]
    headings = [
        [frame_cell(key.name) if level == names.nlevels - 1 else "" for key in keys]
        + list(map(frame_cell, names.get_level_values(level)))
        for level in range(names.nlevels)
    ]
    if type(names).__name__ == "RangeIndex" and names.start == 0:
        headings = []
    values = [*keys, *(frame.iloc[:, column] for column in range(frame.shape[1]))]
    return headings, [list(map(frame_cell, column.tolist())) for column in values]
