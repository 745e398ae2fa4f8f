"""Random numbers that Python and compiled code draw alike: SplitMix (Steele, Lea and Flood, 2014), cut to 62 bits."""

import math

from metalot.walks.walker import Walker

MASK = 2**62 - 1


def roll(w: Walker) -> int:
    """62 random bits."""
    w.dice = bits = (w.dice + 0x1E3779B97F4A7C15) & MASK
    bits = ((bits ^ (bits >> 30)) * 0x3F58476D1CE4E5B9) & MASK
    bits = ((bits ^ (bits >> 27)) * 0x14D049BB133111EB) & MASK
    return bits ^ (bits >> 31)


def uniform(w: Walker) -> float:
    return (roll(w) >> 9) * 2.0**-53


def below(w: Walker, count: int) -> int:
    return int(uniform(w) * count)


def exponential(w: Walker) -> float:
    return -math.log(1.0 - uniform(w))
