"""What a cell's number format says about its number."""

import re

from metalot.files.tables.cells import Duration, Money, Percent
from metalot.files.tables.measures import duration_in
from metalot.files.tables.numbers import CURRENCY

_BUILT_IN: dict[int, type[float]] = {9: Percent, 10: Percent} | dict.fromkeys((5, 6, 7, 8, 42, 44), Money)
_DURATIONS: dict[str | None, type[float]] = {
    duration_in(unit): type("Duration", (Duration,), {"unit": unit})
    for unit in ("seconds", "minutes", "hours", "days", "workdays", "weeks", "months", "years")
}
NUMBER_TYPES: list[type[float]] = [Percent, Money, *_DURATIONS.values()]


def number_type(number: int, code: str | None) -> type[float]:
    """`Percent`, `Money`, a `Duration` or `float`, from a format's number and its code."""
    if code is None:
        return _BUILT_IN.get(number, float)
    if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", code):
        return Percent
    shown = re.fullmatch(r"(?:General|[0#.,]+) *([\"\\].+)", code.partition(";")[0])
    if shown and (duration := _DURATIONS.get(duration_in(re.sub(r'["\\]', "", shown[1])))):
        return duration
    # [$-409] names a language, and _€ leaves a space as wide as the sign.
    return Money if re.search(CURRENCY, re.sub(r"\[\$-[^]]*\]|_.", "", code)) else float
