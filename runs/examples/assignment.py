"""The quadratic assignment problem. Usage: python assignment.py QAPLIB_FILE"""

import sys
from pathlib import Path

import numpy as np

import metalot


def cost(x, flows, distances):
    total = 0
    for i in range(len(x)):
        for j in range(len(x)):
            total += flows[i, j] * distances[x[i], x[j]]
    return total


def swap(x, i, j, flows, distances):
    a, b = x[i], x[j]
    change = (flows[i, i] - flows[j, j]) * (distances[b, b] - distances[a, a])
    change += (flows[i, j] - flows[j, i]) * (distances[b, a] - distances[a, b])
    for k in range(len(x)):
        if k != i and k != j:
            c = x[k]
            change += (flows[i, k] - flows[j, k]) * (distances[b, c] - distances[a, c])
            change += (flows[k, i] - flows[k, j]) * (distances[c, b] - distances[c, a])
    return change


def read(path):
    """The two matrices of a QAPLIB file."""
    size, *numbers = map(int, Path(path).read_text().split())
    return tuple(np.array(numbers[-2 * size * size :]).reshape(2, size, size))


def solve(matrices, **budget):
    space = metalot.Permutation(len(matrices[0]))
    return metalot.minimize(cost, space, args=matrices, compile=True, deltas={"swap": swap}, **budget)


if __name__ == "__main__":
    print(solve(read(sys.argv[1]), time_limit=10).objective)
