"""The multidimensional knapsack, with the loads kept between moves. Usage: python knapsack.py OR_LIBRARY_FILE"""

import sys
from pathlib import Path

import numpy as np

import metalot


def profit(x, profits, weights, capacities):
    return (x * profits).sum()


def overloads(x, profits, weights, capacities):
    """The constraints, and the memory too: each load less its capacity."""
    over = -capacities
    for item in range(len(x)):
        for k in range(len(over)):
            over[k] += x[item] * weights[item, k]
    return over


def flip(x, i, profits, weights, capacities, over):
    sign, violation = 1 - 2 * x[i], 0
    for k in range(len(over)):
        violation += max(over[k] + sign * weights[i, k], 0)
    return sign * profits[i], violation


def swap(x, i, j, profits, weights, capacities, over):
    sign, violation = x[j] - x[i], 0
    for k in range(len(over)):
        violation += max(over[k] + sign * (weights[i, k] - weights[j, k]), 0)
    return sign * (profits[i] - profits[j]), violation


def after_flip(x, i, profits, weights, capacities, over):
    for k in range(len(over)):
        over[k] += (1 - 2 * x[i]) * weights[i, k]


def after_swap(x, i, j, profits, weights, capacities, over):
    for k in range(len(over)):
        over[k] += (x[j] - x[i]) * (weights[i, k] - weights[j, k])


def read(path, index=0):
    """One instance from a file of Chu and Beasley's, whose instances are all of one size."""
    count, *numbers = map(int, Path(path).read_text().split())
    items, kinds, _, *numbers = np.reshape(numbers, (count, -1))[index]
    profits, weights, capacities = np.split(np.array(numbers), [items, -kinds])
    return profits, weights.reshape(kinds, items).T.copy(), capacities


def solve(data, **budget):
    return metalot.maximize(
        profit,
        metalot.Binary(len(data[0])),
        args=data,
        constraints=overloads,
        compile=True,
        deltas={"flip": flip, "swap": swap},
        memory=metalot.Memory(overloads, {"flip": after_flip, "swap": after_swap}),
        **budget,
    )


if __name__ == "__main__":
    print(solve(read(sys.argv[1]), time_limit=10).objective)
