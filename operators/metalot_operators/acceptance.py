"""Deciding whether a candidate that is worse by `worsening` replaces the current point."""

import numpy as np


def metropolis(worsening: np.ndarray, temperature: float, rng: np.random.Generator) -> np.ndarray:
    """Accept with probability exp(-worsening / temperature)."""
    return worsening <= temperature * rng.standard_exponential(len(worsening))


def threshold(worsening: np.ndarray, temperature: float, rng: np.random.Generator) -> np.ndarray:
    """Accept whatever is worse by no more than the temperature."""
    return worsening <= temperature


def greedy(worsening: np.ndarray, temperature: float, rng: np.random.Generator) -> np.ndarray:
    """Accept only what is no worse."""
    return worsening <= 0
