import os

import numpy as np
import pytest

from metalot.algorithms import ALGORITHMS
from metalot.algorithms.base import Algorithm, Batch
from metalot.errors import InputError
from metalot.method_conformance import MethodConformance

# Walks take many steps on a small budget, and the model-based method thinks long about each point.
WALKS = ("local-search", "iterated-local-search", "vns", "annealing", "late-acceptance")
BUDGETS = {"bayes": 18, "portfolio": 45, "sqp": 60, "cmaes": 90, "one-plus-lambda": 90} | dict.fromkeys(WALKS, 40)
THOROUGH = "METALOT_CONFORMANCE_SCALE" in os.environ

for name in ALGORITHMS:
    settings = {"method": name, "evaluations": BUDGETS.get(name, MethodConformance.evaluations), "thorough": THOROUGH}
    globals()[f"Test_{name}"] = type(f"Test_{name}", (MethodConformance,), settings)


class Sound(Algorithm):
    """random pairs"""

    spaces = ("real",)

    def ask(self, fraction):
        return Batch(self.space.sample(2, self.rng) if self.started else self.first_population(2))

    def tell(self, genomes, scores):
        self.keep_best(genomes, scores, 1)


class Unseeded(Sound):
    def ask(self, fraction):
        return Batch(self.space.sample(2, np.random.default_rng()))


class Forgetful(Sound):
    asked = 0

    def ask(self, fraction):
        self.asked += 1
        return Batch(self.space.confine(self.space.sample(2, self.rng) / self.asked))


class Straying(Sound):
    spaces = ("integer",)

    def ask(self, fraction):
        return Batch(self.space.sample(2, self.rng) + 1)


@pytest.mark.parametrize(
    ("faulty", "test", "message"),
    [
        (Unseeded, "test_a_seed_alone_fixes_the_search", "draw only from self.rng"),
        (Unseeded, "test_it_begins_with_the_starts", "first_population"),
        (Forgetful, "test_a_checkpoint_resumes_exactly", "keep all that changes in self.state"),
        (Straying, "test_it_spends_its_budget_inside_the_space_and_returns_the_best_point", "lies outside"),
    ],
)
def test_the_suite_passes_a_sound_method_and_names_the_fault_of_another(faulty, test, message):
    sound, broken = (type("Suite", (MethodConformance,), {"method": method})() for method in (Sound, faulty))
    getattr(sound, test)()
    with pytest.raises((AssertionError, InputError), match=message):
        getattr(broken, test)()
