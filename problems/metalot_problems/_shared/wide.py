"""Numbers of about 32 digits, each the sum of two floats (Dekker, 1971).

Running totals over a long horizon dwarf the differences between them that decide a plan.
"""

from metalot.plugin import compiled

Wide = tuple[float, float]


@compiled
def add(a: Wide, b: Wide) -> Wide:
    total = a[0] + b[0]
    part = total - a[0]
    lost = (a[0] - (total - part)) + (b[0] - part) + a[1] + b[1]
    high = total + lost
    return high, lost - (high - total)


@compiled
def subtract(a: Wide, b: Wide) -> Wide:
    return add(a, (-b[0], -b[1]))


@compiled
def _halves(value: float) -> Wide:
    """Two numbers of 26 bits, whose products are exact."""
    spread = 134217729.0 * value
    high = spread - (spread - value)
    return high, value - high


@compiled
def multiply(a: Wide, b: Wide) -> Wide:
    product = a[0] * b[0]
    a_high, a_low = _halves(a[0])
    b_high, b_low = _halves(b[0])
    lost = ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
    return product, lost + a[0] * b[1] + a[1] * b[0]
