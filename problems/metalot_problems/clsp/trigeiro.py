"""The text format of Trigeiro, Thomas and McClain (1989)."""

import re
from typing import Any

import numpy as np

from metalot import InputError
from metalot.plugin import Tokens

_BLOCK = 15


def parse_trigeiro(text: str) -> dict[str, Any] | None:
    """Items and periods; one machine; its capacity; four numbers an item; demand by period; then a legend."""
    numbers = re.split(r"(?m)^[ \t]*[A-Za-z\x1a]", text, maxsplit=1)[0]
    tokens = Tokens.after_count(numbers, 2)
    if tokens is None:
        return None
    count, periods = tokens.count("the number of items"), tokens.count("the number of periods")
    if tokens.one("the number of machines") != 1:
        raise InputError("line 2: the number of machines must be 1")
    fields: dict[str, Any] = {"capacity": tokens.one("capacity")}
    columns = np.reshape(tokens.take(4 * count, "the items' times and costs"), (count, 4)).T
    fields |= dict(zip(("unit_time", "holding", "setup_time", "setup"), columns, strict=True))
    # Wide files list all periods of the first fifteen items, and then those of the next. Others have whole rows.
    block = count if len(numbers.rstrip().splitlines()[-1].split()) == count else _BLOCK
    widths = [min(block, count - first) for first in range(0, count, block)]
    blocks = [np.reshape(tokens.take(periods * width, "demand"), (periods, width)) for width in widths]
    tokens.finish()
    return {**fields, "demand": np.hstack(blocks).T}
