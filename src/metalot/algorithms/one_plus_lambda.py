"""A (1+λ) evolutionary algorithm that adjusts λ, the strength of its mutation, and which genes it changes."""

from dataclasses import dataclass

import numpy as np

from metalot.algorithms import gene_risks, reorderings
from metalot.algorithms.base import Algorithm, Batch, Size, State, empty
from metalot.algorithms.operator_choice import OperatorChoice, operator
from metalot.scores import best_row, better
from metalot.validation import Options

# λ halves on a success, and doubles over four failures: the one-fifth rule.
_FEWEST, _MOST, _GROWTH = 6.0, 24.0, 2**0.25
# The deviation of the children's log strength around the state's.
_SPREAD = 0.8
_MOST_MOVES = 6


class OnePlusLambdaOptions(Options):
    offspring: Size | None = None
    """Children a generation. By default there are 6 to 24: fewer after a success, and more after a failure."""
    move: OperatorChoice = None
    """The step that a child takes one or more times. By default the method learns which changes pay."""


@dataclass
class OnePlusLambdaState(State):
    offspring: float = _FEWEST
    log_strength: float = 0.0
    # For bits and choices, how the changes of each gene have fared.
    genes: np.ndarray = empty()
    # How each way of changing has fared: those of `gene_risks`, or for permutations those of `reorderings`.
    record: np.ndarray = empty()
    # The children that are out for evaluation: their log strengths, and their ways.
    strengths: np.ndarray = empty()
    ways: np.ndarray = empty()


class OnePlusLambda(Algorithm[OnePlusLambdaOptions, OnePlusLambdaState]):
    """self-adjusting (1+λ) evolutionary algorithm

    The best child replaces the parent unless it is worse. A child's strength is the number of moves that it takes.
    On bits and choices it is the number of harmful changes to expect, so that harmless genes change freely.
    """

    options_type = OnePlusLambdaOptions
    state_type = OnePlusLambdaState

    def prepare(self) -> None:
        self.move = operator("move", self.options.move, self.encoding)
        learns = self.options.move is None and not self.encoding.moves
        self.by_gene = learns and self.space.kind in ("binary", "choice")
        self.by_way = learns and self.space.kind == "permutation"

    def ask(self, fraction: float) -> Batch:
        state, count = self.state, self.options.offspring or int(self.state.offspring)
        if not self.started:
            return Batch(self.first_population(count))
        state.strengths = self.rng.normal(state.log_strength, _SPREAD, count)
        children, strengths = state.genomes.repeat(count, axis=0), np.exp(state.strengths)
        if not self.by_gene:
            return Batch(self._move(children, strengths))
        # A third are always scattered: however well the other ways have done, the last gains are single changes.
        state.ways = np.zeros(count, np.intp)
        state.ways[count // 3 :] = reorderings.choose(state.record, count - count // 3, self.rng)
        gene_risks.change(children, strengths, state.ways, state.genes, self.space, self.rng)
        return Batch(children)

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        if not self.started:
            state.genes = gene_risks.fresh_table(self.space.size)
            state.record = (
                reorderings.fresh_record(len(gene_risks.WAYS)) if self.by_gene else reorderings.fresh_record()
            )
            self.keep_best(genomes, scores, 1)
            return
        improved, worse = better(scores, state.scores), better(state.scores, scores)
        if self.by_gene:
            gene_risks.learn(state.genes, genomes != state.genomes, worse, improved)
        if self.by_gene or self.by_way:
            reorderings.learn(state.record, state.ways, improved)
        winner = best_row(scores)
        if improved[winner]:
            state.offspring = max(_FEWEST, state.offspring / 2)
            state.log_strength += 0.1 * (state.strengths[winner] - state.log_strength)
        else:
            state.offspring = min(_MOST, state.offspring * _GROWTH)
            # Failures bring the strength back to 1: soon from above, and from below after many single changes.
            sweeps = 2 if state.log_strength > 0 else 20
            state.log_strength *= np.exp(-len(genomes) / (sweeps * self.space.size + 1000 * self.by_way))
        if not worse[winner]:
            if self.by_gene:
                gene_risks.reopen(state.genes, genomes[winner] != state.genomes[0])
            state.genomes, state.scores = genomes[[winner]], scores[[winner]]

    def _move(self, children: np.ndarray, strengths: np.ndarray) -> np.ndarray:
        if self.by_way:
            children, self.state.ways = reorderings.reorder(children, self.state.record, self.rng)
        else:
            children = self.move(children, self.rng)
        for done in range(1, min(int(strengths.max() / 2) + 1, _MOST_MOVES)):
            again = strengths >= 2 * done
            children[again] = self.move(children[again], self.rng)
        return children
