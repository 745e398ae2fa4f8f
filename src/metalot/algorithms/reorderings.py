"""Learning which way of reordering a permutation pays: inversion on tours, swap on assignments, and so on."""

import math

import numpy as np

from metalot_operators import mutation

_WAYS = (mutation.inversion, mutation.insertion, mutation.swap)
# No way's share falls much below this, so that it can show when it begins to pay.
_LEAST_SHARE = 0.08
# The record fades by a factor of e over this many successes, or that many trials.
_REMEMBERED, _REMEMBERED_TRIALS = 30, 3000


def fresh_record(ways: int = len(_WAYS)) -> np.ndarray:
    """A row of successes and a row of trials, with a column for each way."""
    return np.zeros((2, ways))


def choose(record: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """A way for each of `count` children, in ascending order. Those that succeed more often get more children."""
    successes, trials = record.tolist()
    merits = [((won + 1) / (tried + sum(trials) / 30 + 1)) ** 2 for won, tried in zip(successes, trials, strict=True)]
    shares = [_LEAST_SHARE + merit / sum(merits) for merit in merits]
    return np.arange(len(shares)).repeat(rng.multinomial(count, [share / sum(shares) for share in shares]))


def reorder(parents: np.ndarray, record: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A child of each parent, and the way in which it was made."""
    ways = choose(record, len(parents), rng)
    groups = np.split(parents, ways.searchsorted(range(1, len(_WAYS))))
    return np.concatenate([way(rows, rng) for way, rows in zip(_WAYS, groups, strict=True) if len(rows)]), ways


def learn(record: np.ndarray, ways: np.ndarray, succeeded: np.ndarray) -> None:
    """Enter which of the children did well."""
    successes = np.count_nonzero(succeeded)
    record *= math.exp(-successes / _REMEMBERED - len(ways) / _REMEMBERED_TRIALS)
    record[1] += np.bincount(ways, minlength=record.shape[1])
    if successes:
        record[0] += np.bincount(ways, succeeded, record.shape[1])
