import numpy as np
import pandas as pd
import pytest

import metalot

COSTS = {"setup": 500, "holding": 1}
MONTHS = pd.date_range("2024-01-01", periods=3, freq="MS")
WIDE = pd.DataFrame([[10, 0, 30], [4, 5, 6]], index=["A", "B"], columns=MONTHS)
LONG = WIDE.rename_axis(index="item", columns="month").stack().rename("demand")
FRAMES = {
    "wide": WIDE,
    "a column for each item": WIDE.T,
    "periods": WIDE.T.to_period("M"),
    "long": LONG.reset_index(),
    "long without zeros, shuffled": LONG[LONG > 0].reset_index().iloc[[1, 0, 4, 2, 3]],
    "a Series with two levels": LONG,
    "missing values": WIDE.replace(0, np.nan).astype("Int64"),
    "two levels of columns": LONG.to_frame().unstack(),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_a_dataframe_is_read_like_a_file(frame):
    items = metalot.load_items("els", frame, **COSTS)
    assert {name: item.instance.demand.tolist() for name, item in items.items()} == {"A": [10, 0, 30], "B": [4, 5, 6]}


@pytest.mark.parametrize("index", [["x", "y", "z"], ["Jan", "Feb", "Mar"], [1, 2, 3], [0, 1, 2], MONTHS], ids=str)
def test_series_are_paired_by_label(index):
    demand, setup = pd.Series([10, 20, 30], index), pd.Series([1, 2, 3], index)
    plan = metalot.load("els", demand=demand, setup=setup.iloc[[2, 0, 1]], holding=1).instance
    assert (plan.demand.tolist(), plan.setup.tolist()) == ([10, 20, 30], [1, 2, 3])
    other = setup.set_axis([*index[:2], index[2] + (index[2] - index[1]) if not isinstance(index[2], str) else "Apr"])
    with pytest.raises(metalot.InputError, match="has no value for"):
        metalot.load("els", demand=demand, setup=other, holding=1)


def test_a_dated_series_is_put_in_order_and_may_not_hide_a_gap():
    demand = pd.Series([1, 2, 4], pd.to_datetime(["2024-01-02", "2024-01-01", "2024-01-04"]))
    with pytest.raises(metalot.InputError, match="leaves a gap"):
        metalot.load("els", demand=demand, **COSTS)
    for problem in (
        metalot.load("els", demand=demand, period="day", **COSTS),
        metalot.load("els", demand, period="day", **COSTS),
    ):
        assert problem.instance.demand.tolist() == [2, 1, 0, 4]


def test_a_series_without_labels_is_a_list():
    for problem in (
        metalot.load("els", demand=pd.Series([1, 2, 4]), **COSTS),
        metalot.load("els", pd.Series([1, 2, 4]), **COSTS),
    ):
        assert (problem.instance.demand.tolist(), problem.instance.labels) == ([1, 2, 4], None)


def test_costs_by_item_come_from_a_series_or_a_joined_frame():
    setup = pd.Series({"B": 8, "C": 7, "A": 9}, name="setup")
    for keywords in ({"setup": setup}, {"join": setup.rename_axis("item")}, {"join": setup.to_frame()}):
        items = metalot.load_items("els", WIDE, holding=1, **keywords)
        assert [item.instance.setup[0] for item in items.values()] == [9, 8]
    family = metalot.load("jrp", demand=pd.Series({"A": 1, "B": 2}), setup=setup, holding=1, major_setup=1).instance
    assert (family.labels, family.setup.tolist()) == (["A", "B"], [9, 8])


def test_a_matrix_is_aligned_in_both_directions():
    capacity = pd.Series([70, 60, 50], MONTHS[::-1])
    shop = metalot.load("clsp", demand=WIDE, setup=pd.Series({"B": 8, "A": 9}), capacity=capacity, holding=1).instance
    assert (shop.setup.tolist(), shop.capacity.tolist(), shop.period_labels[0]) == ([9, 8], [50, 60, 70], "2024-01-01")


def test_values_with_units_need_no_table():
    plan = metalot.load("els", demand=[1, 2], labels=["Jan", "Feb"], setup="$5", unit=60, holding="20% a year").instance
    assert (plan.setup.tolist(), plan.holding.tolist()) == ([5, 5], pytest.approx([1, 1]))
    with pytest.raises(metalot.InputError, match="how long a period is"):
        metalot.load("els", demand=[1, 2], setup=5, holding="12 per year")


@pytest.mark.parametrize("weeks", [[1, 2, 3], ["W1", "W2", "W3"], MONTHS], ids=str)
def test_a_series_is_matched_with_a_tables_labels(weeks):
    table = pd.DataFrame({"period": weeks, "demand": [5, 6, 7]})
    setup = pd.Series([10, 20, 30], weeks).iloc[[2, 0, 1]]
    assert metalot.load("els", table, setup=setup, holding=1).instance.setup.tolist() == [10, 20, 30]


def test_a_series_of_other_items_is_not_taken_for_periods():
    with pytest.raises(metalot.InputError, match="item 'B': setup: has no value for this item"):
        metalot.load_items("els", WIDE, setup=pd.Series({"A": 1, "C": 2, "D": 3}), holding=1)
    family = pd.DataFrame({"item": ["A", "B"], "demand": [1, 2]})
    with pytest.raises(metalot.InputError, match="has no value for 'A', 'B'"):
        metalot.load("jrp", family, setup=pd.Series({"x": 1, "y": 2}), holding=1, major_setup=1)


def test_a_results_tables_are_dataframes():
    frames = metalot.solve(metalot.load("els", WIDE, item="A", **COSTS)).frames()
    assert frames["Plan"]["production"].tolist() == [40, 0, 0] and frames["Lots"]["quantity"].tolist() == [40]
