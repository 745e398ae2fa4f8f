"""The maximum cut of a graph, with the gain of each flip kept between moves. Usage: python max_cut.py GSET_FILE"""

import sys

import numpy as np

import metalot


def cut(x, firsts, others, weights):
    total = 0
    for node in range(len(x)):
        for edge in range(firsts[node], firsts[node + 1]):
            total += weights[edge] * (x[node] != x[others[edge]])
    return total // 2


def all_gains(x, firsts, others, weights):
    gains = np.zeros(len(x), np.int64)
    for node in range(len(x)):
        for edge in range(firsts[node], firsts[node + 1]):
            gains[node] += weights[edge] * (1 - 2 * (x[node] ^ x[others[edge]]))
    return gains


def gain(x, i, firsts, others, weights, gains):
    return gains[i]


def update_gains(x, i, firsts, others, weights, gains):
    gains[i] = -gains[i]
    for edge in range(firsts[i], firsts[i + 1]):
        gains[others[edge]] -= 2 * weights[edge] * (1 - 2 * (x[i] ^ x[others[edge]]))


def read(path):
    """A Gset file as adjacency lists: node v's edges are those from firsts[v] to firsts[v + 1]."""
    nodes = int(np.loadtxt(path, max_rows=1)[0])
    edges = np.loadtxt(path, np.int64, skiprows=1) - [1, 1, 0]
    edges = np.vstack([edges, edges[:, [1, 0, 2]]])
    ends, others, weights = edges[edges[:, 0].argsort()].T.copy()
    return np.searchsorted(ends, np.arange(nodes + 1)), others, weights


def solve(graph, **budget):
    memory = metalot.Memory(all_gains, {"flip": update_gains})
    space = metalot.Binary(len(graph[0]) - 1)
    return metalot.maximize(cut, space, args=graph, compile=True, deltas={"flip": gain}, memory=memory, **budget)


if __name__ == "__main__":
    print(solve(read(sys.argv[1]), time_limit=10).objective)
