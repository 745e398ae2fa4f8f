"""Search methods, one a file. Each is ask/tell with explicit state; `metalot.search` runs the loop."""

from metalot.algorithms.annealing import Annealing
from metalot.algorithms.base import Algorithm
from metalot.algorithms.cmaes import CmaEs
from metalot.algorithms.de import DifferentialEvolution
from metalot.algorithms.ga import GeneticAlgorithm
from metalot.algorithms.iterated_local_search import IteratedLocalSearch
from metalot.algorithms.local_search import LocalSearch
from metalot.algorithms.memetic import Memetic
from metalot.algorithms.nsga2 import Nsga2
from metalot.algorithms.random_search import RandomSearch
from metalot.algorithms.tabu import Tabu
from metalot.algorithms.vns import VariableNeighbourhoodSearch

ALGORITHMS: dict[str, type[Algorithm]] = {
    "ga": GeneticAlgorithm,
    "memetic": Memetic,
    "de": DifferentialEvolution,
    "cmaes": CmaEs,
    "local-search": LocalSearch,
    "iterated-local-search": IteratedLocalSearch,
    "vns": VariableNeighbourhoodSearch,
    "annealing": Annealing,
    "tabu": Tabu,
    "random": RandomSearch,
    "nsga2": Nsga2,
}
