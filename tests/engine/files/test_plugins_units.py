"""What the reader does for a plugin's own fields, with and without a declared dimension."""

import pytest

from metalot.files.notes import Notes
from metalot.files.request import Hints
from metalot.files.tables import read_table
from metalot.plugin import Amount, Dimension, Instance, Series

TABLE = "Week,Orders,Curing (days)\n1,5,14\n2,6,14"


class Undeclared(Instance):
    orders: Series
    curing: Amount


class Declared(Undeclared):
    dimensions = {"curing": Dimension.TIME}


@pytest.mark.parametrize(("model", "curing", "told"), [(Declared, 2, "converted"), (Undeclared, 14, "as they stand")])
def test_only_a_declared_field_is_converted(model, curing, told):
    notes = Notes()
    values = read_table(TABLE, model, Hints(), {}, notes)[""].values
    assert (values["orders"].tolist(), values["curing"]) == ([5, 6], curing)
    assert told in "".join(notes.assumptions())
