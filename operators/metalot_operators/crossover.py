"""Making one child from each pair of parents."""

from dataclasses import dataclass

import numpy as np

from metalot_operators._shared import coin_flips, require, segments, within


def uniform(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each gene from either parent with equal probability."""
    return _mix(mothers, fathers, coin_flips(mothers.shape, rng))


def one_point(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mother's head and the father's tail."""
    rows, length = mothers.shape
    return _mix(mothers, fathers, np.arange(length) >= rng.integers(1, max(length, 2), size=(rows, 1)))


def two_point(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The mother with one stretch of the father."""
    return _mix(mothers, fathers, _stretch(mothers.shape, rng))


@dataclass(frozen=True, eq=False)
class Blend:
    """BLX-alpha: uniform on the parents' interval, widened by `alpha` on both sides."""

    lower: np.ndarray
    upper: np.ndarray
    alpha: float = 0.5

    def __post_init__(self) -> None:
        require(self.alpha >= 0, "alpha must not be negative")

    def __call__(self, mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        weights = rng.uniform(-self.alpha, 1 + self.alpha, mothers.shape)
        return within(mothers + weights * (fathers - mothers), self.lower, self.upper, mothers.dtype)


@dataclass(frozen=True, eq=False)
class SimulatedBinary:
    """SBX (Deb and Agrawal, 1995) on half the genes; a larger `eta` stays closer to the parents."""

    lower: np.ndarray
    upper: np.ndarray
    eta: float = 15.0

    def __post_init__(self) -> None:
        require(self.eta >= 0, "eta must not be negative")

    def __call__(self, mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        draws = rng.random(mothers.shape)
        spread = np.where(draws <= 0.5, 2 * draws, 0.5 / (1 - draws)) ** (1 / (self.eta + 1))
        side = np.where(coin_flips(mothers.shape, rng), 0.5, -0.5)
        crossed = (mothers + fathers) / 2 + side * spread * (fathers - mothers)
        children = np.where(coin_flips(mothers.shape, rng), crossed, mothers)
        return within(children, self.lower, self.upper, mothers.dtype)


def order(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """OX for permutations: a stretch of the mother stays, and the rest follows the father's order."""
    return _fill_in_order(mothers, fathers, _stretch(mothers.shape, rng))


def position(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For permutations: random positions of the mother stay, and the rest follows the father's order."""
    return _fill_in_order(mothers, fathers, coin_flips(mothers.shape, rng))


def partially_mapped(mothers: np.ndarray, fathers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """PMX for permutations: a stretch of the mother, and the father's genes mapped out of it."""
    kept = _stretch(mothers.shape, rng)
    places = np.argsort(mothers, axis=1)
    children = np.where(kept, mothers, fathers)
    rows, columns = np.nonzero(~kept)
    while len(rows):
        place = places[rows, children[rows, columns]]
        clash = kept[rows, place]
        rows, columns = rows[clash], columns[clash]
        children[rows, columns] = fathers[rows, place[clash]]
    return children


def _mix(mothers: np.ndarray, fathers: np.ndarray, from_father: np.ndarray) -> np.ndarray:
    if mothers.dtype == np.uint8:
        # Branch-free, and many times faster than np.where on a random mask.
        children = mothers ^ fathers
        children *= from_father.view(np.uint8)
        children ^= mothers
        return children
    return np.where(from_father, fathers, mothers)


def _stretch(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    first, last = segments((shape[0], shape[1] + 1), rng)
    columns = np.arange(shape[1])
    return (first <= columns) & (columns < last)


def _fill_in_order(mothers: np.ndarray, fathers: np.ndarray, kept: np.ndarray) -> np.ndarray:
    taken = np.empty_like(kept)
    np.put_along_axis(taken, mothers, kept, axis=1)
    children = mothers.copy()
    children[~kept] = fathers[~np.take_along_axis(taken, fathers, axis=1)]
    return children
