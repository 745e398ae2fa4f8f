"""DEAP scripts as people write them."""

import array
import json
import random
from functools import partial

import numpy as np
import pytest
from deap import algorithms, base, benchmarks, cma, creator, tools

import metalot
from metalot.pareto import hypervolume

creator.create("Most", base.Fitness, weights=(1.0,))
creator.create("Pair", base.Fitness, weights=(-1.0, -1.0))
creator.create("String", list, fitness=creator.Most)
creator.create("Vector", list, fitness=creator.Pair)


def make(**changes):
    toolbox = base.Toolbox()
    parts = {
        "individual": lambda: creator.String(random.randint(0, 1) for _ in range(40)),
        "evaluate": lambda bits: (sum(bits),),
        "select": partial(tools.selTournament, tournsize=3),
        "mate": tools.cxTwoPoint,
        "mutate": partial(tools.mutFlipBit, indpb=0.05),
    }
    for name, function in (parts | changes).items():
        if function:
            toolbox.register(name, function)
    return toolbox


def run(toolbox, **options):
    return metalot.run_toolbox(toolbox, **{"seed": 1, "population": 20, "max_evaluations": 130, **options})


class Design:
    def __init__(self):
        self.width, self.holes = random.random(), {3, 1}


@pytest.mark.parametrize(
    ("parent", "extra", "arguments", "shown"),
    [
        (list, {"strategy": [0.5]}, ([1, 2],), {"x": [1, 2], "attributes": {"strategy": [0.5]}}),
        (set, {}, ([10, 2],), {"x": [2, 10]}),
        (dict, {}, ({"a": [1], "b": 2},), {"x": {"a": [1], "b": 2}}),
        (np.ndarray, {}, ([[1, 2], [3, 4]],), {"x": [[1, 2], [3, 4]]}),
        (array.array, {"typecode": "d"}, ([1.5],), {"x": [1.5]}),
    ],
    ids=["list", "set", "dict", "ndarray", "array"],
)
def test_any_individual_comes_back_whole(parent, extra, arguments, shown):
    name = f"Whole{parent.__name__}"
    creator.create(name, parent, fitness=creator.Most, **({"typecode": "d"} if "typecode" in extra else {}))
    kind = getattr(creator, name)

    def individual():
        made = kind(*arguments)
        if "strategy" in extra:
            made.strategy = extra["strategy"]
        return made

    result = run(
        make(individual=individual, evaluate=lambda one: (7,), mate=lambda *two: two, mutate=lambda one: (one,))
    )
    assert type(result.x) is kind and result.x.fitness.values == (7,)
    assert json.loads(json.dumps(result.to_dict()))["solution"] == {**shown, "fitness": [7]}


def test_an_object_keeps_what_evaluate_leaves_on_it():
    creator.create("Plate", Design, fitness=creator.Most)

    def evaluate(plate):
        plate.area = plate.width**2
        return (plate.area,)

    result = run(
        make(individual=creator.Plate, evaluate=evaluate, mate=lambda *two: two, mutate=lambda _: creator.Plate())
    )
    assert result.solution["x"] == {"width": result.x.width, "holes": [1, 3], "area": result.objective}


def test_the_best_of_a_cut_generation_has_its_fitness_and_its_fame():
    counter, famous = iter(range(1000)), tools.HallOfFame(1, similar=lambda one, other: False)
    result = run(make(evaluate=lambda bits: (next(counter),)), max_evaluations=23, halloffame=famous)
    assert result.x.fitness.values == famous[0].fitness.values == (22,)


def test_stats_logbook_and_a_starting_population():
    stats = tools.MultiStatistics(
        fitness=tools.Statistics(lambda one: one.fitness.values[0]), size=tools.Statistics(len)
    )
    stats.register("max", max)
    starts = [creator.String([0] * 39 + [index % 2]) for index in range(12)]
    result = metalot.run_toolbox(make(individual=None), population=starts, generations=5, stats=stats, seed=1)
    assert result.logbook.select("gen") == list(range(6)) and sum(result.logbook.select("nevals")) == result.evaluations
    assert result.logbook.chapters["fitness"].select("max")[0] == 1 and "size" in str(result.logbook)
    assert len(result.population.x) == 12 and not starts[0].fitness.valid


