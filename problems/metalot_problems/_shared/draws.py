"""Random numbers for instance generators."""

from typing import Any

import numpy as np


def log_uniform(rng: np.random.Generator, low: float, high: float, size: int | None = None) -> Any:
    return np.exp(rng.uniform(np.log(low), np.log(high), size)).round(2)
