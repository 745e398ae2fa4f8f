"""Finding equal genomes quickly."""

from functools import cache

import numpy as np


def fingerprints(population: np.ndarray) -> np.ndarray:
    """A 64-bit hash of each row."""
    rows, length = population.shape
    if population.dtype == np.uint8:
        packed = np.zeros((rows, -(-length // 64) * 8), np.uint8)
        packed[:, : -(-length // 8)] = np.packbits(population, axis=1)
        words = packed.view(np.uint64)
    else:
        words = np.ascontiguousarray(population).view(np.uint64)
    # Round floats differ only in their top bits, which a product alone would push out.
    return (words ^ (words >> np.uint64(32))) @ _weights(words.shape[1])


def repeats(prints: np.ndarray) -> np.ndarray:
    """Whether each fingerprint also occurs earlier."""
    ranked = prints.argsort()
    fresh = np.ones(len(prints), bool)
    fresh[1:] = prints[ranked[1:]] != prints[ranked[:-1]]
    repeated = np.ones(len(prints), bool)
    repeated[np.minimum.reduceat(ranked, np.flatnonzero(fresh))] = False
    return repeated


@cache
def _weights(length: int) -> np.ndarray:
    return np.random.PCG64(0).random_raw(length) | np.uint64(1)
