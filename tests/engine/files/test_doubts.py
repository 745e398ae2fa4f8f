"""Tables that can be read in two ways, and the flags that settle them."""

import shlex

import numpy as np
import pytest

import metalot
from metalot.cli.flags import assignments
from tests.engine.files.rows import COSTS, PAIR, POLICY, text


def settled(rows, message, *flags, problem="els", **keywords):
    return pytest.param(rows, problem, keywords, message, flags, id=rows[:60])


DOUBTS = [
    *(
        settled(f"Item,Week,Qty / {rows}", "leaves a gap", ("--period week", {"demand": demand}), **COSTS)
        for rows, demand in (
            ("A,1,5 / A,3,5 / A,5,1 / A,7,1 / A,9,1", [5, 0, 5, 0, 1, 0, 1, 0, 1]),
            ("A,2025-01-06,5 / A,2025-02-03,6", [5, 0, 0, 0, 6]),
            ("A,2025-01-06,5 / A,2025-01-20,6 / B,2025-02-03,5", [5, 0, 6, 0, 0]),
        )
    ),
    *(
        settled(
            f"{title} / Item,Jan,Feb / A,50,60", "are no demand", ("--unit demand=units", {"demand": [50, 60]}), **COSTS
        )
        for title in ("Revenue by product", "Sales (EUR)", "Sum of Sales Value", "Closing stock", "Unit costs 2025")
    ),
    *(
        settled(
            rows,
            "seem to be no items",
            (f"--column demand={name}", {"demand": [10, 20], "items": [""]}),
            ("--unit demand=units", {"demand": [10, 20]}),
            **COSTS,
        )
        for name, rows in (
            ("Orders", "Week,1,2 / Orders,10,20 / Production,30,0 / Inventory,20,0"),
            ("GR", "Period,1,2 / GR,10,20 / SR,5,0 / POH,7,0"),
            ("Actual", "Month,Actual,Plan / Jan,10,30 / Feb,20,20"),
        )
    ),
    settled(
        "All figures in thousands / Item,Jan,Feb / A,5,6",
        "hold for demand",
        ("--unit demand=thousands", {"demand": [5000, 6000]}),
        ("--unit demand=units", {"demand": [5, 6]}),
        **COSTS,
    ),
    settled(
        "Month,Demand 2024,Demand 2025 / Jan,9,10 / Feb,8,20",
        "both mean",
        ("--column demand='Demand 2025'", {"demand": [10, 20]}),
        **COSTS,
    ),
    settled(
        "Month,Sales,Price / Jan,1499.50,29.99 / Feb,2999.00,29.99",
        "no heading means",
        ("--column demand=Sales", {"demand": [1499.5, 2999]}),
        **COSTS,
    ),
    settled(
        "Month,Qty,UoM / Jan,10,pcs / Feb,2,pallet",
        "'pcs' and in 'pallet'",
        ("--unit demand=units", {"demand": [10, 2]}),
        **COSTS,
    ),
    settled(
        "Date,Model,Qty / 2025-01-05,X1,1 / 2025-02-05,X2,2 / 2025-02-07,X1,4",
        "may name items",
        ("--column item=Model", {"demand": [1, 4]}),
        ("--column item=", {"demand": [1, 6]}),
        period="month",
        **COSTS,
    ),
    settled(
        "Date,Type,Qty / 2025-01-05,Receipt,100 / 2025-01-08,Issue,20 / 2025-02-07,Issue,30",
        "no row means demand",
        ("--column demand=Issue", {"demand": [20, 30]}),
        period="month",
        **COSTS,
    ),
    settled("Date,Qty / 2025-01-05,1 / 2205-01-07,2 / 2025-01-25,2", "cell A3.*180 years", period="month", **COSTS),
    settled(
        "Week,Demand,Order,Setup cost / 1,5,15,100 / 2,5,0,0 / 3,5,0,0",
        "an earlier plan paid",
        ("--set setup=100", {"setup": [100, 100, 100]}),
        ("--column setup='Setup cost'", {"setup": [100, 0, 0]}),
        holding=1,
    ),
    settled("Item,Setup time (h),Setup cost per hour,Jan / A,2,60,5", "'setup' is missing", holding=1),
    settled("Item,Setup,Jan / A,,5 / B,3,5", "cell B2: setup is blank", holding=1),
    settled(
        "Week,Demand,Holding / 2025-01-20,5,3 / 2025-01-27,5,3 / 2025-02-03,5,3",
        "the table's weeks",
        ("--unit holding=money/week", {"holding": [13, 13]}),
        ("--unit holding=money/month", {"holding": [3, 3]}),
        period="month",
        setup=1,
    ),
    settled(
        "Item,Unit cost,Holding %,Jan / A,50,0.02,5",
        "may be 0.02 %",
        ("--unit holding=%", {"holding": [0.01]}),
        ("--unit holding=share", {"holding": [1]}),
        setup=1,
    ),
    settled(
        "Week,Demand,On order / 1,5,9 / 2,6,9",
        "the same in every row",
        ("--column receipts='On order'", {"receipts": [9, 9]}),
        ("--column receipts=", {"demand": [5, 6]}),
        **COSTS,
    ),
    settled("Week,Demand,Setups / 1,10,1 / 2,20,0", "'setup' is missing", holding=1),
    settled(
        "SKU,Lead time,Jan,Feb / A,73,5,6",
        "may be days",
        ("--unit lead_time=days", {"lead_time": 2.4}),
        ("--unit lead_time=months", {"lead_time": 73}),
        problem="rq-history",
        fill_rate=0.9,
        **COSTS,
    ),
    settled(
        f"{PAIR} / Total,140,55,300 / Crew,7,7,7",
        "follows the total",
        ("--range A1:D4", {"items": ["Pump", "Valve"]}),
        ("--range A1:D5", {"items": ["Pump", "Valve", "Crew"]}),
        **COSTS,
    ),
    settled(f"{PAIR} / / Item,Setup / Pump,5 / Pump,6 / Valve,7", "'Pump' comes twice", holding=1),
    settled(f"{PAIR} / / Setup,Holding / 5,1 / 6,1 / 7,1", "may be items or periods"),
    settled(
        "Week,Demand / 1,5 / 2,6 / 4,7",
        "leaves a gap",
        ("--period week", {"demand": [5, 6, 0, 7]}),
        ("--column labels=", {"demand": [5, 6, 7]}),
        **COSTS,
    ),
    settled("Week,Demand / 1,5 / 3,6 / 5,7", "leaves a gap", ("--period week", {"demand": [5, 0, 6, 0, 7]}), **COSTS),
    settled(
        "Date,Qty / 2024-01-02,1 / 2024-01-01,2 / 2024-01-02,4",
        "out of order",
        ("--period day", {"demand": [2, 5]}),
        **COSTS,
    ),
    settled(
        "Item,Week,Qty / A,1,5 / A,4,6 / B,2,7", "leaves a gap", ("--period week", {"demand": [5, 0, 0, 6]}), **COSTS
    ),
    settled(
        "Date,Qty / 01/02/2024,1 / 03/02/2024,2 / 01/04/2024,4",
        "day first",
        ("--dates dmy", {"demand": [3, 0, 4]}),
        ("--dates mdy", {"demand": [5, 0, 2]}),
        period="month",
        **COSTS,
    ),
    settled(
        "Order date,Due date,Qty / 2024-01-01,2024-01-03,1 / 2024-01-02,2024-01-02,2",
        "both date",
        ("--column labels='Due date'", {"demand": [2, 1]}),
        period="day",
        **COSTS,
    ),
    settled(
        "Period,Demand,Holding per year / 1,5,12 / 2,6,12",
        "how long a period is",
        ("--period month", {"holding": [1, 1]}),
        setup=1,
    ),
    settled("Week,Demand,Holding / 1,5,2% / 2,6,2%", "unit cost", ("--set unit=50", {"holding": [1, 1]}), setup=1),
    settled(
        "Month,Demand,Unit cost,Holding / Jan,5,50,24% / Feb,6,50,24%",
        "a year's rate",
        ("--unit holding=%/year", {"holding": [1, 1]}),
        ("--unit holding=%/period", {"holding": [12, 12]}),
        setup=1,
    ),
    settled(
        "Week,Demand,Unit cost,Holding rate / 1,5,50,0.02 / 2,6,50,0.02",
        "may be money",
        ("--unit holding=money", {"holding": [0.02, 0.02]}),
        ("--unit holding=share", {"holding": [1, 1]}),
        setup=1,
    ),
    settled("Week,Demand,Setup (USD),Holding (EUR) / 1,5,9,1", "currencies", ("--unit holding=USD", {"holding": [1]})),
    settled(
        "Week,Demand (cases),Holding per piece / 1,5,2", "counts by", ("--unit holding=case", {"holding": [2]}), setup=1
    ),
    settled(
        "Month,Quantity,Sales / Jan,10,70 / Feb,20,30",
        "both mean",
        ("--column demand=Quantity", {"demand": [10, 20]}),
        **COSTS,
    ),
    settled(
        "Month,Sales / Jan,$10 / Feb,$20", "no heading means", ("--column demand=Sales", {"demand": [10, 20]}), **COSTS
    ),
    settled("Item,Jan,Feb / A,$10,$20", "holds money", ("--unit demand=units", {"demand": [10, 20]}), **COSTS),
    settled("Item,Setup,Holding,Price / A,500,1,80", "no heading means demand"),
    settled(
        "Item,North,South / A,5,6 / B,7,8",
        "no heading means",
        ("--column demand=North:South", {"demand": [5, 6]}),
        **COSTS,
    ),
    settled("Item,Demand / A,5 / B,6", "rows are items", ("--column labels=Item", {"demand": [5, 6]}), **COSTS),
    settled(
        "Item,Kind,Jan,Feb / A,Firm,1,2 / A,Likely,3,4",
        "comes twice",
        ("--column demand=Likely", {"demand": [3, 4]}),
        ("--period month", {"demand": [4, 6]}),
        **COSTS,
    ),
    settled(
        "Item,Jan,Feb,Mar,Q2 / A,1,2,3,9",
        "longer period",
        ("--range A1:D2", {"demand": [1, 2, 3]}),
        ("--column labels=", {"demand": [1, 2, 3, 9]}),
        **COSTS,
    ),
    settled(
        "Month,Demand / Feb,1 / Mar,2 / Q2,9",
        "longer period",
        ("--range A1:B3", {"demand": [1, 2]}),
        ("--column labels=", {"demand": [1, 2, 9]}),
        **COSTS,
    ),
    settled(
        "setup,9 / Item,Jan,Feb / Bolt,1,2 / Nut,3,5 / / Crew,7,7",
        "follows a blank row",
        ("--range A2:C4", {"items": ["Bolt", "Nut"], "setup": [9, 9]}),
        ("--range A2:C6", {"items": ["Bolt", "Nut", "Crew"]}),
        holding=1,
    ),
    settled(
        "Week,Demand / 1,5 / 2,6 / / Week,Demand / 1,7 / 2,8",
        "both hold",
        ("--range A5:B7", {"demand": [7, 8]}),
        **COSTS,
    ),
    settled("1,10,3 / 2,20,4 / 3,30,5", "no heading", ("--column demand=B", {"demand": [10, 20, 30]}), **COSTS),
    settled(
        "Week,Demand,On hand / 1,5,20 / 2,6,15",
        "takes one value",
        ("--column initial_stock=", {"initial_stock": 0}),
        **COSTS,
    ),
    settled(
        "sku,week,qty / B,2,5 / B,3,6 / A,1,3 / A,2,1 / A,3,1",
        "shorter",
        ("--period week", {"demand": [0, 5, 6]}),
        ("--column labels=", {"demand": [5, 6]}),
        problem="rq-history",
        **POLICY,
    ),
    settled(
        "Item,Demand,Std dev,Lead time (days),Holding per year / A,100,20,14,52",
        "how long a period is",
        ("--period week", {"lead_time": 2, "holding": 1}),
        problem="rq-normal",
        setup=1,
        fill_rate=0.9,
    ),
    settled(
        f"{PAIR} / / Item,Setup / Pump,5 / Vlave,6",
        "no row for 'Valve'.*'Vlave'",
        ("--item Pump", {"setup": [5] * 3}),
        holding=1,
    ),
    settled(
        "Item,Weekly demand,Std dev (days),Lead time (days) / A,100,2,14",
        "deviation of a time",
        ("--set demand_deviation=20", {"demand_deviation": 20}),
        ("--unit demand_deviation=units/day", {"demand_deviation": round(2 * 7**0.5, 9)}),
        problem="rq-normal",
        fill_rate=0.9,
        **COSTS,
    ),
    *(
        settled(
            f"Item,{headings},Jan,Feb / A,{costs},5,6",
            "different currencies.*/year",
            (f"--unit holding={currency}/year", {"holding": [2, 2]}),
        )
        for headings, costs, currency in (
            ("Setup,Holding per year", "€50,£24", "money"),
            ("Setup (EUR),Holding (GBP per year)", "50,24", "EUR"),
        )
    ),
    settled(
        "Item,Annual demand,Std dev,Lead time (weeks) / A,5200,20,2",
        "a week's demand",
        ("--unit demand_deviation=units/week", {"demand_deviation": round(20 * 52**0.5, 9)}),
        ("--unit demand_deviation=units/year", {"demand_deviation": 20}),
        problem="rq-normal",
        fill_rate=0.9,
        **COSTS,
    ),
    *(
        settled(f"Item,{heading},Jan,Feb / A,{cell},1,2", message, flag, holding=1, **others)
        for heading, cell, message, flag, others in (
            ("Changeover", "45 min", "a time", ("--set setup=7", {"setup": [7, 7]}), {}),
            (
                "Safety stock",
                "14 days",
                "a time",
                ("--unit safety_stock=units", {"safety_stock": [14, 14]}),
                {"setup": 1},
            ),
            ("Safety stock", "10%", "a percentage", ("--set safety_stock=3", {"safety_stock": [3, 3]}), {"setup": 1}),
        )
    ),
    settled(
        "Item,Storage cost per pallet,Jan,Feb / A,12,100,200",
        "by the pallet",
        ("--unit holding=unit", {"holding": [12, 12]}),
        setup=1,
    ),
    settled(
        "Item,W1,W2 / A,5,6 / B,3,4 / Capacity (hours per day),8,8",
        "five days",
        ("--unit capacity=hours/workday", {"capacity": [40, 40]}),
        ("--unit capacity=hours/day", {"capacity": [56, 56]}),
        problem="clsp",
        **COSTS,
    ),
    settled(
        "Item,2025-01,2025-02,2025-03,2025-04 / A,5,6,1,1 / B,3,4,1,1 / Capacity (h),40,40,40,40",
        "table's months",
        ("--unit capacity=hours/month", {"capacity": [120]}),
        problem="clsp",
        period="quarter",
        **COSTS,
    ),
    settled(
        "Week,Document type,Qty / 1,Invoice,10 / 1,Credit note,4 / 2,Invoice,20",
        "would add to",
        ("--column demand=Invoice", {"demand": [10, 20]}),
        ("--unit demand=units", {"demand": [14, 20]}),
        period="week",
        **COSTS,
    ),
    settled(
        "EAN,Week,Qty / 4006381333931,1,10 / 4006381333948,1,4 / 4006381333931,2,20",
        "may name items",
        ("--column item=EAN", {"demand": [10, 20]}),
        ("--column item=", {"demand": [14, 20]}),
        period="week",
        **COSTS,
    ),
    settled(
        "Cumulative forecast / Item,Jan,Feb / A,10,30",
        "are no demand",
        ("--unit demand=units", {"demand": [10, 30]}),
        **COSTS,
    ),
]


def as_keywords(flag):
    name, value = shlex.split(flag)
    if name == "--set":
        return assignments([value], name)
    return {f"{name[2:]}s": assignments([value], name, parse=False)} if "=" in value else {name[2:]: value}


@pytest.mark.parametrize(("rows", "problem", "keywords", "message", "flags"), DOUBTS)
def test_two_readings_are_refused_and_the_advised_flag_settles_it(read, rows, problem, keywords, message, flags):
    with pytest.raises(metalot.InputError, match=message) as refusal:
        read(text(rows), problem, **keywords)
    for flag, expected in flags:
        assert flag.split()[0] in str(refusal.value)
        items = read(text(rows), problem, **keywords, **as_keywords(flag))
        first = next(iter(items.values())).model_dump() | {"items": list(items)}
        for name, value in expected.items():
            found = first[name] if name == "items" else np.round(getattr(next(iter(items.values())), name), 9).tolist()
            assert found == value, flag
