"""The files of runs/examples beside annealing loops written by hand, and the default on plain permutation functions.

--data is a folder with tsplib, qaplib, taillard, gset and mknap in it, each with its optima.csv. Without it the
examples run on random instances, which shows their speed but no distance from a best known value.
"""

import csv
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import arguments, heading, row
from numba import njit

import metalot

EXAMPLES = Path(__file__).parents[1] / "examples"
sys.path.insert(0, str(EXAMPLES))
import assignment  # noqa: E402
import flow_shop  # noqa: E402
import hand_loops  # noqa: E402
import knapsack  # noqa: E402
import max_cut  # noqa: E402
import tour  # noqa: E402

SECONDS, SMALL_BUDGET = 10, 20_000
BY_HAND = {
    tour: hand_loops.anneal_tour,
    assignment: hand_loops.anneal_assignment,
    flow_shop: hand_loops.anneal_flow_shop,
    max_cut: hand_loops.anneal_max_cut,
    knapsack: hand_loops.anneal_knapsack,
}
# For each folder: the example, the ending of its files, and the column of best known values.
FOLDERS = {
    "tsplib": (tour, ".tsp", "optimum"),
    "qaplib": (assignment, ".dat", "best"),
    "taillard": (flow_shop, ".fsp", "best_known"),
    "gset": (max_cut, ".txt", "best_known"),
    "mknap": (knapsack, "", "chu_beasley_best"),
}
# Per cent from the best known value.
TARGETS = {"kroA200": 0.5, "pcb442": 1, "pr1002": 2, "tai50a": 1.5, "sko100a": 0.2, "G22": 0.068, "ta051": 2}
TARGETS |= {"10.250-00": 0.3, "10.250-10": 0.3, "10.250-20": 0.3}
FURTHER = ("lin318", "rat783", "tai50b", "tai100a", "G14", "G55", "ta041", "ta081", "10.250-05", "10.250-15")
WALKS = ("annealing", "late-acceptance", "tabu", "iterated-local-search", "vns", "memetic")


def load(data, name):
    """The example for an instance, its data and its best known value."""
    for folder, (example, ending, column) in FOLDERS.items():
        for line in csv.DictReader((data / folder / "optima.csv").read_text().splitlines()):
            if line.get("instance") == name:
                return example, example.read(data / folder / f"{name}{ending}"), int(line[column])
            if line.get("name") == name:
                return example, example.read(data / folder / line["file"], int(line["index"])), int(line[column])
    raise SystemExit(f"{data} has no instance {name}")


def random_instances():
    rng = np.random.default_rng(0)
    cities, weights = 10_000 * rng.random((200, 2)), rng.integers(1, 1000, (250, 10))
    edges = np.unique(np.sort(rng.integers(2000, size=(20_000, 2))), axis=0)
    edges = edges[edges[:, 0] != edges[:, 1]]
    ends, others = np.vstack([edges, edges[:, ::-1]])[np.argsort(edges.T.ravel())].T.copy()
    yield "200 cities", tour, np.linalg.norm(cities[:, None] - cities, axis=2).astype(np.int32)
    yield "50 facilities", assignment, tuple(rng.integers(100, size=(2, 50, 50)))
    yield "50 jobs", flow_shop, rng.integers(1, 100, (50, 20))
    yield "2,000 nodes", max_cut, (np.searchsorted(ends, np.arange(2001)), others, np.ones_like(others))
    yield "250 items", knapsack, (weights.sum(1) // 10 + rng.integers(500, size=250), weights, weights.sum(0) // 4)


def timed(work):
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def by_hand(example, instance, seconds):
    """The objective and the moves a second of a loop whose length a short trial has fitted to the time."""
    loop, moves = partial(BY_HAND[example], instance, seed=1), 10_000
    loop(moves)
    while (taken := timed(partial(loop, moves))[1]) < seconds / 40:
        moves *= 3
    moves = int(moves * seconds / taken)
    objective, taken = timed(partial(loop, moves))
    return objective, moves / taken


def dwave_cut(graph, seconds):
    from dwave.samplers import SimulatedAnnealingSampler

    firsts, others, weights = graph
    ends = np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))
    couplings = {(u, v): w for u, v, w in zip(ends.tolist(), others.tolist(), weights.tolist(), strict=True) if u < v}
    sample = partial(SimulatedAnnealingSampler().sample_ising, {}, couplings, seed=1)
    sweeps = int(20_000 * seconds / timed(partial(sample, num_sweeps=20_000))[1])
    return (sum(couplings.values()) - sample(num_sweeps=sweeps).first.energy) / 2


def example_row(name, example, instance, best=None, seconds=SECONDS):
    def shown(objective):
        return f"{objective:,.0f}" + (f" ({100 * abs(objective / best - 1):.2f} %)" if best else "")

    example.solve(instance, max_evaluations=1000)
    result = example.solve(instance, time_limit=seconds, seed=1)
    speed, (theirs, their_speed) = result.evaluations / result.seconds, by_hand(example, instance, seconds)
    peer = f"by hand {shown(theirs)}, {their_speed / 1e6:.1f} million"
    peer += f"; dwave-samplers {shown(dwave_cut(instance, seconds))}" if example is max_cut else ""
    close = name not in TARGETS or 100 * abs(result.objective / best - 1) <= TARGETS[name]
    target = (f"{TARGETS[name]} %, " if name in TARGETS else "") + "half the speed"
    measured = f"{shown(result.objective)}, {speed / 1e6:.1f} million moves a second"
    row(f"{name}, {seconds} s", target, measured, close and speed >= their_speed / 2, peer)


