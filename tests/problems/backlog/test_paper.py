"""The example of Grubbström (2013), against recomputed values."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import metalot
from metalot_problems.backlog.timing import time_batches


def solve(method="exact", **changes):
    return metalot.solve(metalot.load("backlog", "example", **changes), method, seed=1)


@pytest.mark.parametrize("method", ["exact", "search", "enumerate"])
@pytest.mark.parametrize(
    ("changes", "objective", "starts"),
    [
        ({}, 86.7053, [2.9893, 15.3049]),
        ({"setup_paid": "end"}, 104.6774, [2.9123, 15.1432]),
        ({"shortages": False}, 51.7895, [1.2, 12.4]),
        ({"objective": "average-cost"}, 104.9217, [2.92, 15.0333]),
        ({"objective": "average-cost", "shortages": False}, 179.4, [1.2, 12.4]),
    ],
)
def test_the_optimum_of_each_policy(method, changes, objective, starts):
    result = solve(method, **changes)
    assert result.objective == pytest.approx(objective, abs=1e-4)
    assert result.solution["starts"] == pytest.approx(starts, abs=1e-4)
    assert result.solution["quantities"] == [39, 29]
    assert result.sense == ("min" if "objective" in changes else "max")


@pytest.mark.parametrize(
    ("first", "last", "start", "npv"),
    [(1, 1, 2.987, 0.715), (1, 2, 2.660, 18.878), (2, 2, 4, -5.182), (3, 7, 6.366, 38.778), (1, 10, 4.626, 79.799)],
)
def test_cells_of_table_3(first, last, start, npv):
    data = metalot.load("backlog", "example").model.staircase
    shift, value = time_batches(data, first - 1, 10, data.setup, first)[last - first]
    assert shift + data.busy[first - 1] == pytest.approx(start, abs=1e-3)
    assert value * np.exp(-0.1 * data.anchors[first - 1]) == pytest.approx(npv, abs=1e-3)


def test_table_4_sets_the_policies_side_by_side():
    problem = metalot.load("backlog", "example")
    _, summary, no_shortage, _ = problem.tables(metalot.solve(problem, "policies").solution)
    assert summary.columns["NPV"] == pytest.approx([86.7053, 51.7895, 86.5804], abs=1e-4)
    assert no_shortage.columns["gain"] == pytest.approx([26.268, 8.648], abs=1e-3)
    assert no_shortage.columns["optimal delay"] == pytest.approx([1.8, 2.9], abs=0.02)
    baselines = [solve(name).objective for name in ("no-shortage", "average-cost")]
    assert baselines == pytest.approx(summary.columns["NPV"][1:])


def test_the_structures_behind_figures_14_to_18():
    problem = metalot.load("backlog", "example")
    solution = metalot.solve(problem, "enumerate").solution
    structures = solution["structures"]
    assert [sum(structures[name]["overlaps"]) for name in ("npv", "no-shortage", "average-cost")] == [378, 416, 368]
    assert (structures["batches"][-1], structures["npv"]["npv"][-1]) == (10, pytest.approx(-18.0088, abs=1e-4))
    figure = Figure()
    problem.plot(figure, solution)
    assert [sum(len(line.get_xdata()) for line in axes.lines) for axes in figure.axes].count(512) == 5


def test_overlapping_ramps_are_merged_and_do_not_loosen_the_bound():
    changes = {"times": [10, 11], "demand": [10, 10], "setup": 1}
    exact, search = solve(**changes), solve("search", **changes)
    assert (exact.objective, *exact.solution["starts"]) == pytest.approx((31.6922, 8.9220), abs=1e-4)
    assert (search.objective, search.bound) == pytest.approx((31.6922, 31.6922), abs=1e-4)
