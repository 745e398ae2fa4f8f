"""Columns of ERP exports that look like fields, and units that stand elsewhere than in a heading."""

import openpyxl
import pandas as pd
import pytest

import metalot
from tests.engine.files.rows import COSTS, text


@pytest.mark.parametrize(
    ("cells", "holding"), [("1001 1002", 9), ("01 02", 9), ("12 14", 9), ("1 2", 1), ("12.5 14", 12.5)]
)
def test_storage_is_a_cost_unless_it_holds_location_numbers(read, cells, holding):
    rows = "Item,Storage,Jan,Feb / A,{},1,2 / B,{},3,4".format(*cells.split())
    if holding == 9:
        with pytest.raises(metalot.InputError, match="'holding' is missing"):
            read(text(rows), setup=1)
        rows += " / / Holding cost,9"
    assert read(text(rows), setup=1)["A"].holding[0] == holding


def test_a_count_of_backorders_does_not_displace_the_service_level(read):
    rows = "Item,Demand,Std dev,Lead time,Backorders,Service level / A,100,20,2,35,95%"
    instance = read(text(rows), "rq-normal", **COSTS)["A"]
    assert (instance.backorder, instance.cycle_service) == (None, 0.95)


@pytest.mark.parametrize(
    "rows",
    [
        "Week,Sales order,Qty / 1,70001,10 / 2,70002,20",
        "Week,Qty,Cancelled / 1,10,N / 1,4,Y / 2,20,N",
        "Week,Qty,Line status / 1,10,Open / 1,4,Cancelled by customer / 2,20,Partly cancelled",
        "Week,Qty,Document type / 1,14,Invoice / 1,-4,Credit note / 2,20,Invoice",
    ],
)
def test_the_lines_of_a_log_that_count(read, rows):
    assert read(text(rows), period="week", **COSTS)[""].demand.tolist() == [10, 20]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Week,Movement type,Quantity / 1,261,10- / 2,261,20-", "must be a number, not '10-'"),
        ("Week,Order,Net value / 1,70001,10.5 / 2,70002,7", "no heading means demand"),
        ("Month,Sales YTD / Jan,10 / Feb,30", "no heading means demand"),
    ],
)
def test_other_numbers_do_not_stand_in_for_the_demand(read, rows, message):
    with pytest.raises(metalot.InputError, match=message):
        read(text(rows), **COSTS)


@pytest.mark.parametrize("price", ["Unit cost", "Price"])
def test_a_price_is_for_its_price_unit(read, price):
    items = read(text(f"Item,{price},Price unit,Holding,Jan,Feb / A,250,100,2%,1,2 / B,4,1,2%,3,4"), setup=1)
    assert [item.holding[0] for item in items.values()] == pytest.approx([0.05, 0.08])


@pytest.mark.parametrize("gap", ["", " /"])
def test_a_row_under_the_periods_follows_their_order(read, gap):
    rows = f"Item,Setup,Mar-25,Feb-25,Jan-25 / A,9,3,2,1 / B,9,3,2,1{gap} / Capacity,,30,20,10"
    assert read(text(rows), "clsp", holding=1)[""].capacity.tolist() == [10, 20, 30]


@pytest.mark.parametrize("heading", ["Capacity (h/week)", "Capacity per week (h)", "Weekly capacity (hours)"])
def test_a_weekly_capacity_beside_months(read, heading):
    rows = f"Item,Setup (min),Jan,Feb / A,30,1,2 / B,60,3,4 / {heading},,30,60"
    instance = read(text(rows), "clsp", **COSTS)[""]
    assert [*instance.capacity, *instance.setup_time] == pytest.approx([130, 260, 0.5, 1])


def test_a_number_format_or_a_timedelta_states_the_unit_of_time(tmp_path):
    row = {"Weekly demand": 10, "Std dev": 2, "Lead time": 14}
    book = openpyxl.Workbook()
    book.active.append(list(row))
    book.active.append(list(row.values()))
    book.active["C2"].number_format = '0 "days"'
    book.save(tmp_path / "items.xlsx")
    for source in (tmp_path / "items.xlsx", pd.DataFrame([row | {"Lead time": pd.Timedelta(days=14)}])):
        assert metalot.load("rq-normal", source, fill_rate=0.9, **COSTS).instance.lead_time == pytest.approx(2)


def test_items_may_differ_in_currency_unless_they_are_planned_together(read):
    rows = text("Item,Setup,Holding,Jan,Feb / A,€50,1 EUR,5,6 / B,$60,USD 2,7,8")
    assert [item.holding[0] for item in read(rows).values()] == [1, 2]
    with pytest.raises(metalot.InputError, match=r"€50.*\$60.*different currencies"):
        read(rows, "clsp", capacity=100)
