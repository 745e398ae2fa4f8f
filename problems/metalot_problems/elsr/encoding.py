"""The setups as a genome, with starts, moves and local improvement."""

from functools import partial

import numpy as np

from metalot import Binary, InputError
from metalot.errors import CheckError
from metalot.plugin import Encoding, Improved, Run, Solution
from metalot_operators.moves import flip_one
from metalot_problems._shared.moves import shift_setup
from metalot_problems.elsr.beam import beam_setups
from metalot_problems.elsr.capacity import open_missing_setups
from metalot_problems.elsr.decoders import DECODERS, DP, FLOW, GREEDY, OUTLETS, price, price_all, workspace
from metalot_problems.elsr.heuristics import RULES, rule_lots
from metalot_problems.elsr.improvement import descend
from metalot_problems.elsr.model import ReturnsInstance, plain_cost
from metalot_problems.elsr.network import CAPACITY, RETURNED, Network
from metalot_problems.elsr.options import SetupOptions
from metalot_problems.elsr.plans import sound_solution
from metalot_problems.elsr.programmes import starts_over_both_stocks

# One beam search for each, as a share of the mean demand.
_OVERDRAFTS = (0.0, 0.04, 0.12)
# Decoder steps between two looks at the clock, about 10 ms.
_STEPS = 1_000_000


