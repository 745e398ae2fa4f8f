"""Every structure of a few events, with the figures behind the scatter plots of Figures 14 to 18."""

from dataclasses import replace

import numpy as np

from metalot import InputError
from metalot.plugin import Outcome, Run
from metalot_problems.backlog.accounting import Batch
from metalot_problems.backlog.encoding import StructureEncoding
from metalot_problems.backlog.exact import optimum
from metalot_problems.backlog.model import Model
from metalot_problems.backlog.policies import POLICIES
from metalot_problems.backlog.structures import schedule
from metalot_problems.backlog.timing import time_batches

MOST_EVENTS = 18


def enumerate_structures(model: Model, run: Run) -> Outcome:
    """Structure number s starts a batch at the first event, and at event k + 2 if bit k of s is set."""
    count, sign = len(model.events.times), model.staircase.sign
    if count > MOST_EVENTS:
        raise InputError(f"enumerate: takes at most {MOST_EVENTS} events, not {count:,}; use exact")
    encoding = StructureEncoding(model, run)
    if not count:
        return Outcome(encoding.decode(np.ones(1, np.uint8)), proved=True)
    values, overlaps = _all_structures(model, by_npv=sign > 0)
    numbers = 2 * np.arange(len(values)) + 1
    best = np.argmax(np.where(overlaps, -np.inf, sign * values))
    genome = (numbers[best] >> np.arange(count) & 1).astype(np.uint8)
    solution, value = encoding.decode(genome), schedule(model.staircase, encoding.cache, genome, np.empty(count))
    solution["structures"] = {"batches": np.bitwise_count(numbers)}
    for name, changes in POLICIES.items():
        variant = model.variant(changes)
        if not variant.infeasibility():
            npv, overlapping = _all_structures(variant, by_npv=True)
            solution["structures"][name] = {"npv": npv, "overlaps": overlapping}
    return replace(optimum(model, solution, sign * value, run), evaluations=len(values))


def _all_structures(model: Model, by_npv: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each structure's NPV or cost with every batch at its own best start, and whether its ramps then overlap."""
    data = model.staircase
    count = len(data.times)
    # For each event, the structures of all events before it: value, overlap and the last batch's shift.
    heads = [[(np.zeros(1), np.zeros(1, bool), np.full(1, -np.inf))], *([] for _ in range(count))]
    for first in range(count):
        values, overlaps, last = map(np.concatenate, zip(*heads[first], strict=True))
        for stop, shift in enumerate(time_batches(data, first, count, data.setup, first + 1)[:, 0], first + 1):
            batch, start = Batch(model.instance, model.events, first, stop), shift + data.busy[first]
            value = batch.npv(start) if by_npv else batch.cost(start)
            heads[stop].append((values + value, overlaps | (last > shift), np.full(len(last), shift)))
    values, overlaps, _ = map(np.concatenate, zip(*heads[count], strict=True))
    return values, overlaps
