"""CMA-ES around its distribution (`gaussian.py`): bounds, whole genes, choices, constraints and restarts."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from metalot.algorithms.base import Algorithm, Batch, empty
from metalot.algorithms.gaussian import Gaussian, Rates, rates_for
from metalot.algorithms.relaxation import first_level, relaxed
from metalot.algorithms.unit_box import UnitBox
from metalot.errors import InputError
from metalot.scores import beats, order
from metalot.validation import Options

_MOST_GROWTH = 512
_MOST_NUMBERS = 2**23  # in a generation that a restart has grown
_DIAGONAL_ABOVE, _MOST_FULL = 100, 2000
# Within this distance of a bound, samples bend smoothly on to it. An optimum there then looks like any other.
_BEND = 0.05
_CHECK_EVERY = 5


class CmaEsOptions(Options):
    population: Annotated[int, Field(ge=4, le=100_000)] | None = None
    """Points a generation at first; by default 4 + 3 ln(genes)."""
    sigma: Annotated[float, Field(gt=0, le=1)] = 0.2
    """The first step size, as a share of each gene's range."""
    growth: Annotated[float, Field(ge=1, le=10)] = 2.0
    """The factor on the population at each restart (IPOP)."""
    covariance: Literal["auto", "full", "diagonal"] = "auto"
    """Whether to learn how genes depend on each other, or only their scales; `auto` is full up to 100 genes."""


@dataclass
class CmaEsState(Gaussian):
    """`genomes` holds the best of all restarts."""

    population: int = 0
    fraction: float = 0.0
    level: float = 0.0
    # The generation in hand: its noise, the steps made of that, and the moves from the mean that these became.
    noise: np.ndarray = empty()
    steps: np.ndarray = empty()
    moves: np.ndarray = empty()
    # The last generation that was evaluated.
    latest: np.ndarray = empty()
    latest_scores: np.ndarray = empty()
    # A ring of the latest generations: the best score and the median one, side by side.
    recent: np.ndarray = empty()
    # For each Choice gene, the chance of each option.
    chances: np.ndarray = empty()


