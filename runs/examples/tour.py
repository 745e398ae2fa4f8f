"""The travelling salesman problem. Usage: python tour.py TSPLIB_FILE"""

import sys
from pathlib import Path

import numpy as np

import metalot


def length(x, distances):
    total = 0
    for place in range(len(x)):
        total += distances[x[place - 1], x[place]]
    return total


def inversion(x, i, j, distances):
    if j - i == len(x) - 1:
        return 0
    before, first, last, after = x[i - 1], x[i], x[j], x[j + 1 - len(x)]
    return distances[before, last] + distances[first, after] - distances[before, first] - distances[last, after]


def insertion(x, i, j, distances):
    if abs(j - i) == len(x) - 1:
        return 0
    city, before, after = x[i], x[i - 1], x[i + 1 - len(x)]
    left, right = (x[j], x[j + 1 - len(x)]) if i < j else (x[j - 1], x[j])
    saved = distances[city, before] + distances[city, after] - distances[before, after]
    return distances[city, left] + distances[city, right] - distances[left, right] - saved


def read(path):
    """The distances of a TSPLIB file of type EUC_2D."""
    numbers = Path(path).read_text().split("NODE_COORD_SECTION")[1].replace("EOF", "").split()
    cities = np.array(numbers, float).reshape(-1, 3)[:, 1:]
    return (np.linalg.norm(cities[:, None] - cities, axis=2) + 0.5).astype(np.int32)


def solve(distances, **budget):
    deltas = {"inversion": inversion, "insertion": insertion}
    space = metalot.Permutation(len(distances))
    return metalot.minimize(length, space, args=(distances,), compile=True, deltas=deltas, **budget)


if __name__ == "__main__":
    print(solve(read(sys.argv[1]), time_limit=10).objective)
