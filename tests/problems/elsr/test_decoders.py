import numpy as np
import pytest

import metalot
from metalot.plugin import Run
from metalot_problems.elsr.model import cost_breakdown
from metalot_problems.elsr.options import SetupOptions
from tests.problems.elsr.reference import KINDS, random_problem, textbook


def decoded(problem, decoder, genome):
    """The cost with and without setups, or None if the decoder finds no plan."""
    encoding = problem.encoding(SetupOptions(decoder=decoder), Run())
    total = encoding.evaluate(genome[None])[0]
    if total == np.inf:
        return None
    parts = cost_breakdown(problem.instance, encoding.decode(genome))
    assert sum(parts.values()) == pytest.approx(total, abs=1e-7)
    return total, sum(cost for name, cost in parts.items() if "setups" not in name)


def cases(kind):
    rng = np.random.default_rng(1)
    for seed in range(40):
        problem = random_problem(seed, kind)
        for density in (0.3, 0.5, 0.8):
            genome = (rng.random(2 * problem.network.periods) < density).astype(np.uint8)
            yield problem, genome, textbook(problem.instance, genome)


@pytest.mark.parametrize("kind", KINDS)
def test_greedy_and_flow_equal_the_linear_programme(kind):
    for problem, genome, reference in cases(kind):
        for decoder in ("greedy", "flow"):
            found = decoded(problem, decoder, genome)
            assert (found is None) == (reference is None)
            assert found is None or found[1] == pytest.approx(reference[0], abs=1e-6)


@pytest.mark.parametrize("kind", ["whole", "fractions", "varying"])
def test_dp_equals_the_linear_programme_where_every_setup_produces(kind):
    """The programme presumes positive lots, so with idle setups it may cost more than the LP, and never less."""
    compared = 0
    for problem, genome, reference in cases(kind):
        found = decoded(problem, "dp", genome)
        assert found is None or found[1] >= reference[0] - 1e-6
        if reference is not None:
            used = (reference[1] > 1e-9).astype(np.uint8)
            # With free setups the programme has no reason to leave one of them idle.
            free = metalot.load("elsr", problem.instance.to_dict(), setup_manufacture=0, setup_remanufacture=0)
            assert decoded(free, "dp", used)[0] == pytest.approx(reference[0], abs=1e-6)
            compared += 1
    assert compared > 40


@pytest.mark.parametrize("decoder", ["greedy", "dp", "flow"])
@pytest.mark.parametrize(("holding", "cost", "remade"), [(2, 58, 12), (4, 60, 10)])
def test_example_7_11(decoder, holding, cost, remade):
    costs = {"setup_manufacture": 10, "setup_remanufacture": 10, "unit_manufacture": 1, "holding_return": 1}
    problem = metalot.load("elsr", demand=[10] * 3, returns=[6, 6, 0], holding_serviceable=holding, **costs)
    encoding, genome = problem.encoding(SetupOptions(decoder=decoder), Run()), np.uint8([1, 0, 1, 0, 1, 0])
    assert encoding.evaluate(genome[None])[0] == cost
    assert encoding.decode(genome)["remanufacture"].tolist() == [0, remade, 0]


def test_a_decoder_whose_assumptions_fail_is_replaced_with_a_note():
    problem = metalot.load("elsr", "example", holding_return=2)
    result = metalot.solve(problem, "ga", decoder="dp", seed=1, max_evaluations=200)
    assert "flow was used" in result.notes[0]