class CmaEs(Algorithm[CmaEsOptions, CmaEsState]):
    """active CMA-ES with restarts that grow the population"""

    options_type = CmaEsOptions
    state_type = CmaEsState
    spaces = ("integer", "real", "mixed")
    migrates = False

    def prepare(self) -> None:
        box = self.box = UnitBox(self.space)
        self.choices = np.flatnonzero(box.choices)
        genes = np.flatnonzero(box.free & ~box.choices)
        self.genes = genes if len(genes) else np.zeros(1, int)
        self.size = len(self.genes)
        form = self.options.covariance
        self.diagonal = form == "diagonal" or (form == "auto" and self.size > _DIAGONAL_ABOVE)
        if not self.diagonal and self.size > _MOST_FULL:
            raise InputError(f"covariance: 'full' takes up to {_MOST_FULL:,} genes, not {self.size:,}; use 'diagonal'")
        whole, low, high = box.whole[self.genes], box.low[self.genes], box.high[self.genes]
        # The width of one value of each whole gene.
        self.cells = whole / box.width[self.genes] if whole.any() else None
        self.bend = np.where(whole, 1e-12, _BEND)
        self.mirrors, self.straight = (low - self.bend, high + self.bend), (low + self.bend, high - self.bend)

    @property
    def first_size(self) -> int:
        return self.options.population or math.ceil(usual_population(self.size) / self.jobs) * self.jobs

    def ask(self, fraction: float) -> Batch:
        state = self.state
        state.fraction = fraction
        if not self.started:
            return Batch(self._first_points())
        state.noise = self.rng.standard_normal((state.population, self.size))
        state.steps = state.shaped(state.noise)
        state.moves = state.sigma * state.steps
        if self.cells is not None:
            self._suit_whole_genes(self.cells)
        units = self._folded(state.mean + state.moves)
        if self.size < self.space.size or len(self.choices):
            units = self._with_other_genes(units)
        return Batch(self.box.genomes(units))

    def tell(self, genomes: np.ndarray, scores: np.ndarray) -> None:
        state = self.state
        state.latest, state.latest_scores = genomes, scores
        if not self.started:
            self.keep_best(genomes, scores, 1)
            state.level = first_level(scores)
            self._begin(self._unfolded(state.genomes[0]), self.first_size)
            return
        ranked = order(scores)
        if beats(scores[ranked[0]], state.scores):
            state.genomes, state.scores = genomes[ranked[:1]], scores[ranked[:1]]
        state.recent[state.generation % len(state.recent)] = scores[ranked[[0, len(ranked) // 2]]].ravel()
        eased = relaxed(scores, state.level, state.generation / self._generations_needed())
        ranked = ranked if eased is scores else order(eased)
        rates = self._rates()
        parents = ranked[: rates.parents]
        state.mean = state.mean + rates.weights[: rates.parents] @ state.moves[parents]
        state.adapt(state.noise[ranked], state.steps[ranked], rates)
        if len(self.choices):
            self._learn_choices(genomes[parents], rates)
        if state.generation % _CHECK_EVERY == 0 and (self._degenerate() or (eased is scores and self._spent())):
            self._restart()

    def population(self) -> tuple[np.ndarray, np.ndarray]:
        return (self.state.latest, self.state.latest_scores) if len(self.state.latest) else super().population()

    def resume(self, saved: dict[str, Any], format: int) -> CmaEsState:
        if format > 1:
            return super().resume(saved, format)
        # Format 1 holds a plain CMA-ES on all genes, whose centroid roams between mirrors at 0 and 1.
        self.state = state = CmaEsState(saved["genomes"], saved["scores"])
        if self.started:
            centroid = saved["centroid"][self.genes] % 2
            signs = np.where(centroid > 1, -1.0, 1.0)
            self._begin(1 - np.abs(centroid - 1), saved["population"])
            covariance = saved["C"][np.ix_(self.genes, self.genes)] * np.outer(signs, signs)
            state.covariance, state.sigma = covariance, saved["sigma"]
            state.shape_path, state.step_path = (signs * saved[path][self.genes] for path in ("pc", "ps"))
            state.decompose()
        return state

    def _first_points(self) -> np.ndarray:
        """With many genes, the centre of the box is nearer to almost any optimum than a random point is."""
        points = self.first_population(self.first_size)
        if self.size > _DIAGONAL_ABOVE and len(self.first_population(0)) < len(points):
            points[-1] = self.box.genomes(np.full((1, self.space.size), 0.5))[0]
        return points

    def _rates(self) -> Rates:
        return rates_for(self.size, self.state.population, self.state.diagonal)

    def _generations_needed(self) -> int:
        """About how long one run takes on a function with many valleys."""
        return 60 + 12 * self.size

    def _begin(self, mean: np.ndarray, population: int) -> None:
        state = self.state
        state.reset(mean, self.options.sigma, self.diagonal)
        state.population, state.recent = population, np.zeros((2 * (20 + 40 * self.size // population), 4))
        counts = self.space.upper[self.choices, None] + 1
        state.chances = (np.arange(counts.max(initial=0)) < counts) / counts

    def _restart(self) -> None:
        state = self.state
        most = min(_MOST_GROWTH * self.first_size, _MOST_NUMBERS // self.space.size)
        if self.budget:  # a population that cannot converge in what is left finds nothing
            most = min(most, int((1 - state.fraction) * self.budget / self._generations_needed()))
        population = max(self.first_size, min(int(state.population * self.options.growth), most))
        if self.encoding.noisy and not self._degenerate():
            # Noise has drowned the differences. More points see through it, from where the search has come to.
            sigma, chances = min(self.options.sigma, 2 * float(state.deviations().max())), state.chances
            self._begin(state.mean, max(population, state.population))
            state.sigma, state.chances = sigma, chances
        elif state.deviations().mean() > self.options.sigma / 4 and self.cells is None:
            # At this scale it sees no trend, so it looks closer around the best point.
            self._begin(self._unfolded(state.genomes[0]), self.first_size)
            state.sigma *= 10 ** self.rng.uniform(-2, -1)
        else:
            self._begin(self._unfolded(self.encoding.sample(1, self.rng)[0]), population)

    def _degenerate(self) -> bool:
        state = self.state
        longest, shortest = state.sigma * state.lengths.max(), state.sigma * state.lengths.min()
        return not (1e-13 < longest < 1e3 and longest < (1e14 if state.diagonal else 1e7) * shortest)

    def _spent(self) -> bool:
        """Whether this run has levelled out, has settled well above the best of all runs, or makes no headway."""
        state = self.state
        kept, window = len(state.recent), 10 + 30 * self.size // state.population
        if state.generation < window:
            return False
        latest = state.recent[(state.generation - 1 - np.arange(min(kept, state.generation))) % kept]
        # The costs count where this run has found a feasible point, and otherwise the violations.
        column = int((latest[:window, 0] == 0).any())
        bests = [row[column] for row in latest[:window].tolist() if not column or row[0] == 0]
        least, spread = min(bests), max(bests) - min(bests)
        behind = least - float(state.scores[0, column]) if column or state.scores[0, 0] else least
        # Progress also pauses while the covariance learns a narrow valley, so a long shape earns more patience.
        share = 0.0 if self.encoding.noisy else 0.05 * float(state.lengths.min() / state.lengths.max())
        if not spread > max(1e-12 * abs(least), share * behind):
            return True
        if state.generation < kept:
            return False
        newer, older = latest[: kept // 2], latest[kept // 2 :]
        return all(_median(newer[:, pair]) >= _median(older[:, pair]) for pair in (slice(2), slice(2, 4)))

    def _folded(self, samples: np.ndarray) -> np.ndarray:
        """The distribution roams freely. Mirrors just outside the bounds, and a bend, bring its samples into them."""
        (first, last), (low, high), bend = self.straight, self.mirrors, self.bend
        if not np.count_nonzero((samples < first) | (samples > last)):
            return samples
        samples = high - np.abs((samples - low) % (2 * (high - low)) - (high - low))
        return samples + (np.maximum(first - samples, 0) ** 2 - np.maximum(samples - last, 0) ** 2) / (4 * bend)

    def _unfolded(self, genome: np.ndarray) -> np.ndarray:
        units, (low, high), bend = self.box.units(genome)[self.genes], self.mirrors, self.bend
        above, below = np.maximum(units - low - bend, 0), np.maximum(high - bend - units, 0)
        units = np.where(above < bend, low + 2 * np.sqrt(bend * above), units)
        return np.where(below < bend, high - 2 * np.sqrt(bend * below), units)

    def _suit_whole_genes(self, cells: np.ndarray) -> None:
        """Keep whole genes from freezing, and move to the middle of a value that differs from the mean's.

        These are the lower bound and the integer centring of Marty et al. (2024).
        """
        state = self.state
        least = min(0.2, self._rates().mass / self.size) * cells
        moves = state.moves * np.maximum(1.0, least / np.maximum(state.deviations(), 1e-300))
        widths = np.where(cells > 0, cells, 1.0)
        reached = np.floor((state.mean + moves) / widths)
        changed = (cells > 0) & (reached != np.floor(state.mean / widths))
        state.moves = np.where(changed, (reached + 0.5) * widths - state.mean, moves)

    def _with_other_genes(self, units: np.ndarray) -> np.ndarray:
        """Whole rows, with the fixed genes and with choices drawn by their chances."""
        rows = np.zeros((len(units), self.space.size))
        rows[:, self.genes] = units
        draws = self.rng.random((len(units), len(self.choices), 1))
        options = (self.state.chances.cumsum(axis=1) < draws).sum(axis=2)
        rows[:, self.choices] = (options + 0.5) / self.box.width[self.choices]
        return rows

    def _learn_choices(self, parents: np.ndarray, rates: Rates) -> None:
        """Shift the chances towards the parents' options, and keep some for every option."""
        chances, count = self.state.chances, len(self.choices)
        taken = np.zeros_like(chances)
        np.add.at(taken, (np.arange(count), parents[:, self.choices].astype(int)), rates.weights[: rates.parents, None])
        exists = chances > 0
        rate = min(0.2, math.sqrt(rates.mass / exists.sum()) / 8)
        floor = exists / exists.sum(axis=1, keepdims=True) * min(0.15, 0.3 / count)
        chances = np.maximum(chances + rate * (taken - chances), floor) * exists
        self.state.chances = chances / chances.sum(axis=1, keepdims=True)


def usual_population(genes: int) -> int:
    return int(4 + 3 * math.log(genes))


def _median(scores: np.ndarray) -> list[float]:
    return scores[order(scores)[len(scores) // 2]].tolist()
