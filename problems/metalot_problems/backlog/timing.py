"""The best start and the value of every batch that begins with a given event.

A unit is late if the batch's shift exceeds the unit's own deadline, and an event spreads its deadlines evenly
between its two corners. Equations 5 and 25 then say that the best shift is a quantile of the deadlines: under NPV
the late units' discounted revenue equals the batch's discounted cost, and under average cost their share is
holding / (holding + backorder). A segment tree over the corners finds it in O(log n) for each further event. It
only ever adds weights and discounts them, so nothing overflows or cancels however large the interest is.
"""

import math

import numpy as np

from metalot.plugin import compiled
from metalot_problems.backlog.model import Staircase

# A node covers the shifts within WIDTH before RIGHT. Units have a weight (their count, discounted to the batch's
# start) and a worth (NPV: discounted from their event to the anchor; average cost: their deadline). The densities
# belong to events that cover the whole node, and the spans turn a density into the node's weight or worth.
RIGHT, WIDTH, DECAY, WEIGHT_SPAN, WORTH_SPAN, WEIGHT_DENSITY, WORTH_DENSITY, WEIGHT, WORTH = range(9)
_LARGEST_EXPONENT = 600.0


@compiled
def time_batches(data: Staircase, first: int, stop: int, setup: float, first_stop: int) -> np.ndarray:
    """Rows of (shift, value at the anchor of `first`), for the batches that stop from `first_stop` to `stop`."""
    count, interest, anchor = stop - first, data.interest, data.anchors[first]
    origin = max(data.all_late[first], data.earliest)
    tree, leaves = _empty_tree(data, first, stop, origin)
    found = np.empty((stop - first_stop + 1, 2))
    quantity = overdue = overdue_worth = timely = timely_worth = 0.0
    opens, closes = math.inf, data.earliest
    for index in range(count):
        event, elapsed = first + index, quantity / data.production_rate
        demand, low, high = data.demand[event], data.on_time[event], data.all_late[event]
        quantity += demand
        opens, closes = max(min(opens, low), data.earliest), max(closes, high)
        # Units that are late even at the earliest start stay out of the tree.
        cut = min(max(low, data.earliest), high) if data.shortages else low
        ready, late = demand * ((high - cut) / (high - low)), demand * ((cut - low) / (high - low))
        if late > 0:
            waited = elapsed + ready / data.production_rate
            overdue += late * math.exp(-interest * waited) * _mean_discount(interest * late / data.production_rate)
            overdue_worth += late * ((low - origin) + (cut - low) / 2)
        if ready > 0:
            discount = math.exp(-interest * max(data.times[event] - anchor, 0.0))
            timely += ready
            timely_worth += ready * (discount if data.by_npv else (cut - origin) + (high - cut) / 2)
            if data.shortages:
                density = demand / (high - low)
                span = leaves[2 * index], leaves[2 * index + 1]
                _add_event(tree, span, density * math.exp(-interest * elapsed), density * discount, high, interest)
        if event + 1 < first_stop:
            continue

        exponent = interest * quantity / data.production_rate
        weight = quantity * _mean_discount(exponent)
        outlay = data.unit * weight + setup * (math.exp(-exponent) if data.paid_at_end else 1.0)
        if data.by_npv:
            wanted = outlay / data.price
        else:
            wanted = quantity * data.holding / (data.holding + data.backorder) if data.holding > 0 else 0.0
        if not data.shortages or wanted <= overdue:
            shift, late, late_worth, early, early_worth = opens, overdue, 0.0, timely, timely_worth
        elif wanted - overdue >= tree[1, WEIGHT]:
            # The value rises for ever, so the batch stays at the end of its window.
            shift, late, late_worth, early, early_worth = closes, weight, timely_worth, 0.0, 0.0
        else:
            late = wanted
            shift, late_worth, early, early_worth = _quantile(tree, wanted - overdue, interest, data.by_npv, origin)
        if data.by_npv:
            growth = math.exp(min(interest * (anchor - shift - data.busy[first]), _LARGEST_EXPONENT))
            value = data.price * (early_worth + (late - wanted) * growth)
        else:
            stock = early_worth - early * (shift - origin)
            backlog = late * (shift - origin) - late_worth - overdue_worth
            value = -(setup + data.holding * max(stock, 0.0) + data.backorder * max(backlog, 0.0))
        found[event + 1 - first_stop, 0], found[event + 1 - first_stop, 1] = shift, value
    return found


@compiled
def discount_between(data: Staircase, earlier: int, later: int) -> float:
    """From a value at the anchor of one event to its value at that of an earlier one."""
    return math.exp(-data.interest * (data.anchors[later] - data.anchors[earlier]))


@compiled
def _mean_discount(exponent: float) -> float:
    return -math.expm1(-exponent) / exponent if exponent > 0 else 1.0


