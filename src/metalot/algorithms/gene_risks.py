"""Mutation of bits and choices that learns which genes are safe to change, and which have been tried enough.

A table has a column for each gene and two rows: the chance that a change of it does harm, and how often one has.
"""

import numpy as np

from metalot.spaces import Space
from metalot_operators.mutation import other_values

# Even a gene that never does harm counts as this risky.
_LEAST_RISK = 0.03
# A gene is drawn half as often after this many failures. Over that many a gene, they fade by a factor of e.
_PATIENCE, _REMEMBERED = 3.0, 100
_LONGEST_STRETCH = 6
# The strength from which a child is sure to change a risky gene.
_BOLD = 0.7
WAYS = _SCATTERED, _STRETCH, _EXCHANGE = range(3)


def fresh_table(size: int) -> np.ndarray:
    """The table before anything is known."""
    return np.array([np.full(size, 0.5), np.zeros(size)])


def change(
    children: np.ndarray,
    strengths: np.ndarray,
    ways: np.ndarray,
    table: np.ndarray,
    space: Space,
    rng: np.random.Generator,
) -> None:
    """Change copies of the parent in place, each in its way.

    A child changes scattered genes whose risks add up to its strength; or a stretch, which pays where neighbouring
    genes act together, as the periods of a plan do; or it exchanges two values, which pays under a capacity.
    """
    risks, parent = table[0] + _LEAST_RISK, children[0].copy()
    attention = 1 / (_PATIENCE + table[1])
    edges = (attention / risks).cumsum()
    # A strong child has one risky gene for certain, or many harmless ones would crowd those out.
    bold = strengths > _BOLD
    for_the_rest = (strengths - _BOLD * bold) * (edges[-1] / attention.sum())
    counts = np.minimum(for_the_rest + 0.3, space.size).astype(np.intp) + bold
    counts[(ways != _SCATTERED) | (counts == 0)] = 1
    rows, lasts = np.arange(len(children)).repeat(counts), counts.cumsum() - 1
    genes = _draw(edges, len(rows), rng)
    genes[lasts[bold]] = _draw((attention * risks).cumsum(), int(bold.sum()), rng)
    changed = np.zeros(children.shape, bool)
    changed[rows, genes] = True
    if len(rows := (ways == _STRETCH).nonzero()[0]):
        _mark_stretches(changed, rows, genes[lasts[rows]], rng)
    if space.kind == "binary":
        children ^= changed
    else:
        children[changed] = other_values(children[changed], 0, space.upper[changed.nonzero()[1]], rng)
    if len(rows := (ways == _EXCHANGE).nonzero()[0]):
        first = genes[lasts[rows]]
        partners = parent == children[rows, first][:, None]
        second = (partners * rng.random(partners.shape) ** (1 / attention / _PATIENCE)).argmax(axis=1)
        found = partners.any(axis=1)
        children[rows[found], second[found]] = parent[first[found]]


def _mark_stretches(changed: np.ndarray, rows: np.ndarray, genes: np.ndarray, rng: np.random.Generator) -> None:
    """A stretch runs either way from its gene. Both its ends change, and most of the genes between them."""
    draws = rng.random((len(rows), _LONGEST_STRETCH + 2))
    steps, last = np.arange(_LONGEST_STRETCH), 1 + (draws[:, :1] ** 1.5 * (_LONGEST_STRETCH - 1)).astype(np.intp)
    taken = (steps == last) | ((steps < last) & (draws[:, 2:] < 0.6))
    places = (genes[:, None] + np.where(draws[:, 1:2] < 0.5, steps, -steps)) % changed.shape[1]
    changed[rows[taken.nonzero()[0]], places[taken]] = True


def learn(table: np.ndarray, changed: np.ndarray, worse: np.ndarray, improved: np.ndarray) -> None:
    """The genes of a worse child share the blame by their risks, and those of an equal child are cleared."""
    risks, failures = table
    weights, suspects = risks + _LEAST_RISK, changed[worse].astype(float)
    shares = 1 / np.maximum(suspects @ weights, _LEAST_RISK)
    failures *= np.exp(-len(changed) / (_REMEMBERED * len(risks)))
    failures += (shares @ suspects) * weights
    # Squared, so that a gene is hardly blamed when others are as likely to be at fault.
    risks -= (1 - risks) * np.expm1(-1.5 * (shares**2 @ suspects) * weights**2)
    equal = worse == improved
    if equal.any():
        table *= 0.3 ** changed[equal].sum(axis=0)


def reopen(table: np.ndarray, changed: np.ndarray) -> None:
    """Once the parent has changed, the failures of those genes and of their neighbours say little."""
    genes = changed.nonzero()[0]
    table[1, np.concatenate([genes - 1, genes, (genes + 1) % len(changed)])] = 0


def _draw(edges: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return edges[:-1].searchsorted(rng.random(count) * edges[-1])
