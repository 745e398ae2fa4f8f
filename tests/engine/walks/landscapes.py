"""Small problems with deltas. Tests share them, since each compiled one costs seconds on a cold cache."""

import sys
from pathlib import Path

import numpy as np

import metalot

sys.path.insert(0, str(Path(__file__).parents[3] / "runs" / "examples"))
import assignment
import flow_shop
import knapsack
import max_cut
import tour

__all__ = ["assignment", "flow_shop", "knapsack", "max_cut", "tour"]

WALKS = ("annealing", "late-acceptance", "tabu", "local-search", "iterated-local-search", "vns", "memetic")


def distances(count, seed=0):
    cities = 1000 * np.random.default_rng(seed).random((count, 2))
    return np.linalg.norm(cities[:, None] - cities, axis=2).astype(np.int32)


def goods(count, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 100, (count, 3))
    return weights.sum(axis=1) // 3 + rng.integers(50, size=count), weights, weights.sum(axis=0) // 3


def a_tour(count=20):
    deltas = {"inversion": tour.inversion, "insertion": tour.insertion}
    return {"function": tour.length, "space": metalot.Permutation(count), "args": (distances(count),), "deltas": deltas}


def a_knapsack(count=30):
    return {
        "function": knapsack.profit,
        "space": metalot.Binary(count),
        "sense": "max",
        "args": goods(count),
        "constraints": knapsack.overloads,
        "deltas": {"flip": knapsack.flip, "swap": knapsack.swap},
        "memory": metalot.Memory(knapsack.overloads, {"flip": knapsack.after_flip, "swap": knapsack.after_swap}),
    }


def profit_of_flip(x, i, profits, weights, capacities):
    return (1 - 2 * x[i]) * profits[i]


def a_knapsack_without_memory(count=30):
    """The loop finds the violation by itself, and prices a swap as two flips."""
    return a_knapsack(count) | {"deltas": {"flip": profit_of_flip}, "memory": None}


def loads_of(x, durations):
    loads = np.zeros(4, np.int64)
    for job in range(len(x)):
        loads[x[job]] += durations[job]
    return loads, np.zeros((2, 2))


def imbalance(x, durations):
    total = 0
    for load in loads_of(x, durations)[0]:
        total += load * load
    return total


def reassign(x, job, machine, durations, memory):
    """Wrong for a job's own machine, which the loop must therefore never propose."""
    return 2 * durations[job] * (memory[0][machine] - memory[0][x[job]] + durations[job])


def move_load(x, job, machine, durations, memory):
    memory[0][x[job]] -= durations[job]
    memory[0][machine] += durations[job]


def trade(x, i, j, k, durations):
    x[i], x[j] = x[j], k


def a_shop(count=15):
    """A choice, a memory of several arrays, and a move of its own with neither a delta nor an update."""
    return {
        "function": imbalance,
        "space": metalot.Choice(range(4), size=count),
        "args": (np.random.default_rng(0).integers(1, 1000, count),),
        "deltas": {"assign": reassign},
        "memory": metalot.Memory(loads_of, {"assign": move_load}),
        "moves": {"trade": metalot.Move(trade, (count, count, 4))},
    }


def search(problem, method="auto", **changes):
    given = {"seed": 1, "max_evaluations": 3000} | problem | changes
    return (metalot.maximize if given.pop("sense", "min") == "max" else metalot.minimize)(method=method, **given)


def path_of(result):
    """What two searches that took one path have in common."""
    return list(result.x), result.objective, result.evaluations, [(row[0], row[2]) for row in result.history]
