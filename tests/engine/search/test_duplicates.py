import numpy as np
import pytest

from metalot.algorithms.duplicates import repeated_rows


@pytest.mark.parametrize("rows", [1, 7, 1023, 1024, 9000])
@pytest.mark.parametrize("length", [1, 12, 100])
@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float64])
def test_repeats_are_the_rows_after_the_first_of_their_kind(rows, length, dtype):
    rng = np.random.default_rng(rows)
    population = rng.integers(2, size=(rows, length)).astype(dtype)[rng.integers(rows, size=rows)]
    firsts = np.unique(population, axis=0, return_index=True)[1]
    assert sorted(repeated_rows(population)) == sorted(set(range(rows)) - set(firsts))
