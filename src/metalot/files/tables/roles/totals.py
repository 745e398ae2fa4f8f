"""Which rows or columns sum up others. A name can suggest it, but the numbers decide."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from metalot.files.tables import lexicon
from metalot.files.tables.cells import Cell, as_text
from metalot.files.tables.labels import is_period, parse_label
from metalot.files.tables.lexicon import key_of, says

# Numbers of so many binary digits, in all, do not add up by chance.
_CONVINCING_BITS = 14
_COARSENESS = {"year": 4, "half": 3, "quarter": 2, "month": 1}
_TOTALLING = re.compile("|".join([*lexicon.TOTALLING, "av|me|ytd|std|mi|max|peak|durch|moy|somm|suma|σ|∑"]), re.I)


def is_total(name: Cell) -> bool:
    """Whether the name says "total" and nothing else."""
    return isinstance(name, str) and lexicon.ROLES.get(key_of(name)) == "total"


def suggests_total(name: Cell) -> bool:
    if not isinstance(name, str) or not _TOTALLING.search(name):
        return False
    statistic = lexicon.is_average(name) or says(name, lexicon.MINIMA | lexicon.MAXIMA)
    return statistic or is_total(name) or not key_of(name).isdisjoint(lexicon.TOTALLING)


def adds_up(total: np.ndarray, parts: np.ndarray) -> bool:
    """Parts that are shown rounded may miss their total by a little."""
    slack = np.minimum(0.5 * len(parts), 0.004 * abs(total)) + 1e-9
    return bool(len(parts)) and bool((abs(parts.sum(axis=0) - total) <= slack).all())


def name_shape(name: Cell) -> str | None:
    """The pattern of a name that is a code, such as "A", "P-104" or "Pump B"."""
    text = as_text(name)
    shape = re.sub(r"(?<![^\W\d])[^\W\d]{1,3}(?=[-_./ ]?\d)|\b[^\W\d]\b", "a", re.sub(r"\d+", "9", text))
    return shape if "9" in shape or re.search(r"\ba\b", shape) else None


def item_totals(names: Sequence[Cell], values: np.ndarray) -> set[int]:
    """The rows of `values` that are a total, a subtotal or a statistic of the items in the other rows."""
    suspects = [index for index, name in enumerate(names) if name == "" or suggests_total(name)]
    plain = np.ones(len(names), bool)
    plain[suspects] = False
    totals: set[int] = set()
    for order, index in enumerate(suspects):
        if _is_summary(index, names, values, plain, suspects[order + 1 : order + 2], max(totals, default=-1)):
            totals.add(index)
        else:
            plain[index] = True
    return totals | _unnamed_totals(names, values, np.flatnonzero(plain))


def _is_summary(
    index: int, names: Sequence[Cell], values: np.ndarray, plain: np.ndarray, following: list[int], previous: int
) -> bool:
    name, own, end = names[index], values[index], min([*following, len(names)])
    group, below = values[previous + 1 : index], values[index + 1 : end]
    if lexicon.is_average(name):
        return True
    if says(name, lexicon.MINIMA | lexicon.MAXIMA):
        extreme = np.min if says(name, lexicon.MINIMA) else np.max
        return any(len(rows) > 1 and np.allclose(extreme(rows, axis=0), own) for rows in (group, values[plain]))
    subject = key_of(as_text(name)) - lexicon.TOTALLING - {"item", "product", "sku", "part", "of", "grand"}
    # One number may equal another by chance.
    if any(adds_up(own, parts) and (parts.size > 1 or not subject) for parts in (group, below, values[plain])):
        return name != "" or (len(names) > 2 and bool(own.any()))
    if name == "" or (subject and not is_total(name) and not (index and subject == key_of(as_text(names[index - 1])))):
        return False
    # A total that is out of date, or covers rows that are not shown, is still no less than its parts.
    return not own.any() or not len(group) or 2 * (own >= group.max(axis=0)).sum() > len(own)


def _unnamed_totals(names: Sequence[Cell], values: np.ndarray, rows: np.ndarray) -> set[int]:
    """Rows such as "Pumps" that are the sum of the rows before or after them, beyond what chance would give."""
    own = values[rows]
    if len(rows) < 3 or own.shape[1] < 2 or own.min() < 0:
        return set()
    sums = np.concatenate([[0], own.sum(axis=1).cumsum()])
    convincing = np.log2(1 + own).sum(axis=1) >= _CONVINCING_BITS + np.log2(len(rows) / 4)
    shapes = Counter(name_shape(names[row]) for row in rows)
    found: set[int] = set()
    start = 0
    for at in np.flatnonzero(convincing).tolist():
        shape, size = name_shape(names[rows[at]]), sums[at + 1] - sums[at]
        if shape and 2 * shapes[shape] > len(rows):
            continue
        end = int(np.searchsorted(sums, sums[at + 1] + size * (1 - 1e-9)))
        spans = [
            list(range(first, last))
            for first, last in ((start, at), (at + 1, end))
            if last <= len(rows) and np.isclose(sums[last] - sums[first], size)
        ]
        if at in (0, len(rows) - 1):
            spans.append([other for other in range(len(rows)) if other != at and other not in found])
        for parts in (own[span] for span in spans):
            # Items in a fixed ratio, such as 1 : 2 : 3, add up without being totals.
            if np.allclose(parts.sum(axis=0), own[at]) and np.linalg.matrix_rank(parts) > 1:
                found.add(at)
                start = at + 1
    return {int(rows[at]) for at in found}


def coarser_periods(labels: Sequence[Cell]) -> list[int]:
    """The labels such as "Q1" or "2024" among those of shorter periods."""
    distinct = [label for label in dict.fromkeys(labels) if is_period(label)]
    ranks = {label: _COARSENESS.get(parse_label(label).grain or "", 0) for label in distinct}
    finest = min(ranks.values(), default=0)
    fine = [parse_label(label) for label in distinct if ranks[label] == finest]
    if not finest and any(len(label.numbers) == 1 and label.numbers[0] > 400 for label in fine):
        return []  # a count that passes through the years
    # A month among bare numbers or "01/2024" is a month like them.
    least = finest + 1 + (not finest and all(label.grain is None for label in fine))
    coarse = {label for label in distinct if ranks[label] >= least}
    return [index for index, label in enumerate(labels) if label in coarse] if coarse else []


def period_totals(labels: Sequence[Cell], suspects: Sequence[int], values: np.ndarray) -> set[int]:
    """The suspects that are the sum of the periods before or after them. `values` has a row for each label."""
    plain = np.ones(len(labels), bool)
    plain[list(suspects)] = False
    rows = np.flatnonzero(plain)
    sums = np.vstack([np.zeros(values.shape[1]), values[rows].cumsum(axis=0)])
    found = set()
    for index in suspects:
        at, own = int(np.searchsorted(rows, index)), values[index]
        slack = np.minimum(6, 0.004 * abs(own)) + 1e-9
        # Any run of periods that ends or starts here, or of three months anywhere, as when the quarters come last.
        runs = [
            sums[at] - sums[: max(at - 1, 0)],
            sums[at + 2 :] - sums[at],
            sums[3::3] - sums[:-3:3][: len(sums[3::3])],
        ]
        if any((abs(run - own) <= slack).all(axis=1).any() for run in runs):
            found.add(index)
    return found
