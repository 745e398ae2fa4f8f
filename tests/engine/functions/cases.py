"""Every method on every space that it takes, with an objective that fits any space."""

import numpy as np

import metalot
from metalot.algorithms import ALGORITHMS

SPACES = {
    "binary": metalot.Binary(12),
    "integer": metalot.Integer([-3, 0, 2, 5], [3, 9, 2, 6]),
    "real": metalot.Real([-3, 0, 2, 5], [3, 9, 2, 6]),
    "permutation": metalot.Permutation(7),
    "choice": metalot.Choice([4, 0, 2, 1], size=5),
    "subset": metalot.Subset(12, 4),
    "mixed": metalot.Mixed(on=metalot.Binary(3), size=metalot.Real(0, 2, 2), order=metalot.Permutation(3)),
}
SINGLE_GENES = [
    metalot.Binary(1),
    metalot.Integer(0, 5),
    metalot.Real(0, 5),
    metalot.Real(1, 1),
    metalot.Permutation(1),
]
METHODS = [name for name in ALGORITHMS if not ALGORITHMS[name].multi_objective]
# A model is fitted for each point of these, so long runs of them take too long for a test.
SLOW = ["bayes"]
PAIRS = [(method, kind) for method in METHODS for kind in ALGORITHMS[method].spaces]


def flat(x):
    return np.concatenate(list(x.values())) if isinstance(x, dict) else np.asarray(x)


def bowl(x):
    genes = flat(x)
    return float(((genes - np.arange(len(genes)) % 3) ** 2) @ (1 + np.arange(len(genes))))


class Watched:
    """An objective that remembers every point and value."""

    def __init__(self, function=bowl):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        point = flat(x).copy()
        self.values.append(self.function(x))
        self.points.append(point)
        return self.values[-1]
