"""Test problems with known optima: constrained ones from CEC2006 (Liang et al., 2006), and ones for small budgets."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import metalot
from metalot.spaces import Space


class Case(NamedTuple):
    space: Space
    function: Callable
    optimum: float
    constraints: Callable | None = None
    equalities: Callable | None = None


def g1_constraints(x):
    first, second = [0, 0, 1], [1, 2, 2]
    pairs = 2 * (x[first] + x[second]) + x[9:][first] + x[9:][second] - 10
    return np.concatenate([pairs, x[9:12] - 8 * x[:3], x[9:12] - 2 * x[3:9:2] - x[4:9:2]])


def g2(x):
    squares = np.cos(x) ** 2
    return -abs((squares**2).sum() - 2 * squares.prod()) / math.sqrt(np.arange(1, 21) @ x**2 + 1e-300)


def g5_equalities(x):
    a, b, c, d = x
    return [
        1000 * (math.sin(-c - 0.25) + math.sin(-d - 0.25)) + 894.8 - a,
        1000 * (math.sin(c - 0.25) + math.sin(c - d - 0.25)) + 894.8 - b,
        1000 * (math.sin(d - 0.25) + math.sin(d - c - 0.25)) + 1294.8,
    ]


def g7(x):
    rest = np.array([1, 4, 1, 2, 5, 7, 2, 1]) @ (x[2:] - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2
    return x[0] ** 2 + x[1] ** 2 + x[0] * x[1] - 14 * x[0] - 16 * x[1] + rest + 45


def g7_constraints(x):
    a, b, c, d, e, f, g, h, i, j = x.tolist()
    return [
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]


def g10_constraints(x):
    a, b, c, d, e, f, g, h = x.tolist()
    return [
        0.0025 * (d + f) - 1,
        0.0025 * (e + g - d) - 1,
        0.01 * (h - e) - 1,
        -a * f + 833.33252 * d + 100 * a - 83333.333,
        -b * g + 1250 * e + b * d - 1250 * d,
        -c * h + 1250000 + c * e - 2500 * e,
    ]


def vessel_cost(x):
    (shell, head), (radius, length) = 0.0625 * x["plates"], x["sizes"]
    return 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)


def vessel_constraints(x):
    (shell, head), (radius, length) = 0.0625 * x["plates"], x["sizes"]
    return [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - math.pi * radius**2 * (length + 4 / 3 * radius)]


Real = metalot.Real
CONSTRAINED = {
    "g1": Case(
        Real(0, [1] * 9 + [100] * 3 + [1]), lambda x: 5 * (x[:4] - x[:4] ** 2).sum() - x[4:].sum(), -15, g1_constraints
    ),
    "g2": Case(Real(0, 10, 20), g2, -0.8036191042, lambda x: [0.75 - x.prod(), x.sum() - 150]),
    "g3": Case(Real(0, 1, 10), lambda x: -1e5 * x.prod(), -1.0005001, equalities=lambda x: x @ x - 1),
    "g5": Case(
        Real([0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55]),
        lambda x: 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3,
        5126.4967140071,
        lambda x: [x[2] - x[3] - 0.55, x[3] - x[2] - 0.55],
        g5_equalities,
    ),
    "g6": Case(
        Real([13, 0], 100),
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        -6961.8138755802,
        lambda x: [100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2, (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81],
    ),
    "g7": Case(Real(-10, 10, 10), g7, 24.3062090681, g7_constraints),
    "g10": Case(
        Real([100, 1000, 1000] + [10] * 5, [10000] * 3 + [1000] * 5),
        lambda x: x[:3].sum(),
        7049.2480205286,
        g10_constraints,
    ),
    "g13": Case(
        Real([-2.3] * 2 + [-3.2] * 3, [2.3] * 2 + [3.2] * 3),
        lambda x: math.exp(x.prod()),
        0.053941514,
        equalities=lambda x: [x @ x - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1],
    ),
    "g15": Case(
        Real(0, 10, 3),
        lambda x: 1000 - x @ x - x[1] ** 2 - x[0] * (x[1] + x[2]),
        961.7150222899,
        equalities=lambda x: [x @ x - 25, x @ [8, 14, 7] - 56],
    ),
    "pressure vessel": Case(
        metalot.Mixed(plates=metalot.Integer(1, 99, 2), sizes=Real(10, 200, 2)),
        vessel_cost,
        6059.714335,
        vessel_constraints,
    ),
}

_HEIGHTS = np.array([1.0, 1.2, 3.0, 3.2])
_STEEPNESS = np.array(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
)
_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def hartmann(x):
    return -_HEIGHTS @ np.exp(-(_STEEPNESS * (x - _CENTRES) ** 2).sum(axis=1))


def training_loss(x):
    """Shaped like the tuning of a learner: the best rate depends on the optimiser, and the best depth on the width."""
    best_rate, handicap = {"sgd": (-1, 0.3), "adam": (-3, 0.0), "rmsprop": (-3.5, 0.15), "lion": (-4.5, 0.5)}[x["rule"]]
    rate = 1 - math.exp(-((math.log10(x["rate"][0]) - best_rate) ** 2) / 2)
    depth, width = x["shape"]
    shape = 0.02 * abs(depth - 2 - width / 8) + 0.3 * math.log(width / 24) ** 2
    activation = {"tanh": 0.2, "relu": 0.0, "gelu": 0.05}[x["activation"]]
    return handicap + rate + shape + activation + 2 * (x["dropout"][0] - 0.2) ** 2


EXPENSIVE = {
    "Hartmann-6": Case(Real(0, 1, 6), hartmann, -3.32237),
    "a mixed space of 6 genes": Case(
        metalot.Mixed(
            rule=metalot.Choice(["sgd", "adam", "rmsprop", "lion"]),
            activation=metalot.Choice(["tanh", "relu", "gelu"]),
            rate=Real(1e-6, 1, log=True),
            dropout=Real(0, 0.9),
            shape=metalot.Integer([1, 4], [12, 64]),
        ),
        training_loss,
        0.0,
    ),
}