def climb(function, size, move, seed):
    """Take every random move that is no worse."""
    rng = np.random.default_rng(seed)
    x = rng.permutation(size)
    cost = function(x)
    for i, j in rng.integers(size, size=(SMALL_BUDGET - 1, 2)).tolist():
        trial, low, high = x.copy(), min(i, j), max(i, j) + 1
        if move == "swap":
            trial[i], trial[j] = x[j], x[i]
        elif move == "inversion":
            trial[low:high] = x[low:high][::-1]
        else:
            trial[i], trial[low + (i > j) : high - (i < j)], trial[j] = x[j], x[low + (i < j) : high - (i > j)], x[i]
        if (after := function(trial)) <= cost:
            x, cost = trial, after
    return cost


def plain_row(name, example, instance, best, seeds):
    """The search sees a plain function. It is compiled only to shorten the wait."""
    objective, move = {
        tour: (tour.length, "inversion"),
        assignment: (assignment.cost, "swap"),
        flow_shop: (flow_shop.makespan, "insertion"),
    }[example]
    compiled, args = njit(objective), instance if isinstance(instance, tuple) else (instance,)
    space = metalot.Permutation(len(args[0]))

    def function(x):
        return compiled(x, *args)

    def ours(method, seed):
        return metalot.minimize(function, space, method, seed=seed, max_evaluations=SMALL_BUDGET).objective

    def gap(search):
        return 100 * (np.mean([search(seed) for seed in range(seeds)]) / best - 1)

    auto, tabu, memetic = (gap(partial(ours, method)) for method in ("auto", "tabu", "memetic"))
    climber = gap(partial(climb, function, space.size, move))
    measured = f"{auto:.1f} %; `tabu` {tabu:.1f} %, `memetic` {memetic:.1f} %"
    peer = f"a climber by {move} {climber:.1f} %"
    row(f"{name}, 20,000 evaluations, {seeds} seeds", "no worse", measured, auto <= climber, peer)


def overhead_row():
    distances, length = next(random_instances())[2][:100, :100].copy(), njit(tour.length)

    def function(x):
        return length(x, distances)

    x, count = np.arange(100), 100_000
    function(x)
    own = timed(lambda: [function(x) for _ in range(count)])[1]
    search = partial(metalot.minimize, function, metalot.Permutation(100), seed=1, max_evaluations=count)
    costs = {method: 1e6 * (search(method).seconds - own) / count for method in WALKS}
    measured = ", ".join(f"`{method}` {cost:.1f}" for method, cost in costs.items())
    row("the engine's µs for each move of a plain function", "5", measured, max(costs.values()) <= 5)


def stopping_row():
    distances, pressed = next(random_instances())[2], []

    def press():
        pressed.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    tour.solve(distances, max_evaluations=1000)
    late = {"time limit": tour.solve(distances, time_limit=0.5).seconds - 0.5}
    for jobs in (1, 2):
        threading.Timer(0.5, press).start()
        tour.solve(distances, time_limit=60, jobs=jobs)
        late[f"Ctrl-C with `jobs={jobs}`"] = time.perf_counter() - pressed[-1]
    measured = ", ".join(f"{name} {1000 * seconds:.0f} ms" for name, seconds in late.items())
    row("the wait for a compiled search to stop", "50 ms", measured, max(late.values()) <= 0.05)


def compilation_row():
    """Fresh processes, which share a cache that is empty at first."""
    searches = {
        "tour": "np.ones((50, 50), np.int32)",
        "knapsack": "(np.ones(50, int), np.ones((50, 5), int), np.full(5, 9))",
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in searches:
            shutil.copy(EXAMPLES / f"{name}.py", folder)

        def seconds(name):
            code = f"import numpy as np, {name}; {name}.solve({searches[name]}, max_evaluations=1000)"
            settings = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": folder}, "capture_output": True}
            before = os.times().children_user
            subprocess.run([sys.executable, "-c", code], check=True, **settings)
            return os.times().children_user - before

        first, other, again = seconds("tour"), seconds("knapsack"), seconds("tour")
    measured = f"{first:.1f} s at first; then `knapsack.py` {other:.1f} s, and `tour.py` again {again:.1f} s"
    row("a whole process with a short search of `tour.py`", "10 s", measured, max(first, other) < 10)


def main():
    given = arguments(__doc__)
    heading()
    if given.data:
        for name in [*TARGETS, *FURTHER * given.full]:
            example_row(name, *load(given.data, name))
        for name in ("kroA100", "nug30", "tai50a", "ta021", "ta051"):
            plain_row(name, *load(given.data, name), seeds=30 if given.full else 10)
    else:
        for name, example, instance in random_instances():
            example_row(name, example, instance, seconds=2)
    overhead_row()
    stopping_row()
    compilation_row()


if __name__ == "__main__":
    main()
