"""Benchmark formats that are a stream of numbers."""

import pytest

from metalot import InputError
from metalot.plugin import Tokens


def read(text):
    tokens = Tokens(text)
    demand = tokens.take(tokens.count("the number of periods"), "demand")
    tokens.finish()
    return demand


def test_line_breaks_do_not_matter():
    assert read("3\n5 0\n\n2.5\n") == [5, 0, 2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3\n5 0", "the file ends in demand: expected 3 numbers, found 2"),
        ("3\n5 0\n\nx", "line 4: demand: 'x' is not a number"),
        ("2\n5 0\n7 8", "line 3: 2 values too many"),
        ("2.5\n5 0", "the number of periods must be a whole number from 1, not 2.5"),
        ("0\n", "must be a whole number from 1, not 0"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
