"""Pure remanufacturing and lot sizing with a stock limit are one problem (section 6.3.4)."""

from typing import Any

import numpy as np

from metalot import InputError, load
from metalot.plugin import Problem
from metalot_problems.els.net import NetItem
from metalot_problems.els.problem import Els
from metalot_problems.remanufacturing.problem import Remanufacturing


def as_els(problem: Problem[Any]) -> tuple[Problem[Any], float]:
    """The `els` problem with the same optimal lots, and what to add to its objective."""
    item = _item(problem, Remanufacturing)
    unit, holding, offset = item.unit, item.holding, item.constant
    if holding.min() < 0:
        if item.price.min() < 0:
            raise InputError("remanufacturing a unit that nobody demands saves money here, which els cannot express")
        # Moving the holding costs into the unit costs leaves none negative.
        unit, holding, offset = item.price, np.zeros(item.periods), offset - float(holding @ np.cumsum(item.demand))
    fields = {"demand": item.demand, "setup": item.setup, "unit": unit, "holding": holding, "max_stock": item.room}
    return load(Els, fields, labels=problem.instance.labels), offset


def as_remanufacturing(problem: Problem[Any]) -> tuple[Problem[Any], float]:
    """The `remanufacturing` problem with the same optimal lots, and what to add to its objective."""
    item = _item(problem, Els)
    room = item.limited(np.full(item.periods, np.inf)).room
    assert room is not None
    fields = {
        "demand": item.demand,
        "returns": (item.demand + np.diff(room, prepend=0)).clip(0),
        "setup_remanufacture": item.setup,
        "unit_remanufacture": item.unit,
        "holding_serviceable": item.holding,
        "holding_return": 0,
    }
    return load(Remanufacturing, fields, labels=problem.instance.labels), item.constant


def _item(problem: Problem[Any], kind: type[Els] | type[Remanufacturing]) -> NetItem:
    if not isinstance(problem, kind):
        raise InputError(f"needs a loaded {kind.name} problem, not {type(problem).__name__}")
    if reason := problem.infeasibility():
        raise InputError(reason)
    return problem.item
