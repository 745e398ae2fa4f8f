"""Relaxations in which every item has a cycle of its own."""

from typing import NamedTuple

import numpy as np

from metalot.plugin import Run
from metalot_problems.elsp.model import SETUP, SETUP_TIME, SHARE, SLOPE

_WIDE_GAP = 1.03


class Relaxation(NamedTuple):
    """`cost` bounds every schedule, also those with unequal lots. `price` is charged for a unit of setup time."""

    cost: float
    cycles: np.ndarray
    price: float


def independent(items: np.ndarray, price: float = 0.0) -> Relaxation:
    """Each item by itself (equations 7.12 and 7.13). One that is free to hold has an infinite cycle."""
    setups, slopes = items[SETUP] + price * items[SETUP_TIME], items[SLOPE]
    cycles = np.sqrt(np.divide(setups, slopes, out=np.full(len(slopes), np.inf), where=slopes > 0))
    # On a nearly full machine the rounding of the shares is a large part of the time to spare.
    spare = 1 - items[SHARE].sum() + 2 * len(slopes) * np.finfo(float).eps
    return Relaxation(float(2 * np.sqrt(setups * slopes).sum() - price * spare), cycles, price)


def capacity_bound(items: np.ndarray) -> Relaxation:
    """The cheapest cycles whose setups fit, on average, in the time that production leaves."""
    spare, timed = 1 - items[SHARE].sum(), items[SETUP_TIME] > 0

    def fits(price: float) -> bool:
        with np.errstate(divide="ignore"):
            return bool((items[SETUP_TIME, timed] / independent(items, price).cycles[timed]).sum() <= spare)

    if fits(0.0):
        return independent(items)
    # This price would be enough even without setup costs.
    low, high = 0.0, float(np.sqrt(items[SETUP_TIME] * items[SLOPE]).sum() / spare) ** 2
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return independent(items, high)


def advise_on_gap(items: np.ndarray, cost: float, run: Run) -> None:
    """For a schedule with equal lots: say so if varying ones have much to gain."""
    if cost > _WIDE_GAP * capacity_bound(items).cost:
        run.note(
            f"These equal lots cost over {100 * (_WIDE_GAP - 1):.0f} % more than the bound. "
            'Lots that vary in size often close most of such a gap: try lots="varying" (--set lots=varying).'
        )


def shortest_cycle(cycles: np.ndarray) -> float:
    """The natural basic period. Items whose setups or stocks are free say nothing about it."""
    usable = cycles[(cycles > 0) & (cycles < np.inf)]
    return float(usable.min()) if len(usable) else 1.0
