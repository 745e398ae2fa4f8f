"""Finding equal genomes quickly."""

from functools import cache

import numpy as np


def repeated_rows(population: np.ndarray) -> np.ndarray:
    """The rows that equal an earlier row, as far as a hash of at least 40 bits can tell."""
    rows, length = population.shape
    if population.dtype == np.uint8:
        padded = np.zeros((rows, -(-length // 64) * 64), np.uint8)
        padded[:, :length] = population
        words = np.packbits(padded).view(np.int64).reshape(rows, -1)
    else:
        words = np.ascontiguousarray(population).view(np.int64)
    # Round floats differ only in their top bits, which a product alone would push out.
    keys = (words ^ (words >> 32)).dot(_weights(words.shape[1]))
    # With the row's number in the low bits, a plain sort does the work of a much slower stable argsort.
    low_bits = (1 << rows.bit_length()) - 1
    keys &= ~low_bits
    keys |= np.arange(rows)
    keys.sort()
    later = keys[1:]
    return later[(later ^ keys[:-1]).view(np.uint64) <= low_bits] & low_bits


@cache
def _weights(length: int) -> np.ndarray:
    return np.random.PCG64(0).random_raw(length).view(np.int64) | 1
