"""The moves are the documented ones, and the searches find good points."""

import itertools

import numpy as np
import pytest

import metalot
from metalot.plugin import Encoding, Instance, Landscape, Problem
from tests.engine.walks.landscapes import (
    WALKS,
    a_knapsack,
    a_tour,
    assignment,
    distances,
    flow_shop,
    max_cut,
    search,
    tour,
)


def moved(name, x, i, j=None):
    x = list(x)
    if name == "flip":
        x[i] = 1 - x[i]
    elif name == "assign":
        x[i] = j
    elif name == "swap":
        x[i], x[j] = x[j], x[i]
    elif name == "inversion":
        x[i : j + 1] = x[i : j + 1][::-1]
    else:
        x.insert(j, x.pop(i))
    return x


@pytest.mark.parametrize("method", ["annealing", "tabu", "vns"])
@pytest.mark.parametrize(
    ("space", "names"),
    [
        (metalot.Permutation(13), ["swap", "inversion", "insertion"]),
        (metalot.Permutation(2), ["swap", "inversion", "insertion"]),
        (metalot.Binary(13), ["flip", "swap", "inversion"]),
        (metalot.Binary(1), ["flip"]),
        (metalot.Integer(-2, 3, 3), ["assign", "insertion"]),
        (metalot.Integer(1, 1000, 4, log=True), ["assign"]),
        (metalot.Real(-1, 1, 3), ["assign"]),
        (metalot.Choice([5, -1, 2], size=6), ["assign", "swap"]),
        (metalot.Subset(12, 4), ["assign"]),
    ],
    ids=repr,
)
def test_each_move_does_what_its_delta_is_told(space, names, method):
    used = set()

    def cost(x):
        return float(np.sin(np.array(sorted(x) if space.kind == "subset" else x) * np.arange(1, len(x) + 1)).sum())

    def delta_of(name):
        def delta(x, i, *rest):
            used.add(name)
            assert name not in ("swap", "inversion") or i < rest[0]
            assert name != "assign" or space.kind == "real" or space.converts or rest[0] != x[i]
            return cost(moved(name, x, i, *rest)) - cost(x)

        return delta

    given = {"function": cost, "space": space, "deltas": {name: delta_of(name) for name in names}}
    result = search(given, method, max_evaluations=600)
    assert used == set(names) and result.objective == cost(result.x)
    space.genomes(result.x, "the result")


def test_swaps_from_a_start_keep_the_number_of_ones():
    values = np.random.default_rng(0).permutation(20)
    given = {"function": lambda x: x @ values, "space": metalot.Binary(20), "starts": np.arange(20) < 5}
    result = search(given, deltas={"swap": lambda x, i, j: (x[j] - x[i]) * (values[i] - values[j])})
    assert sorted(values[result.x == 1]) == [0, 1, 2, 3, 4]


def test_a_move_of_ones_own_can_be_the_only_one():
    def rotate(x, steps):
        x[:] = np.roll(x, steps)

    given = {"function": lambda x: x @ np.arange(8), "space": metalot.Permutation(8), "starts": np.arange(8)}
    result = search(given, "tabu", moves={"rotate": metalot.Move(rotate, [8])}, move="rotate", max_evaluations=200)
    assert list(result.x) == [4, 5, 6, 7, 0, 1, 2, 3]


def test_the_kind_of_move_that_succeeds_is_drawn_most():
    counts = dict.fromkeys(["inversion", "swap"], 0)

    def delta_of(name):
        def delta(x, i, j, distances):
            counts[name] += 1
            return tour.length(moved(name, x.tolist(), i, j), distances) - tour.length(x.tolist(), distances)

        return delta

    for seed in range(1, 5):  # a single short search may favour neither
        search(a_tour(50), deltas={name: delta_of(name) for name in counts}, max_evaluations=15_000, seed=seed)
    assert counts["inversion"] > 2 * counts["swap"]


