"""Moves on genomes whose bits are setups."""

import numpy as np


def shift_setup(population: np.ndarray, rng: np.random.Generator, periods: int | None = None) -> np.ndarray:
    """Move one setup a period earlier or later. A genome may hold several kinds of setup, `periods` bits for each."""
    rows, periods = np.arange(len(population)), periods or population.shape[1]
    genes = (population + rng.random(population.shape)).argmax(axis=1)
    moved = np.clip(genes % periods + 2 * rng.integers(2, size=len(rows)) - 1, 0, periods - 1)
    neighbours = population.copy()
    neighbours[rows, genes] = 0
    neighbours[rows, genes - genes % periods + moved] = 1
    return neighbours
