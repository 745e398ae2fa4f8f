"""The makespan of a permutation flow shop, with no delta at all. Usage: python flow_shop.py TAILLARD_FILE"""

import sys

import numpy as np

import metalot


def makespan(x, times):
    free_at = np.zeros(times.shape[1], np.int64)
    for job in x:
        done = 0
        for machine in range(len(free_at)):
            done = max(done, free_at[machine]) + times[job, machine]
            free_at[machine] = done
    return free_at[-1]


def read(path):
    """The processing times of a file of Taillard's, a row for each job."""
    return np.loadtxt(path, np.int64, skiprows=3).T.copy()


def solve(times, **budget):
    return metalot.minimize(makespan, metalot.Permutation(len(times)), args=(times,), compile=True, **budget)


if __name__ == "__main__":
    print(solve(read(sys.argv[1]), time_limit=10).objective)
