"""Particle swarm optimisation, with the constriction constants of Clerc and Kennedy (2002)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, Share, State, empty
from metalot.algorithms.relaxation import first_level, relaxed
from metalot.algorithms.unit_box import UnitBox
from metalot.scores import better, has_settled, order
from metalot.validation import Options


class SwarmOptions(Options):
    population: Annotated[int, Field(ge=2, le=1_000_000)] = 30
    """Particles in the swarm."""
    inertia: Share = 0.7298
    """The share of its velocity that a particle keeps."""
    cognitive: Annotated[float, Field(ge=0, le=4)] = 1.4962
    """The pull towards the particle's own best point."""
    social: Annotated[float, Field(ge=0, le=4)] = 1.4962
    """The pull towards the best point among its neighbours."""
    topology: Literal["growing", "ring", "star"] = "growing"
    """Who its neighbours are: the two beside it, the whole swarm, or a ring that widens to that over the budget."""


@dataclass
class SwarmState(State):
    """`genomes` holds each particle's best point. Positions and velocities are in the unit box."""

    positions: np.ndarray = empty()
    velocities: np.ndarray = empty()
    level: float = 0.0
    fraction: float = 0.0


class ParticleSwarm(Algorithm[SwarmOptions, SwarmState]):
    """particle swarm, which begins anew once it has settled"""

    options_type = SwarmOptions
    state_type = SwarmState
    spaces = ("integer", "real", "mixed")

    def prepare(self) -> None:
        self.box = UnitBox(self.space)

    def ask(self, fraction: float) -> Batch:
        if self.started and has_settled(self.state.scores):
            self.state, self.seeds = SwarmState(), self.state.genomes[:0]
        state, options, box = self.state, self.options, self.box
        state.fraction = fraction
        if not self.started:
            return Batch(self.first_population(options.population))
        guides = state.genomes[self._guides()]
        own, social = self.rng.random((2, *state.positions.shape))
        velocities = options.inertia * state.velocities
        velocities += options.cognitive * own * (box.units(state.genomes) - state.positions)
        velocities += options.social * social * (box.units(guides) - state.positions)
        wanted = state.positions + velocities
        state.positions = np.minimum(np.maximum(wanted, box.low), box.high)
        # A particle bounces off a bound at half its speed, or the swarm would stick there.
        state.velocities = np.where(wanted == state.positions, velocities, -0.5 * velocities)
        genomes = box.genomes(state.positions)
        if box.choices.any():
            genomes = box.with_choices_from(np.where(own > social, state.genomes, guides), genomes, self.rng)
        return Batch(genomes)

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started:
            self.keep_best(genomes, scores, self.options.population)
            state.level, state.positions = first_level(scores), self.box.units(state.genomes)
            state.velocities = (self.box.units(self.space.sample(len(state.genomes), self.rng)) - state.positions) / 2
            return
        kept = ~better(self._eased(state.scores), self._eased(scores))
        state.genomes[kept], state.scores[kept] = genomes[kept], scores[kept]

    def immigrate(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        """Migrants replace the worst particles' best points. The rest keep their places in the ring."""
        state = self.state
        for row, genome, score in zip(order(state.scores)[::-1], genomes, scores, strict=False):
            if better(score, state.scores[row]):
                state.genomes[row], state.scores[row] = genome, score

    def _eased(self, scores: np.ndarray) -> np.ndarray:
        return relaxed(scores, self.state.level, self.state.fraction)

    def _guides(self) -> np.ndarray:
        """For each particle, the neighbour with the best point."""
        ranked = order(self._eased(self.state.scores))
        count = len(ranked)
        share = {"ring": 0.0, "star": 1.0, "growing": self.state.fraction}[self.options.topology]
        ranks, rows, reach = ranked.argsort(), np.arange(count), max(1, round(share * count / 2))
        # Each round takes the best of three windows, so the reach triples.
        covered = 0
        while covered < reach:
            shift = min(2 * covered + 1, reach - covered)
            ranks = np.minimum(ranks, np.minimum(ranks[rows - shift], ranks[(rows + shift) % count]))
            covered += shift
        return ranked[ranks]
