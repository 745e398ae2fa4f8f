"""Simulated annealing written by hand in numba for each of the examples, with temperatures that suit its problem.

Each loop takes the data and a number of moves, and returns the best objective that it met.
"""

import sys
from pathlib import Path

import numpy as np
from numba import njit

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))
import assignment
import flow_shop
import max_cut
import tour

_STAGES = 1000
_length, _inversion = njit(tour.length), njit(tour.inversion, inline="always")
_cost, _swap = njit(assignment.cost), njit(assignment.swap)
_makespan = njit(flow_shop.makespan)
_cut, _all_gains, _update_gains = njit(max_cut.cut), njit(max_cut.all_gains), njit(max_cut.update_gains)


@njit(inline="always")
def _next(bits):
    """Xorshift, which is several times quicker than numba's own generator."""
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    return bits ^ (bits << np.uint64(17))


@njit(inline="always")
def _two_below(bits, count):
    return (np.int64(bits & np.uint64(0xFFFFFFFF)) * count) >> 32, (np.int64(bits >> np.uint64(32)) * count) >> 32


@njit(inline="always")
def _accepts(rise, temperature):
    return rise <= 0 or (rise < 12 * temperature and np.random.random() < np.exp(-rise / temperature))  # noqa: NPY002


@njit
def _begin(size, seed):
    np.random.seed(seed)  # noqa: NPY002
    return np.random.permutation(size), np.uint64(88172645463325252 + seed)  # noqa: NPY002


@njit
def anneal_tour(distances, moves, seed):
    x, bits = _begin(len(distances), seed)
    best = now = _length(x, distances)
    edge = distances.mean() / np.sqrt(len(x))
    for temperature in np.geomspace(edge, edge / 30, _STAGES):
        for _ in range(moves // _STAGES):
            bits = _next(bits)
            i, j = _two_below(bits, len(x))
            i, j = min(i, j), max(i, j)
            rise = _inversion(x, i, j, distances)
            if _accepts(rise, temperature):
                while i < j:
                    x[i], x[j], i, j = x[j], x[i], i + 1, j - 1
                now += rise
                best = min(best, now)
    return best


@njit
def anneal_assignment(matrices, moves, seed):
    flows, distances = matrices
    x, bits = _begin(len(flows), seed)
    best = now = _cost(x, flows, distances)
    typical = np.mean(np.array([abs(_swap(x, i, i + 1, flows, distances)) for i in range(len(x) - 1)]))
    for temperature in np.geomspace(typical / 4, typical / 50, _STAGES):
        for _ in range(moves // _STAGES):
            bits = _next(bits)
            i, j = _two_below(bits, len(x))
            rise = _swap(x, i, j, flows, distances)
            if _accepts(rise, temperature):
                x[i], x[j] = x[j], x[i]
                now += rise
                best = min(best, now)
    return best


@njit
def anneal_flow_shop(times, moves, seed):
    x, bits = _begin(len(times), seed)
    best = now = _makespan(x, times)
    trial = x.copy()
    for temperature in np.geomspace(times.mean() / 5, times.mean() / 50, _STAGES):
        for _ in range(moves // _STAGES):
            bits = _next(bits)
            i, j = _two_below(bits, len(x))
            for place in range(len(x)):
                trial[place] = x[place + (i <= place < j) - (j < place <= i)]
            trial[j] = x[i]
            after = _makespan(trial, times)
            if _accepts(after - now, temperature):
                x, trial, now, best = trial, x, after, min(best, after)
    return best


@njit
def anneal_max_cut(graph, moves, seed):
    x = _begin(len(graph[0]) - 1, seed)[0] % 2
    best = now = _cut(x, *graph)
    gains, spread = _all_gains(x, *graph), np.sqrt((graph[2] ** 2).sum() / len(x))
    for temperature in np.geomspace(0.6 * spread, 0.05 * spread, moves // len(x)):
        for i in range(len(x)):
            if _accepts(-gains[i], temperature):
                now += gains[i]
                _update_gains(x, i, *graph, gains)
                x[i] ^= 1
                best = max(best, now)
    return best


@njit
def anneal_knapsack(data, moves, seed):
    """Flips one item, or two where one is in and one out. An overload costs a fixed fine."""
    profits, weights, capacities = data
    x, bits, over = np.zeros(len(profits), np.int64), _begin(1, seed)[1], -capacities
    best = now = excess = 0
    fine = 0.2 * profits.mean() / weights.mean()
    for temperature in np.geomspace(profits.mean() / 15, profits.mean() / 50, _STAGES):
        for _ in range(moves // _STAGES):
            bits = _next(bits)
            i, j = _two_below(bits, len(x))
            one, other = 1 - 2 * x[i], x[i] - x[j]
            after = 0
            for k in range(len(over)):
                after += max(over[k] + one * weights[i, k] + other * weights[j, k], 0)
            gain = one * profits[i] + other * profits[j]
            if _accepts(fine * (after - excess) - gain, temperature):
                for k in range(len(over)):
                    over[k] += one * weights[i, k] + other * weights[j, k]
                x[i], x[j] = x[i] + one, x[j] + other
                now, excess = now + gain, after
                best = best if excess else max(best, now)
    return best
