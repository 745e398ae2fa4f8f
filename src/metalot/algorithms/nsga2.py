import numpy as np

from metalot.algorithms.ga import BreedingOptions, BreedingType, GaStateType, GeneticAlgorithm


class Nsga2(GeneticAlgorithm[BreedingType, GaStateType]):
    """NSGA-II, for several objectives"""

    options_type = BreedingOptions
    multi_objective = True
    refreshes_repeats = True

    def keep_best(self, genomes: np.ndarray, scores: np.ndarray, count: int) -> None:
        kept = self.survivors(self.ranking(scores), count)
        self.state.genomes, self.state.scores = genomes[kept], scores[kept]

    def survivors(self, scores: np.ndarray, count: int) -> np.ndarray:
        """The best `count` rows, best first."""
        from metalot.pareto import survivors

        return survivors(scores, count)

    def selection_costs(self) -> np.ndarray:
        # The population is sorted by front and then by crowding.
        return np.arange(len(self.state.genomes), dtype=float)

    def emigrants(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return self.state.genomes[:count], self.state.scores[:count]
