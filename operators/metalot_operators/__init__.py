"""Search operators on NumPy arrays. A population has one genome a row, and no operator changes its input.

selection   (costs, count, rng) -> row indices; a lower cost is better
crossover   (mothers, fathers, rng) -> one child for each pair of rows
mutation    (population, rng) -> the changed population; a move is a small mutation
acceptance  (worsening, temperature, rng) -> which candidates replace the current points
"""

from collections.abc import Callable

import numpy as np

Selection = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]
Crossover = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]
Mutation = Callable[[np.ndarray, np.random.Generator], np.ndarray]
Acceptance = Callable[[np.ndarray, float, np.random.Generator], np.ndarray]