@compiled
def _empty_tree(data: Staircase, first: int, stop: int, origin: float) -> tuple[np.ndarray, np.ndarray]:
    """The tree without events, and the leaf that begins at each of their corners."""
    count = 2 * (stop - first) if data.shortages else 0
    corners, leaves, size = np.empty(count), np.empty(count, np.int64), 1
    for corner in range(count):
        event = first + corner // 2
        corners[corner] = max(data.all_late[event] if corner % 2 else data.on_time[event], data.earliest)
    order = np.argsort(corners)
    while size < count:
        size *= 2
    tree = np.zeros((2 * size, 9))
    for leaf in range(size if count else 0):
        left, right = corners[order[min(leaf, count - 1)]], corners[order[min(leaf + 1, count - 1)]]
        node, width = size + leaf, right - left
        if leaf < count:
            leaves[order[leaf]] = node
        tree[node, RIGHT], tree[node, WIDTH], tree[node, DECAY] = right, width, math.exp(-data.interest * width)
        tree[node, WEIGHT_SPAN] = width * _mean_discount(data.interest * width)
        tree[node, WORTH_SPAN] = width if data.by_npv else width * ((left - origin) + width / 2)
    for node in range(size - 1, 0, -1):
        one, two = 2 * node, 2 * node + 1
        tree[node, RIGHT], tree[node, DECAY] = tree[two, RIGHT], tree[one, DECAY] * tree[two, DECAY]
        tree[node, WEIGHT_SPAN] = tree[one, WEIGHT_SPAN] * tree[two, DECAY] + tree[two, WEIGHT_SPAN]
        tree[node, WORTH_SPAN] = tree[one, WORTH_SPAN] + tree[two, WORTH_SPAN]
    return tree, leaves


@compiled
def _add_event(
    tree: np.ndarray, span: tuple[int, int], weight: float, worth: float, corner: float, interest: float
) -> None:
    """Spread an event over a span of leaves. `weight` is its density at `corner`, and fades to the left of it."""
    low, high = span
    one, two = low, high - 1
    while one:
        if low < high:
            for node, covered in ((low, low % 2), (high - 1, high % 2)):
                if covered:
                    density = weight * math.exp(-interest * (corner - tree[node, RIGHT]))
                    tree[node, WEIGHT_DENSITY] += density
                    tree[node, WORTH_DENSITY] += worth
                    tree[node, WEIGHT] += density * tree[node, WEIGHT_SPAN]
                    tree[node, WORTH] += worth * tree[node, WORTH_SPAN]
        low, high, one, two = (low + 1) // 2, high // 2, one // 2, two // 2
        for node in (one, two):
            own_weight = tree[node, WEIGHT_DENSITY] * tree[node, WEIGHT_SPAN]
            own_worth = tree[node, WORTH_DENSITY] * tree[node, WORTH_SPAN]
            tree[node, WEIGHT] = own_weight + tree[2 * node, WEIGHT] + tree[2 * node + 1, WEIGHT]
            tree[node, WORTH] = own_worth + tree[2 * node, WORTH] + tree[2 * node + 1, WORTH]


@compiled
def _quantile(
    tree: np.ndarray, wanted: float, interest: float, by_npv: bool, origin: float
) -> tuple[float, float, float, float]:
    """The shift with `wanted` weight before it; the worth before it; the weight and the worth after it."""
    node, weight, worth = 1, tree[1, WEIGHT_DENSITY], tree[1, WORTH_DENSITY]
    late_worth = early = early_worth = 0.0
    while 2 * node < len(tree):
        one, two = 2 * node, 2 * node + 1
        before = tree[one, WEIGHT] + weight * tree[two, DECAY] * tree[one, WEIGHT_SPAN]
        after = tree[two, WEIGHT] + weight * tree[two, WEIGHT_SPAN]
        if wanted <= before or after == 0:
            early += after
            early_worth += tree[two, WORTH] + worth * tree[two, WORTH_SPAN]
            node, weight = one, weight * tree[two, DECAY]
        else:
            wanted -= before
            late_worth += tree[one, WORTH] + worth * tree[one, WORTH_SPAN]
            node = two
        weight, worth = weight + tree[node, WEIGHT_DENSITY], worth + tree[node, WORTH_DENSITY]
    right, width, share = tree[node, RIGHT], tree[node, WIDTH], wanted / weight
    if tree[node, DECAY] < 0.5:
        back = -math.log(tree[node, DECAY] + interest * share) / interest
    else:
        back = tree[node, WEIGHT_SPAN] - share
        back *= -math.log1p(-interest * back) / (interest * back) if interest * back > 0 else 1.0
    back = min(max(back, 0.0), width)
    early_worth += worth * back * (1.0 if by_npv else (right - origin) - back / 2)
    late_worth += wanted * ((right - origin) - (width + back) / 2)
    return right - back, late_worth, early + weight * back, early_worth
