import operator
import random
from functools import partial

import numpy as np
import pytest
from deap import base, creator, gp, tools

import metalot
from tests.engine.functions.cases import SPACES, Watched

creator.create("Least", base.Fitness, weights=(-1.0,))
creator.create("Both", base.Fitness, weights=(1.0, -1.0))
creator.create("Tree", gp.PrimitiveTree, fitness=creator.Least)
creator.create("Bits", list, fitness=creator.Both)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("binary", {"crossover": tools.cxTwoPoint, "mutation": partial(tools.mutFlipBit, indpb=0.1)}),
        ("binary", {"crossover": tools.cxMessyOnePoint, "selection": tools.selRoulette}),
        ("permutation", {"crossover": "deap.cxOrdered", "mutation": {"name": "deap.mutShuffleIndexes", "indpb": 0.2}}),
        (
            "real",
            {"crossover": partial(tools.cxBlend, alpha=1), "selection": partial(tools.selTournament, tournsize=3)},
        ),
    ],
)
def test_deap_operators_are_seeded_and_confined(kind, options):
    state, runs = random.getstate(), [Watched(), Watched()]
    for watched in runs:
        metalot.minimize(watched, SPACES[kind], "ga", population=20, seed=1, max_evaluations=400, **options)
    assert runs[0].values == runs[1].values
    assert np.mean(runs[0].values[-50:]) < np.mean(runs[0].values[:20])
    assert np.array_equal(SPACES[kind].confine(np.array(runs[0].points)), runs[0].points)
    assert random.getstate() == state


def test_deap_crossover_on_a_single_gene():
    assert metalot.maximize(sum, metalot.Binary(1), crossover=tools.cxTwoPoint, max_evaluations=300).objective == 1


def test_a_gp_toolbox_keeps_budget_and_seed_on_any_number_of_workers():
    primitives = gp.PrimitiveSet("main", 1)
    for function in (operator.add, operator.mul, operator.sub):
        primitives.addPrimitive(function, 2)
    primitives.addEphemeralConstant("small", partial(random.randint, -1, 1))

    def error(tree):
        function = gp.compile(tree, primitives)
        return (sum((function(x) - x**3 - x) ** 2 for x in range(-3, 4)) + random.random() / 10,)

    toolbox = base.Toolbox()
    toolbox.register("expression", gp.genHalfAndHalf, pset=primitives, min_=1, max_=2)
    toolbox.register("individual", tools.initIterate, creator.Tree, toolbox.expression)
    toolbox.register("evaluate", error)
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register("mutate", gp.mutUniform, expr=toolbox.expression, pset=primitives)
    state = random.getstate()
    one, two = (metalot.run_toolbox(toolbox, seed=1, max_evaluations=1111, jobs=jobs) for jobs in (1, 2))
    assert random.getstate() == state
    assert (one.solution, one.objective, one.evaluations) == (two.solution, two.objective, 1111)
    assert error(one.x)[0] == pytest.approx(one.objective, abs=0.1)
    assert one.objective < one.history[0][2]


def test_a_toolbox_with_two_objectives_of_opposite_sense():
    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, creator.Bits, partial(random.randint, 0, 1), 6)
    toolbox.register("evaluate", lambda bits: (sum(bits[:3]), sum(bits)))
    toolbox.register("select", tools.selNSGA2)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.2)
    result = metalot.run_toolbox(toolbox, scheme="mu+lambda", population=20, seed=1, max_evaluations=600)
    assert result.solution["front"] == [[3, 3], [2, 2], [1, 1], [0, 0]]
