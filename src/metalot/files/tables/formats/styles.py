"""What a cell's number format says about its number."""

import re

from metalot.files.tables.cells import Money, Percent
from metalot.files.tables.numbers import CURRENCY

_BUILT_IN: dict[int, type[float]] = {9: Percent, 10: Percent} | dict.fromkeys((5, 6, 7, 8, 42, 44), Money)


def number_type(number: int, code: str | None) -> type[float]:
    """`Percent`, `Money` or `float`, from a format's number and its code."""
    if code is None:
        return _BUILT_IN.get(number, float)
    if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", code):
        return Percent
    # [$-409] names a language, and _€ leaves a space as wide as the sign.
    return Money if re.search(CURRENCY, re.sub(r"\[\$-[^]]*\]|_.", "", code)) else float
