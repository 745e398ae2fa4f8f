"""Choosing the length of a step from the merits that have been seen along it, two lengths at a time."""

import math

_MOST_TRIES = 12


def next_lengths(tried: list[list[float]], slope: float | None, shortest: float, longest: float) -> list[float]:
    """Two lengths to try next, or the one to take, or none if no length helps.

    `tried` has rows [length, merit] in order, from length 0. `slope` is the merit's there, or None if the merit has
    kinks, which no parabola fits.
    """
    at = min(range(len(tried)), key=lambda index: tried[index][1])
    best = tried[at][0]
    if at == 0:
        length, rise = tried[1][0], tried[1][1] - tried[0][1]
        if len(tried) > _MOST_TRIES or length < shortest:
            return []
        fall = -(slope or 0.0) * length
        length *= max(fall / (2 * (rise + fall)), 1e-3) if fall > 0 and rise < math.inf else 0.2
        return [length, length / 4]
    if slope is None:
        return [best]
    guess = _vertex(*tried[min(at, len(tried) - 2) - 1 :][:3]) if len(tried) > 2 else math.inf
    if at < len(tried) - 1:
        return [guess if math.isfinite(guess) else best]
    if min(guess, longest) > 3 * best and len(tried) <= _MOST_TRIES:
        farther = min(guess, (100 if math.isfinite(guess) else 10) * best, longest)
        return [farther, farther / 2.5]
    return [min(guess, longest, 3 * best)]


def _vertex(first: list[float], middle: list[float], last: list[float]) -> float:
    """Where the parabola through three points is least, or infinity if it has no minimum."""
    if not first[0] < middle[0] < last[0]:
        return math.inf
    before, after = ((right[1] - left[1]) / (right[0] - left[0]) for left, right in ((first, middle), (middle, last)))
    if not before < after < math.inf:
        return math.inf
    return (first[0] + middle[0]) / 2 - before * (last[0] - first[0]) / (2 * (after - before))
