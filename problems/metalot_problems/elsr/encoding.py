"""The setups as a genome, with starts, moves and local improvement."""

from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from metalot import Binary, InputError
from metalot.plugin import Encoding, Improved, Options, Run, Solution
from metalot_operators.moves import flip_one
from metalot_problems._shared.moves import shift_setup
from metalot_problems.elsr.beam import beam_setups
from metalot_problems.elsr.decoders import DECODERS, DP, FLOW, GREEDY, OUTLETS, price, price_all, workspace
from metalot_problems.elsr.heuristics import RULES, rule_lots
from metalot_problems.elsr.improvement import descend
from metalot_problems.elsr.model import ReturnsInstance
from metalot_problems.elsr.network import Network

BEAM_WIDTH = 64
# One beam search for each, as a share of the mean demand.
_OVERDRAFTS = (0.0, 0.04, 0.12)
# Decoder steps between two looks at the clock, about 10 ms.
_STEPS = 1_000_000


class SetupOptions(Options):
    decoder: Literal["auto", "greedy", "dp", "flow"] = "auto"
    """How lots follow from setups. Where the costs break the assumptions of greedy or dp, flow takes over."""
    beam_width: Annotated[int, Field(ge=0, le=256)] = 0
    """Partial plans that a beam search keeps for each period to build starts; 0 leaves it out."""
    repair: bool = True
    """Open a manufacturing setup for the first demand where no setup precedes it, and an outlet for the last
    returns where they may not stay."""


class SetupEncoding(Encoding):
    releases_gil = True

    def __init__(self, instance: ReturnsInstance, network: Network, options: SetupOptions, run: Run) -> None:
        self.instance, self.network, self.periods = instance, network, network.periods
        self.beam_width, self.repairs = options.beam_width, options.repair
        self.decoder = GREEDY if options.decoder == "auto" else DECODERS.index(options.decoder)
        if self.decoder == DP and not network.spare_returns_stay:
            raise InputError("the dp decoder, which thesis-ga uses, cannot honour disposal or final_returns")
        if self.decoder != FLOW and not network.remaking_late_is_best:
            if options.decoder != "auto":
                run.note(f"These costs break the assumptions of the {options.decoder} decoder, so flow was used.")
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
        if network.kinds == 1:  # half the genes, and no choice of process to make
            self.default_evaluations //= 4
        if self.periods <= 24:  # a population settles within a few generations there
            self.restart_after = 3
        self.run = run
        self.first_demand = int(np.argmax(network.demand > 0))

    def evaluate(self, population: np.ndarray) -> np.ndarray:
        return price_all(self.network.data, self.decoder, np.ascontiguousarray(population)) + self.network.constant

    def decode(self, genome: np.ndarray) -> Solution:
        lots, reals, wholes = workspace(self.periods)
        price(self.network.data, self.decoder, np.ascontiguousarray(genome), lots, reals, wholes)
        return self.network.solution(lots)

    def starts(self, rng: np.random.Generator) -> np.ndarray:
        plans = [rule_lots(self.instance, self.network, measure)[:2].ravel() > 0 for measure in RULES.values()]
        # The two extremes: never remanufacture, and never manufacture where the returns allow that.
        either, never = plans[0].reshape(2, -1).any(axis=0), np.zeros(self.periods, bool)
        plans += [np.concatenate([either, never]), np.concatenate([never, self.network.demand > 0])]
        overdrafts = self.network.demand.mean() * np.array(_OVERDRAFTS if self.beam_width else ())
        affordable = (each for each in overdrafts if not each or not self.run.expired())
        beam = [beam_setups(self.network.data, self.beam_width, overdraft) for overdraft in affordable]
        disposals = (0, 1)[: 1 + (self.network.kinds == 3)]
        genomes = [self.network.genome(plan, disposal) for disposal in disposals for plan in (*beam, *plans)]
        # With every setup open there is a plan if any exists, so that even the smallest budget finds one.
        return np.array(genomes if self.network.may_keep_returns else [np.ones_like(genomes[0]), *genomes])

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Each genome has its own density for each kind of setup, mostly a low one."""
        density = 0.03 + 0.9 * rng.random((count, self.network.kinds, 1)) ** 2
        return (rng.random((count, self.network.kinds, self.periods)) < density).reshape(count, -1).view(np.uint8)

    def repair(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.repairs:
            setups = population.reshape(len(population), -1, self.periods)
            early = setups[:, :2, : self.first_demand + 1].max(axis=2) > 0
            can_remake = self.network.returns[: self.first_demand + 1].sum() >= self.network.demand[self.first_demand]
            population[~(early[:, 0] | (early[:, -1] & can_remake)), self.first_demand] = 1
            if not self.network.may_keep_returns and self.network.returns.any():
                last = np.flatnonzero(self.network.returns)[-1]
                if self.network.kinds == 3 or not self.network.may_dispose:
                    population[~setups[:, 1:, last:].any(axis=(1, 2)), last - self.periods] = 1
        return population

    def improve(self, genome: np.ndarray, rng: np.random.Generator, max_evaluations: int) -> Improved:
        genome, budget = genome.copy(), min(max_evaluations, self.chunk or 1)
        cost, spent = descend(self.network.data, self.decoder, genome, int(rng.integers(len(genome))), budget)
        return Improved(genome, cost + self.network.constant, spent)

    def mutate(self, population: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Shift a setup, and in half of the genomes flip a bit too."""
        shifted = self.shift_setup(population, rng)
        return np.where(rng.random((len(population), 1)) < 0.5, flip_one(shifted, rng), shifted)

    def swap_periods(self, mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The mother with every kind of setup from one stretch of the father's periods."""
        periods = np.arange(mothers.shape[1]) % self.periods
        cuts = rng.integers(self.periods + 1, size=(2, len(mothers), 1))
        return np.where((periods >= cuts[0]) != (periods >= cuts[1]), fathers, mothers)