class SetupEncoding(Encoding):
    releases_gil = True

    def __init__(self, instance: ReturnsInstance, network: Network, options: SetupOptions, run: Run) -> None:
        self.instance, self.network, self.periods = instance, network, network.periods
        self.beam_width, self.repairs = options.beam_width, options.repair
        self.decoder = DECODERS.get(options.decoder, GREEDY)
        if self.decoder == DP and (network.has_capacity or not network.spare_returns_stay):
            fields = "capacity" if network.has_capacity else "disposal or final_returns"
            raise InputError(f"the dp decoder, which thesis-ga uses, cannot honour {fields}")
        if self.decoder != FLOW and (network.has_capacity or not network.remaking_late_is_best):
            if options.decoder != "auto":
                cause = "A capacity breaks" if network.has_capacity else "These costs break"
                run.note(f"{cause} the assumptions of the {options.decoder} decoder, so flow was used.")
            self.decoder = FLOW
        if self.decoder == GREEDY and not network.spare_returns_stay:
            self.decoder = OUTLETS
        self.space = Binary(network.kinds * self.periods)
        self.shift_setup = partial(shift_setup, periods=self.periods)
        self.moves = (flip_one, self.shift_setup, self.shift_setup)
        self.crossover, self.mutation = self.swap_periods, self.mutate
        effort = {GREEDY: 1, OUTLETS: 2 + self.periods // 200}.get(self.decoder, 1 + self.periods // 8)
        self.chunk = max(1, _STEPS // (self.periods * effort))
        self.default_evaluations = min(4000 * self.periods, 300 * self.chunk)
        # A joint setup halves the genes. With a capacity, the starts do most of the work.
        if network.kinds == 1 or network.has_capacity:
            self.default_evaluations //= 4
        if self.periods <= 24:  # a population settles within a few generations there
            self.restart_after = 3
        self.run = run
        # A smaller cost is what remains when far larger ones cancel, so it is added up again from the plan.
        self.least_trusted = 1e7 * network.noise
        self.first_demand = int(np.argmax(network.demand > 0))

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        costs = self._holding_free(population) + self.network.constant
        for row in np.flatnonzero(costs < self.least_trusted):
            costs[row] = self._plain_cost(population[row])
        return costs

    def decode(self, genome: np.ndarray) -> Solution:
        return sound_solution(self.instance, self.network, self._lots(genome))

    def repaired_cost(self, genome: np.ndarray) -> float:
        """The holding-free cost of a genome, which is first repaired in place."""
        return float(self._holding_free(self._repaired(genome[None]))[0])

    def fair_cost(self) -> float:
        """The cost of a plan that is quickly found, for a bound to aim at."""
        return self.network.constant + self.repaired_cost(self._fair_plan())

    def _fair_plan(self) -> np.ndarray:
        network = self.network
        plans = [rule_lots(self.instance, network, RULES["silver-meal"])[:2] > 0]
        if network.has_capacity:
            # Repair turns the second into full lots, with remanufacturing whenever one has piled up.
            full = np.floor(network.data[RETURNED, :-1] / max(np.median(network.data[CAPACITY]), 1e-6 * network.flow))
            plans.append(np.array([np.zeros(self.periods), np.diff(full, prepend=0)]) > 0)
        elif network.kinds > 1:
            plans += beam_setups(network, 2, [0.0])
        genomes = [network.genome(plan) for plan in plans]
        return min([*genomes, np.ones_like(genomes[0])], key=self.repaired_cost)

    def _holding_free(self, population: np.ndarray) -> np.ndarray:
        return price_all(self.network.data, self.decoder, np.ascontiguousarray(population))

    def _plain_cost(self, genome: np.ndarray) -> float:
        try:
            return plain_cost(self.instance, self.network.solution(self._lots(genome)))
        except CheckError:  # decoding such a genome says what is wrong
            return self.least_trusted

    def _lots(self, genome: np.ndarray) -> np.ndarray:
        lots, reals, wholes = workspace(self.periods)
        price(self.network.data, self.decoder, np.ascontiguousarray(genome), lots, reals, wholes)
        return lots

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        plans = [rule_lots(self.instance, self.network, measure)[:2].ravel() > 0 for measure in RULES.values()]
        # The two extremes: never remanufacture, and never manufacture where the returns allow that.
        either, never = plans[0].reshape(2, -1).any(axis=0), np.zeros(self.periods, bool)
        plans += [np.concatenate([either, never]), np.concatenate([never, self.network.demand > 0])]
        best: list[np.ndarray] = []
        if self.beam_width and self.network.has_capacity:
            best = starts_over_both_stocks(
                self.network, self.repaired_cost, self._lots, self._fair_plan(), self.run.part(0.6)
            )
        elif self.beam_width:
            overdrafts = self.network.demand.mean() * np.array(_OVERDRAFTS)
            affordable = (each for each in overdrafts if not each or not self.run.expired())
            plans = beam_setups(self.network, self.beam_width, affordable) + plans
        disposals = (0, 1)[: 1 + (self.network.kinds == 3)]
        genomes = [self.network.genome(plan, disposal) for disposal in disposals for plan in plans]
        if self.network.has_capacity or not self.network.may_keep_returns:
            # With every setup open there is a plan if any exists, so that even the smallest budget finds one.
            genomes.insert(0, np.ones_like(genomes[0]))
        return np.array(best + genomes)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Each genome has its own density for each kind of setup, mostly a low one."""
        density = 0.03 + 0.9 * rng.random((count, self.network.kinds, 1)) ** 2
        return (rng.random((count, self.network.kinds, self.periods)) < density).reshape(count, -1).view(np.uint8)

    def repair(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._repaired(population) if self.repairs else population

    def _repaired(self, population: np.ndarray) -> np.ndarray:
        network, setups = self.network, population.reshape(len(population), -1, self.periods)
        if network.has_capacity:
            open_missing_setups(network.data, population)
        else:
            early = setups[:, :2, : self.first_demand + 1].max(axis=2) > 0
            can_remake = network.returns[: self.first_demand + 1].sum() >= network.demand[self.first_demand]
            population[~(early[:, 0] | (early[:, -1] & can_remake)), self.first_demand] = 1
        if not network.may_keep_returns and network.returns.any() and (network.kinds == 3 or not network.may_dispose):
            last = np.flatnonzero(network.returns)[-1]
            population[~setups[:, 1:, last:].any(axis=(1, 2)), last - self.periods] = 1
        return population

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        genome, budget = genome.copy(), min(max_evaluations, self.chunk or 1)
        cost, spent = descend(self.network.data, self.decoder, genome, int(rng.integers(len(genome))), budget)
        cost += self.network.constant
        return Improved(genome, self._plain_cost(genome) if cost < self.least_trusted else cost, spent)

    def mutate(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Shift a setup, and in half of the genomes flip a bit too."""
        shifted = self.shift_setup(population, rng)
        return np.where(rng.random((len(population), 1)) < 0.5, flip_one(shifted, rng), shifted)

    def swap_periods(self, mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The mother with every kind of setup from one stretch of the father's periods."""
        periods = np.arange(mothers.shape[1]) % self.periods
        cuts = rng.integers(self.periods + 1, size=(2, len(mothers), 1))
        return np.where((periods >= cuts[0]) != (periods >= cuts[1]), fathers, mothers)
