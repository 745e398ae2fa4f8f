"""Moves for worst cases, which are sparse, span many orders of size, repeat themselves and sit on thresholds."""

import math
from collections.abc import Callable
from random import Random

from metalot_problems.worst_case.lots import ABOVE, BELOW, ZERO

Genes = list[float]


class Moves:
    """Each move changes a list of genes in place. `smallest` is the least share worth drawing besides ε."""

    def __init__(self, random: Random, smallest: float) -> None:
        self._random, self._decades = random, math.log10(smallest)
        self._moves: list[Callable[[Genes], None]] = [
            *[self.redraw] * 3,
            *[self.shift] * 3,
            self.zero,
            self.fill_and_tip,
            self.fill_and_tip,
            self.scale,
            self.swap,
            self.repeat,
        ]

    def neighbour(self, genes: Genes) -> Genes:
        changed = genes.copy()
        while True:
            self._random.choice(self._moves)(changed)
            # Going on now and then crosses the valleys that no single move does.
            if changed != genes and self._random.random() < 0.7:
                return changed

    def fresh(self, periods: int) -> Genes:
        """A sparse block, repeated to the end."""
        density, length = periods ** -self._random.random(), 1 + self._below(periods)
        block = [self._gene() if self._random.random() < density else ZERO for _ in range(length)]
        return [self._gene(), *block * (1 + periods // length)][:periods]

    def redraw(self, genes: Genes) -> None:
        genes[self._below(len(genes))] = self._gene()

    def zero(self, genes: Genes) -> None:
        first, end = self._block(genes)
        genes[first:end] = [ZERO] * (end - first)

    def fill_and_tip(self, genes: Genes) -> None:
        """Load a lot as far as the rule allows, and end it in the next period."""
        first = self._below(len(genes))
        genes[first : first + 2] = [BELOW, ABOVE][: len(genes) - first]

    def scale(self, genes: Genes) -> None:
        """A step on a logarithmic scale, of a size that is itself drawn on one."""
        if shares := [period for period, gene in enumerate(genes) if gene > 0]:
            period = self._random.choice(shares)
            step = self._random.gauss(0, 10 ** self._random.uniform(-2.5, 0.3))
            genes[period] = min(1.0, genes[period] * math.exp(step))

    def swap(self, genes: Genes) -> None:
        first = self._below(len(genes))
        genes[first : first + 2] = genes[first : first + 2][::-1]

    def shift(self, genes: Genes) -> None:
        """Take a period out and put one in elsewhere, which shifts the block between them."""
        del genes[self._below(len(genes))]
        genes.insert(self._below(len(genes) + 1), ZERO if self._random.random() < 0.7 else self._gene())

    def repeat(self, genes: Genes) -> None:
        """Follow a block with one copy of itself, or with copies to the end."""
        first, end = self._block(genes)
        periods, copies = len(genes), 1 if self._random.random() < 0.5 else len(genes) // (end - first)
        genes[end:end] = genes[first:end] * copies
        del genes[periods:]

    def _gene(self) -> float:
        if self._random.random() < 0.12:
            return 10 ** (self._decades * self._random.random() ** 2)
        return self._random.choice((ZERO, ZERO, ZERO, BELOW, BELOW, ABOVE, ABOVE, ABOVE, 0.0, 1.0))

    def _block(self, genes: Genes) -> tuple[int, int]:
        first = self._below(len(genes))
        return first, first + 1 + self._below(1 + self._below(len(genes) - first))

    def _below(self, count: int) -> int:
        return int(self._random.random() * count)