def test_the_toolboxs_own_map_evaluates_each_generation():
    batches = []
    result = run(make(map=lambda function, items: batches.append(len(items)) or map(function, items)))
    assert sum(batches) == result.evaluations == 130 and result.solution == run(make()).solution


@pytest.mark.parametrize(
    "select", [tools.selNSGA2, partial(tools.selNSGA3, ref_points=tools.uniform_reference_points(2, 23))]
)
def test_a_pareto_selection_gets_its_own_loop_and_matches_deap(select):
    toolbox = make(
        individual=lambda: creator.Vector(random.random() for _ in range(6)),
        evaluate=benchmarks.zdt1,
        select=select,
        mate=partial(tools.cxSimulatedBinaryBounded, low=0, up=1, eta=20),
        mutate=partial(tools.mutPolynomialBounded, low=0, up=1, eta=20, indpb=1 / 6),
    )
    result = metalot.run_toolbox(toolbox, population=26, generations=60, seed=1, reference_point=[1.1, 1.1])
    random.seed(1)
    np.random.seed(1)  # noqa: NPY002  (selNSGA3 draws from it)
    theirs, _ = algorithms.eaMuPlusLambda(
        [toolbox.individual() for _ in range(26)], toolbox, 26, 26, 0.6, 0.4, 60, verbose=False
    )
    volume = hypervolume(np.array([one.fitness.values for one in theirs]), np.full(2, 1.1))
    assert result.objective > max(0.8, 0.99 * volume), "single runs of either differ by about a per cent"
    assert [list(one.fitness.values) for one in result.x] == result.solution["front"] == result.solution["fitness"]


def test_a_selection_that_keeps_everyone_gets_a_note():
    assert "selects nothing" in run(make(select=tools.selBest)).notes[0]
    assert run(make()).notes == []


STRATEGY = cma.Strategy([0, 0], 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"select": tools.selRoulette, "evaluate": lambda bits: (0,)}, "chose no individual"),
        ({"select": None, "generate": STRATEGY.generate, "update": STRATEGY.update}, "method='cmaes'"),
        ({"select": None, "particle": list, "update": print}, "method='pso'"),
        ({"mate": None, "mutate": None}, "method='de'"),
        ({"mutate": lambda y, a, b, c: y}, "method='de'"),
        ({"evaluate": lambda host, parasite: (0,)}, "co-evolution"),
        ({"mutate": tools.mutFlipBit}, "mutate must take just an individual"),
        ({"mate": None}, "register mate first"),
        ({"mate": lambda one, other: (one + other, other)}, "mate must return 2"),
        ({"individual": list}, "each have a fitness"),
    ],
)
def test_a_toolbox_that_cannot_run_is_told_why(changes, message):
    with pytest.raises(metalot.InputError, match=message):
        run(make(**changes))


def test_a_failing_operator_is_named_and_keeps_the_best():
    with pytest.raises(metalot.ObjectiveError, match=r"toolbox\.mutate failed with ZeroDivisionError") as caught:
        run(make(mutate=lambda one: 1 / 0), mutation_rate=1)
    assert caught.value.result.evaluations == 20 and len(caught.value.result.logbook) == 1


def test_rates_that_breed_nothing_end_the_run():
    with pytest.raises(metalot.InputError, match="no new individual"):
        run(make(), population=1, crossover_rate=1, mutation_rate=0)


def test_a_comma_scheme_without_extra_offspring_is_told_that_it_selects_nothing():
    toolbox = make(select=tools.selBest)
    assert "more offspring" in run(toolbox, scheme="mu,lambda").notes[0]
    assert not run(toolbox, scheme="mu,lambda", offspring=40).notes


def test_a_weight_of_zero_is_refused():
    creator.create("Idle", base.Fitness, weights=(1.0, 0.0))
    creator.create("Idler", list, fitness=creator.Idle)
    with pytest.raises(metalot.InputError, match="weight is 0"):
        run(make(individual=lambda: creator.Idler([0, 1])))