@pytest.mark.parametrize("method", WALKS)
def test_every_walk_solves_a_small_tour_and_a_small_knapsack(method):
    given = a_tour(8)
    shortest = min(tour.length((0, *rest), *given["args"]) for rest in itertools.permutations(range(1, 8)))
    assert search(given, method, compile=True, max_evaluations=50_000).objective == shortest
    profits, weights, capacities = (given := a_knapsack(14))["args"]
    every = np.array(list(itertools.product((0, 1), repeat=14)))
    most = (every @ profits)[(every @ weights <= capacities).all(axis=1)].max()
    assert search(given, method, compile=True, max_evaluations=200_000).objective == most


def test_the_other_examples_solve_small_instances(tmp_path):
    rng, budget = np.random.default_rng(0), {"seed": 1, "max_evaluations": 20_000}
    orders = list(itertools.permutations(range(6)))
    (tmp_path / "qap").write_text(" ".join(map(str, [6, *rng.integers(20, size=72)])))
    matrices = assignment.read(tmp_path / "qap")
    assert assignment.solve(matrices, **budget).objective == min(assignment.cost(x, *matrices) for x in orders)
    np.savetxt(tmp_path / "shop", rng.integers(1, 50, (4, 6)), "%d", header="\n\n")
    times = flow_shop.read(tmp_path / "shop")
    assert flow_shop.solve(times, **budget).objective == min(flow_shop.makespan(x, times) for x in orders)
    edges = [(u, v, rng.integers(-3, 9)) for u, v in itertools.combinations(range(1, 9), 2)]
    np.savetxt(tmp_path / "graph", edges, "%d", header="8 28", comments="")
    cuts = (sum(w for u, v, w in edges if x[u - 1] != x[v - 1]) for x in itertools.product((0, 1), repeat=8))
    assert max_cut.solve(max_cut.read(tmp_path / "graph"), **budget).objective == max(cuts)


@pytest.mark.parametrize(("method", "allowed"), [("auto", 1.0), ("tabu", 1.03), ("memetic", 1.05)])
def test_a_plain_function_on_a_permutation_keeps_up_with_a_climber(method, allowed):
    matrix, budget, rng = distances(50), 6000, np.random.default_rng(0)

    def length(x):
        return matrix[x[:-1], x[1:]].sum() + matrix[x[-1], x[0]]

    def climb():
        best = length(x := rng.permutation(50))
        for i, j in np.sort(rng.integers(50, size=(budget, 2))):
            if (after := length(trial := np.array(moved("inversion", x, i, j)))) <= best:
                x, best = trial, after
        return best

    given = {"function": length, "space": metalot.Permutation(50), "max_evaluations": budget}
    ours = sum(search(given, method, seed=seed).objective for seed in range(4))
    assert ours <= allowed * sum(climb() for _ in range(4))


class TourEncoding(Encoding):
    releases_gil = True

    def __init__(self, **changes):
        given = a_tour()
        self.space, self.matrix, self.evaluated = given["space"], given["args"][0], 0
        self.landscape = Landscape(
            **{"objective": tour.length, "args": given["args"], "deltas": given["deltas"]} | changes
        )

    def evaluate(self, population):
        self.evaluated += len(population)
        return self.matrix[population, np.roll(population, 1, axis=1)].sum(axis=1)

    def decode(self, genome):
        return {"tour": genome}


def solve_with(encoding, method):
    class Tour(Problem):
        name = "tour"

        def encoding(self, options, run):
            return encoding

        def check(self, solution):
            return tour.length(solution["tour"], encoding.matrix)

    return metalot.solve(Tour(Instance()), method, seed=1, max_evaluations=100_000)


@pytest.mark.parametrize("method", ["search", "annealing", "tabu"])
def test_a_plugin_walks_compiled_on_its_landscape(method):
    result = solve_with(encoding := TourEncoding(), method)
    assert result.objective <= 1.01 * search(a_tour(), compile=True, max_evaluations=100_000).objective
    assert result.evaluations == 100_000 > 50 * encoding.evaluated


def test_a_plugins_landscape_is_checked():
    with pytest.raises(metalot.InputError, match="unknown move 'flip'"):
        solve_with(TourEncoding(deltas={"flip": tour.inversion}), "annealing")
    with pytest.raises(metalot.ObjectiveError, match="landscape must agree"):
        solve_with(TourEncoding(args=(distances(20, seed=1),)), "annealing")
