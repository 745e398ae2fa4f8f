"""Sampling and checking that several operators need."""

import numpy as np


def require(holds: bool, message: str) -> None:
    if not holds:
        raise ValueError(message)


def require_rate(rate: float | None) -> None:
    require(rate is None or 0 <= rate <= 1, "rate must lie between 0 and 1")


def coin_flips(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Fair booleans, 64 from each random word."""
    size = shape[0] * shape[1]
    words = rng.bit_generator.random_raw(size // 64 + 1)
    return np.unpackbits(words.view(np.uint8), count=size).view(np.bool_).reshape(shape)


def pick_genes(shape: tuple[int, ...], rate: float | None, rng: np.random.Generator) -> np.ndarray:
    """Flat indices of genes, each taken with probability `rate` (one a genome on average if None)."""
    rows, length = shape
    rate = min(0.5, 1 / length) if rate is None else rate
    if rate > 0.05:
        return np.flatnonzero(rng.random(rows * length) < rate)
    # At a low rate, drawing the positions beats drawing a number for every gene; repeats are negligible.
    count = rng.binomial(rows * length, rate)
    return (rng.random(count) * float(rows * length)).astype(np.intp)


def segments(shape: tuple[int, ...], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Columns of first and last positions, which differ wherever the genome has two genes."""
    rows, length = shape
    one = rng.integers(length, size=(rows, 1))
    other = (one + rng.integers(1, max(length, 2), size=(rows, 1))) % length
    return np.minimum(one, other), np.maximum(one, other)


def within(values: np.ndarray, lower: np.ndarray, upper: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Values clipped to their bounds, and rounded if the genes are whole."""
    return np.clip(values if dtype.kind == "f" else np.rint(values), lower, upper).astype(dtype, copy=False)


def other_values(genes: np.ndarray, lower: np.ndarray | int, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each whole gene, another value within its bounds, if it has one; all are equally likely."""
    shifts = 1 + (rng.random(len(genes)) * (upper - lower)).astype(np.int64)
    return lower + (genes - lower + shifts) % (upper - lower + 1)
