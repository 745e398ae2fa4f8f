"""Finding equal genomes quickly."""

from functools import cache

import numpy as np

# From this many rows on, a hash table beats sorting, and keeps the time linear.
_TABLE_FROM = 1024


def repeated_rows(population: np.ndarray) -> np.ndarray:
    """The rows that equal an earlier row, as far as a hash of at least 40 bits can tell."""
    keys = _hashes(population)
    return _by_sorting(keys) if len(keys) < _TABLE_FROM else _by_table(keys)


def _hashes(population: np.ndarray) -> np.ndarray:
    rows, length = population.shape
    if population.dtype == np.uint8:
        padded = np.zeros((rows, -(-length // 64) * 64), np.uint8)
        padded[:, :length] = population
        words = np.packbits(padded).view(np.int64).reshape(rows, -1)
    else:
        words = np.ascontiguousarray(population).view(np.int64)
    # Round floats differ only in their top bits, which a product alone would push out.
    return (words ^ (words >> 32)) @ _weights(words.shape[1])


def _by_sorting(keys: np.ndarray) -> np.ndarray:
    # With the row's number in the low bits, a plain sort does the work of a much slower stable argsort.
    low_bits = (1 << len(keys).bit_length()) - 1
    keys &= ~low_bits
    keys |= np.arange(len(keys))
    keys.sort()
    later = keys[1:]
    return later[(later ^ keys[:-1]).view(np.uint64) <= low_bits] & low_bits


def _by_table(keys: np.ndarray) -> np.ndarray:
    """The first row in a slot owns it. Only the few rows with another key than their slot's owner need sorting."""
    rows, bits = np.arange(len(keys)), len(keys).bit_length() + 1
    slots = (keys.view(np.uint64) >> (64 - bits)).view(np.int64)
    table = np.empty(1 << bits, np.int32)
    table[slots[::-1]] = rows[::-1]
    owners = table.take(slots)
    same = keys.take(owners) == keys
    displaced = np.flatnonzero(~same)
    return np.concatenate([np.flatnonzero(same & (owners != rows)), displaced[_by_sorting(keys[displaced])]])


@cache
def _weights(length: int) -> np.ndarray:
    return np.random.PCG64(0).random_raw(length).view(np.int64) | 1
