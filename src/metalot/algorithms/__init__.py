"""Search methods, one a file. Each is ask/tell with explicit state; `metalot.search` runs the loop."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metalot.algorithms.base import Algorithm

_HOMES = {
    "portfolio": "portfolio:Portfolio",
    "ga": "ga:GeneticAlgorithm",
    "memetic": "memetic:Memetic",
    "gomea": "gomea:Gomea",
    "one-plus-lambda": "one_plus_lambda:OnePlusLambda",
    "de": "de:DifferentialEvolution",
    "lshade": "lshade:LShade",
    "cmaes": "cmaes:CmaEs",
    "pso": "pso:ParticleSwarm",
    "sqp": "sqp:Sqp",
    "bayes": "bayes:Bayes",
    "local-search": "local_search:LocalSearch",
    "iterated-local-search": "iterated_local_search:IteratedLocalSearch",
    "vns": "vns:VariableNeighbourhoodSearch",
    "annealing": "annealing:Annealing",
    "late-acceptance": "late_acceptance:LateAcceptance",
    "tabu": "tabu:Tabu",
    "random": "random_search:RandomSearch",
    "nsga2": "nsga2:Nsga2",
    "nsga3": "nsga3:Nsga3",
}


class _Bundled(Mapping[str, "type[Algorithm]"]):
    """The engine's algorithms by name. Each is imported when it is asked for, which keeps the start quick."""

    def __getitem__(self, name: str) -> "type[Algorithm]":
        module, _, kind = _HOMES[name].partition(":")
        return getattr(import_module(f"{__name__}.{module}"), kind)

    def __contains__(self, name: object) -> bool:
        return name in _HOMES

    def __iter__(self) -> Iterator[str]:
        return iter(_HOMES)

    def __len__(self) -> int:
        return len(_HOMES)

    def name_of(self, class_name: str) -> str | None:
        """The name of the algorithm whose class is called so."""
        return next((name for name, home in _HOMES.items() if home.endswith(f":{class_name}")), None)


ALGORITHMS = _Bundled()


def __getattr__(class_name: str) -> "type[Algorithm]":
    if class_name == "Algorithm":
        return import_module(f"{__name__}.base").Algorithm
    if name := ALGORITHMS.name_of(class_name):
        return ALGORITHMS[name]
    raise AttributeError(f"module '{__name__}' has no attribute '{class_name}'")
