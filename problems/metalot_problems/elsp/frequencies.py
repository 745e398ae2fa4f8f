"""How often to make each item in a cycle, and in which of its periods: the first two steps of Dobson (1987)."""

import numpy as np

from metalot_problems.elsp.bounds import capacity_bound
from metalot_problems.elsp.model import MOST_MULTIPLIER, SETUP, SETUP_TIME, SHARE, SLOPE


def longest_sequence(items: np.ndarray) -> int:
    """The most runs in a cycle that is built or searched for."""
    return max(1024, 16 * items.shape[1])


def even_cycle(items: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best cycle and its cost if every item's runs could be evenly spaced, for each row of frequencies.

    No sequence with these frequencies costs less.
    """
    setups, slope = frequencies @ items[SETUP], (1 / frequencies) @ items[SLOPE]
    cycle = np.maximum(np.sqrt(setups / slope), frequencies @ items[SETUP_TIME] / (1 - items[SHARE].sum()))
    return cycle, setups / cycle + slope * cycle


def ideal_frequencies(items: np.ndarray) -> np.ndarray:
    """Runs in a unit of time under the capacity bound. Where setups or stocks are free, a large or small number."""
    cycles = capacity_bound(items).cycles
    usable = cycles[(cycles > 0) & (cycles < np.inf)]
    if not len(usable):
        usable = even_cycle(items, np.ones((1, len(cycles))))[0]
    return 1 / np.clip(cycles, usable.min() / 8, 8 * usable.max())


def dobson_frequencies(items: np.ndarray) -> np.ndarray:
    """The ideal frequencies rounded to powers of two, at the best of all thresholds for rounding (Roundy, 1989)."""
    exponents = np.log2(ideal_frequencies(items))
    thresholds = np.unique(exponents % 1)[:: 1 + len(exponents) // 200]
    rounded = np.floor(exponents - thresholds[:, None] + 1e-9).astype(np.int64)
    choices = 2 ** np.maximum(rounded - rounded.max(axis=1, keepdims=True) + MOST_MULTIPLIER.bit_length() - 1, 0)
    choices //= choices.min(axis=1, keepdims=True)
    while (long := choices.sum(axis=1) > longest_sequence(items)).any():
        choices[long] = np.maximum(choices[long] // 2, 1)
    return choices[even_cycle(items, choices)[1].argmin()]


def packed_offsets(items: np.ndarray, frequencies: np.ndarray, periods: int) -> np.ndarray:
    """Dobson's bin packing: frequent items first and long runs before short ones, each where the load stays lowest."""
    lengths = items[SETUP_TIME] + items[SHARE] * even_cycle(items, frequencies)[0] / frequencies
    loads, offsets = np.zeros(periods), np.zeros(len(frequencies), np.int64)
    for item in np.lexsort((-lengths, -frequencies)):
        by_offset = loads.reshape(frequencies[item], -1)
        offsets[item] = by_offset.max(axis=0).argmin()
        by_offset[:, offsets[item]] += lengths[item]
    return offsets
