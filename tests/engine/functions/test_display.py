"""The tables and plots of a function's result."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import metalot


def test_each_gene_of_a_mixed_point_has_a_row():
    space = metalot.Mixed(rates=metalot.Real(0, 1, size=2), solver=metalot.Choice(["adam", "sgd"]))
    result = metalot.minimize(lambda x: x["solver"] == "adam", space, "random", max_evaluations=30, seed=1)
    table = result.tables()["Best point"]
    assert table == {"gene": ["rates[0]", "rates[1]", "solver"], "value": [*result.x["rates"], "sgd"]}


@pytest.mark.parametrize("objectives", [2, 4])
def test_a_front_has_a_row_and_a_mark_for_each_point(objectives):
    problem = metalot.FunctionProblem(
        lambda x: (x[0] - np.arange(objectives)) ** 2, metalot.Real(0, 3), objectives=objectives
    )
    result, figure = metalot.solve(problem, max_evaluations=60, seed=1), Figure()
    front = np.array(result.solution["front"])
    assert result.tables()["Pareto front"][f"objective {objectives}"] == front[:, -1].tolist()
    problem.plot(figure, result.solution)
    (axes,) = figure.axes
    assert len(axes.collections[0].get_offsets() if objectives == 2 else axes.lines) == len(front) > 1
