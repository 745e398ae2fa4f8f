"""Operations on whole stretches of genes. Python does them by slices; `native.py` has the loops for compiled code."""

import numpy as np

from metalot.walks.walker import Genes, Walker


def copy(target: Genes, source: Genes, size: int) -> None:
    target[:] = source


def reverse(genes: Genes, i: int, j: int) -> None:
    view = genes if j - i < 50 else genes.obj  # NumPy takes longer to begin, and less for each gene
    view[i : j + 1] = view[j : i - 1 if i else None : -1]


def shift(genes: Genes, i: int, j: int) -> None:
    """Close the gap at `i` and open one at `j`."""
    if i < j:
        genes[i:j] = genes[i + 1 : j + 1]
    else:
        genes[j + 1 : i + 1] = genes[j:i]


def locate(w: Walker, first: int, last: int) -> None:
    """Note where the items from `first` to `last` stand."""
    w.positions.obj.put(w.x.obj[first : last + 1], np.arange(first, last + 1))
