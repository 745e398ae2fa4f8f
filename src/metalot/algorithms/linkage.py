"""Learning which genes belong together, as the groups of a linkage tree (Thierens, 2010)."""

import numpy as np

# The tree compares all pairs of (gene, value), of which there may be this many.
MOST_COLUMNS = 4096
_MOST_VALUES = 8


def linked_groups(population: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """An order of the genes, and a row [first, end) in it for each group of two or more, the smallest first.

    Genes that the population cannot tell apart appear only as a whole group. Genes that never vary are left out.
    """
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    genes = rng.permutation(np.flatnonzero((population != population[0]).any(axis=0)))
    if len(genes) < 2:
        return genes, np.zeros((0, 2), np.intp)
    merges = linkage(squareform(_distances(population[:, genes]), checks=False), "average")
    sizes = [1] * len(genes) + merges[:, 3].astype(int).tolist()
    firsts, useful = [0] * len(sizes), np.array(sizes) > 1
    for node in reversed(range(len(genes), len(sizes))):
        left, right, distance, _ = merges[node - len(genes)].tolist()
        left, right = int(left), int(right)
        firsts[left], firsts[right] = firsts[node], firsts[node] + sizes[left]
        if distance < 1e-4:
            useful[left] = useful[right] = False
    # Taking all the genes from a donor would only copy it.
    useful[-1] = False
    groups = np.column_stack([firsts, np.add(firsts, sizes)])[rng.permutation(np.flatnonzero(useful))]
    return genes[np.argsort(firsts[: len(genes)])], groups[np.argsort(groups[:, 1] - groups[:, 0], kind="stable")]


def _distances(population: np.ndarray) -> np.ndarray:
    """For each pair of genes, the share of their joint entropy that is not mutual information."""
    count, size = population.shape
    codes = population if population.max() <= 1 and population.min() >= 0 else _codes(population)
    marks = [(codes == value).astype(np.float32) for value in range(int(codes.max()) + 1)]
    shares = np.arange(count + 1) / count
    entropy_terms = (-shares * np.log(np.maximum(shares, 1e-300))).astype(np.float32)
    joint = np.zeros((size, size), np.float32)
    for index, mark in enumerate(marks):
        for offset, other in enumerate(marks[index:]):
            terms = entropy_terms[(mark.T @ other).astype(np.intp)]
            joint += terms + terms.T if offset else terms
    own = joint.diagonal()
    return np.maximum(2 - (own[:, None] + own) / np.maximum(joint, 1e-9), 0)


def _codes(population: np.ndarray) -> np.ndarray:
    """Each gene's values as a few small numbers. Where it takes too many, neighbours share one."""
    ranked = population.argsort(axis=0)
    ascending = np.take_along_axis(population, ranked, axis=0)
    dense = np.cumsum(np.diff(ascending, axis=0, prepend=ascending[:1]) != 0, axis=0)
    most = min(_MOST_VALUES, MOST_COLUMNS // population.shape[1])
    codes = np.empty_like(dense)
    np.put_along_axis(codes, ranked, dense * most // np.maximum(dense[-1] + 1, most), axis=0)
    return codes
