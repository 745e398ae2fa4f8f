"""Gene-pool optimal mixing in a population pyramid: P3 (Goldman and Punch, 2014).

Several genomes go up the pyramid side by side, as in den Besten, Thierens and Bosman (2016), so that each step is a
batch. They first climb to local optima. Then at each level they join its population, and try its members' values on
each group of linked genes. Those that improve go on to the next level.
"""

from dataclasses import dataclass, field

import numpy as np

from metalot.algorithms.base import Algorithm, Batch, Size, State, empty
from metalot.algorithms.duplicates import repeated_rows
from metalot.algorithms.linkage import MOST_COLUMNS, linked_groups
from metalot.errors import InputError
from metalot.scores import best_row, better
from metalot.validation import Options

MOST_GENES = MOST_COLUMNS // 2
_FIRST_WAVE, _LARGEST_WAVE = 8, 64
# A level forgets its oldest members beyond this many, which keeps time and memory flat in a long search.
_LEVEL_SIZE = 2000
# Donors are sought among this many members of a level.
_DONORS = 48
# The climb tries every other value of a gene that has no more than this many.
_MOST_SHIFTS = 8


class GomeaOptions(Options):
    population: Size | None = None
    """Genomes that go up the pyramid together. By default there are 8 at first, and up to 64 later."""


@dataclass
class GomeaState(State):
    """`genomes` holds the best so far, which mixes at every level too."""

    levels: list[np.ndarray] = field(default_factory=list)
    waves: int = 0
    # The genomes on their way up, and the level that they are at: -1 while they climb.
    wave: np.ndarray = empty()
    wave_scores: np.ndarray = empty()
    level: int = -1
    # The next trial or group, and the rows of the wave that are out for evaluation.
    step: int = 0
    asked: np.ndarray = empty()
    # Climbing: each genome's own order of the trials, and how many of them it has yet to fail in a row.
    trials: np.ndarray = empty()
    trials_left: np.ndarray = empty()
    # Mixing: the level's linkage tree, and which genomes it has improved.
    genes: np.ndarray = empty()
    groups: np.ndarray = empty()
    improved: np.ndarray = empty()


class Gomea(Algorithm[GomeaOptions, GomeaState]):
    """learns which genes belong together and mixes them as groups (GOMEA in a population pyramid)"""

    options_type = GomeaOptions
    state_type = GomeaState
    spaces = ("binary", "choice", "integer")

    def prepare(self) -> None:
        if self.space.size > MOST_GENES:
            raise InputError(f"gomea compares all pairs of genes, and takes at most {MOST_GENES}; use one-plus-lambda")
        self.lower = self.space.lower.astype(np.int64)
        self.values = self.space.upper - self.lower + 1
        shifts = [self._shifts(values) for values in self.values.tolist()]
        # A trial adds a shift to a gene, wrapping around at its bounds.
        self.trial_genes = np.repeat(np.arange(self.space.size), [len(own) for own in shifts])
        self.trial_shifts = np.array([shift for own in shifts for shift in own], np.int64)

    def ask(self, fraction: float) -> Batch:
        state = self.state
        while len(state.wave):
            genomes = self._climb() if state.level < 0 else self._mix()
            if len(genomes):
                return Batch(genomes)
            self._go_up()
        count = self.options.population or min(_FIRST_WAVE + state.waves, _LARGEST_WAVE)
        return Batch(self.encoding.sample(count, self.rng) if state.waves else self.first_population(count))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        best = best_row(scores)
        if not self.started or scores[best].tolist() <= state.scores[0].tolist():
            state.genomes, state.scores = genomes[[best]], scores[[best]]
        if not len(state.wave):
            self._begin_wave(genomes.copy(), scores.copy())
            return
        before = state.wave_scores[state.asked]
        gained, kept = better(scores, before), ~better(before, scores)
        rows = state.asked[kept]
        state.wave[rows], state.wave_scores[rows] = genomes[kept], scores[kept]
        if state.level < 0:
            state.trials_left[state.asked] -= 1
            state.trials_left[state.asked[gained]] = len(self.trial_genes) - (self.space.kind == "binary")
        else:
            state.improved[state.asked[gained]] = True

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        return (self.state.wave, self.state.wave_scores) if len(self.state.wave) else super().population()

    def _shifts(self, values: int) -> list[int]:
        if values <= _MOST_SHIFTS + 1:
            return list(range(1, values))
        if self.space.kind == "choice":
            return np.linspace(1, values - 1, min(values - 1, 4 * _MOST_SHIFTS)).astype(int).tolist()
        return [sign * 3**power for power in range(int(np.log(values - 1) / np.log(3)) + 1) for sign in (1, -1)]

    def _begin_wave(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state, trials = self.state, len(self.trial_genes)
        state.wave, state.wave_scores, state.waves = genomes, scores, state.waves + 1
        state.level, state.step = -1, 0
        state.trials = self.rng.permuted(np.tile(np.arange(trials, dtype=np.int32), (len(genomes), 1)), axis=1)
        state.trials_left = np.full(len(genomes), trials)

    def _climb(self) -> np.ndarray:
        """The next trial of each genome that is not yet a local optimum."""
        state = self.state
        state.asked = state.trials_left.nonzero()[0]
        genomes = state.wave[state.asked]
        if len(genomes):
            trials = state.trials[state.asked, state.step % len(self.trial_genes)]
            rows, genes = np.arange(len(genomes)), self.trial_genes[trials]
            lower = self.lower[genes]
            genomes[rows, genes] = (genomes[rows, genes] - lower + self.trial_shifts[trials]) % self.values[
                genes
            ] + lower
            state.step += 1
        return genomes

    def _mix(self) -> np.ndarray:
        """Each genome with the next group's genes from a donor that differs there; none once the groups are used up."""
        state, pool = self.state, self.state.levels[self.state.level]
        while state.step < len(state.groups):
            first, end = state.groups[state.step].tolist()
            state.step += 1
            genes = state.genes[first:end]
            donors = pool[self.rng.integers(len(pool), size=_DONORS)] if len(pool) > _DONORS else pool
            offered = donors[:, genes]
            differ = (state.wave[:, None, genes] != offered).any(axis=2)
            state.asked = differ.any(axis=1).nonzero()[0]
            if len(state.asked):
                chosen = (differ + self.rng.random(differ.shape)).argmax(axis=1)
                genomes = state.wave[state.asked]
                genomes[:, genes] = offered[chosen[state.asked]]
                return genomes
        return state.wave[:0]

    def _go_up(self) -> None:
        """Add what has improved to the next level, and mix the wave there. Above the top the wave ends."""
        state = self.state
        if state.level < 0:
            newcomers = state.wave
            state.wave = np.concatenate([state.wave, state.genomes])
            state.wave_scores = np.concatenate([state.wave_scores, state.scores])
        else:
            newcomers = state.wave[state.improved]
        state.level, state.step = state.level + 1, 0
        if state.level == len(state.levels):
            if not len(newcomers):
                state.wave = state.wave[:0]
                return
            state.levels.append(newcomers[:0])
        pool = np.concatenate([state.levels[state.level], newcomers])
        pool = state.levels[state.level] = np.delete(pool, repeated_rows(pool), axis=0)[-_LEVEL_SIZE:]
        state.genes, state.groups = linked_groups(pool, self.rng)
        state.improved = np.zeros(len(state.wave), bool)
