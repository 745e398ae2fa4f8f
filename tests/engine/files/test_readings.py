"""Tables as planners write them, and what each must be read as."""

import numpy as np
import pytest

from tests.engine.files.rows import COSTS, MONTHS, PAIR, POLICY, text


def demands(items):
    return {name: instance.demand.tolist() for name, instance in items.items()}


def without(values, *names):
    return {name: value for name, value in values.items() if name not in names}


ONE = {
    "a quarter among months": "Item,Jan-24,Feb-24,Mar-24,Q1,Apr-24 / Pump,10,20,30,60,40",
    "a quarter among rows": "Month,Demand / Jan,10 / Feb,20 / Mar,30 / Q1,60 / Apr,40",
    "a year's total": "Item,2023,Jan,Feb,Mar,Apr,FY24 / Pump,77,10,20,30,40,100",
    "months among weeks": "Item,W3,W4,Jan,W5,W6,Feb / Pump,10,20,30,30,40,70",
    "a price with a year": "Item,Price 2024,Plant 2,Jan-24,Feb-24,Mar-24,Apr-24 / Pump,900,1,10,20,30,40",
    "the annual demand beside": "Item,Annual demand,Jan,Feb,Mar,Apr / Pump,100,10,20,30,40",
    "a sum without a heading": "Item,Jan,Feb,Mar,Apr / Pump,10,20,30,40,100",
    "revenue with signs": "Month,Quantity,Sales / Jan,10,$25 / Feb,20,$55 / Mar,30,$70 / Apr,40,$90",
    "revenue at one price": "Month,Sales,Units / Jan,250,10 / Feb,500,20 / Mar,750,30 / Apr,1000,40",
    "revenue by heading": "Month,Sales (EUR),Sales (pcs) / Jan,7,10 / Feb,8,20 / Mar,9,30 / Apr,6,40",
    "revenue in a row": "Month,Jan,Feb,Mar,Apr / Sales,$7,$8,$9,$6 / Units sold,10,20,30,40",
    "revenue beside an unknown name": "Week,Widgets,Revenue,Price / 1,10,7,1 / 2,20,8,1 / 3,30,9,1 / 4,40,6,1",
    "units and value for each month": ",Jan,,Feb,,Mar,,Apr / Item,Qty,Value,Qty,Value,Qty,Value,Qty,Value"
    " / Pump,10,1,20,2,30,3,40,4",
    "months under their years": ",2023,,2024 / Item,Nov,Dec,Jan,Feb / Pump,10,20,30,40",
    "the item beside the years": "Item,2023,,2024 / ,Nov,Dec,Jan,Feb / Pump,10,20,30,40",
    "weeks under their months": "Month,Jan,,Feb / Week,3,4,5,6 / Demand,10,20,30,40",
    "dates under the weeks": "Week,1,2,3,4 / Date,2024-01-01,2024-01-08,2024-01-15,2024-01-22 / Demand,10,20,30,40",
    "the field in each heading": "Item,Demand Jan,Demand Feb,Demand Mar,Demand Apr,Stock Jan / Pump,10,20,30,40,5",
    "a remark in a heading": "Item,Jan,Feb,Mar (est),Apr / Pump,10,20,30,40",
    "a year in the heading": "Week,Demand 2024,Price 2024 / 1,10,1 / 2,20,1 / 3,30,1 / 4,40,1",
    "two words in two rows": ",Gross,Closing / Week,requirement,stock / 1,10,1 / 2,20,1 / 3,30,1 / 4,40,1",
    "net and gross": "Week,1,2,3,4 / Gross requirements,10,20,30,40 / Net requirements,0,5,30,40",
    "working days in a row": "Month,Jan,Feb,Mar,Apr / Working days,22,20,21,22 / Demand,10,20,30,40",
    "a second table of days": "Month,Demand / Jan,10 / Feb,20 / Mar,30 / Apr,40 / / Month,Working days / Jan,22",
    "a row after a blank": "Week,Demand / 1,10 / 2,20 / 3,30 / 4,40 / / Service target,95",
    "blank rows between": "Week,Demand / / 1,10 / / 2,20 / / 3,30 / / 4,40",
    "a page break": "Week,Demand / 1,10 / 2,20 / Week,Demand / 3,30 / 4,40",
    "a table wrapped round": "Week,1,2 / Demand,10,20 / / Week,3,4 / Demand,30,40",
    "a table for each year": "2023,Nov,Dec / Pump,10,20 / / 2024,Jan,Feb / Pump,30,40",
    "a spacer column": "Item,,Jan,Feb,,Mar,Apr / Pump,,10,20,,30,40",
    "a table beside": "Week,Demand,,Year,Budget / 1,10,,2023,7 / 2,20,,2024,8 / 3,30 / 4,40",
    "an index column": ",week,demand / 0,1,10 / 1,2,20 / 2,3,30 / 3,4,40",
    "a line number and a week": "No,Week,Demand / 7,1,10 / 8,2,20 / 9,3,30 / 10,4,40",
    "a week and its date": "Week,Start date,Qty / 1,1/1/24,10 / 2,1/8/24,20 / 3,1/15/24,30 / 4,1/22/24,40",
    "past due": "Week,Past due,1,2,3,4 / Gross requirements,4,6,20,30,40",
    "seasons": "Item,Spring,Summer,Autumn,Winter / Pump,10,20,30,40",
    "Portuguese": "Item,Ago,Set,Out,Nov / Pump,10,20,30,40",
    "weeks of a year": "Item,2023-W51,2023-W52,2024-W01,2024-W02 / Pump,10,20,30,40",
    "quarters": "Item,Q3 2023,Q4 2023,Q1 2024,Q2 2024 / Pump,10,20,30,40",
    "years": "Item,2021,2022,2023,2024 / Pump,10,20,30,40",
    "days without a year": "Day,Demand / 30-Dec,10 / 31-Dec,20 / 1-Jan,30 / 2-Jan,40",
    "a measure in each row": "Week,Measure,Value / 1,Demand,10 / 1,Stock,1 / 2,Demand,20 / 3,Demand,30 / 4,Demand,40",
    "thousands": "Week,Demand ('000) / 1,0.01 / 2,0.02 / 3,0.03 / 4,0.04",
    "sales of earlier years": "Item,Sales 2023,Sales 2024,Jan-25,Feb-25,Mar-25,Apr-25 / A,500,600,10,20,30,40",
    "years beside their prices": "Item,Sales 2021,Sales 2022,Sales 2023,Sales 2024,Price 2023,Price 2024"
    " / A,10,20,30,40,1,2",
    "spans of time": "Item,Jan,Feb,Mar,Apr,YTD,Last 12 months,3M avg,2024 / A,10,20,30,40,100,500,30,44",
    "months to come": "Item,M,M+1,M+2,M+3 / A,10,20,30,40",
    "months gone by": "Item,M-4,M-3,M-2,M-1 / A,10,20,30,40",
    "weeks with a hyphen": "Item,W-1,W-2,W-3,W-4 / A,10,20,30,40",
    "letters": ",R,S,T,U / demand,10,20,30,40",
    "an average": "Month,Demand / Jan,10 / Feb,20 / Mar,30 / Apr,40 / Monthly average,25",
    "thousands in the title": "Forecast (in thousands of units) / Week,Demand / 1,0.01 / 2,0.02 / 3,0.03 / 4,0.04",
    "thousands in the corner": "Demand ('000),Jan,Feb,Mar,Apr / Pump,0.01,0.02,0.03,0.04",
    "a year's title": "Annual demand,Jan,Feb,Mar,Apr / Pump,10,20,30,40",
    "a title with figures": "Plant 1000, order 45 000 123 / Item,Jan,Feb,Mar,Apr / A,10,20,30,40",
    "Spanish": "Mes;Ventas (uds);Importe / Enero;10;100,50 / Febrero;20;201 / Marzo;30;301,50 / Abril;40;402",
    "cancelled lines": "Week,Qty,Status / 1,10,Shipped / 2,7,Cancelled / 2,20,Open / 3,30,Open / 4,40,Open",
    "a name in two cases": "Item,Week,Demand / Pump,1,10 / pump,2,20 / PUMP,3,30 / Pump,4,40",
    "a pivot table of two years": "Sum of Qty,Column Labels / ,2024,,2024 Total,2025,,2025 Total,Grand Total"
    " / Row Labels,Nov,Dec,,Jan,Feb / Bolt,10,20,30,30,40,70,100 / (blank) / Grand Total,10,20,30,30,40,70,100",
    "units in the cells": "Week,Demand / 1,10 pcs / 2,20 pcs / 3,30 pcs / 4,40 pcs",
}


@pytest.mark.parametrize("rows", ONE.values(), ids=ONE)
def test_one_items_demand(read, rows):
    assert list(demands(read(text(rows), **COSTS)).values()) == [[10, 20, 30, 40]]


LONG = "Item,Week,Demand / Pump,1,100 / Pump,3,300 / Valve,1,40 / Valve,2,55"
TWO = {
    "all items": f"{PAIR} / All items,140,55,300",
    "a total on top": "Item,Jan,Feb,Mar / Total,140,55,300 / Pump,100,0,300 / Valve,40,55,0",
    "a family's sum": f"{PAIR} / Hydraulics,140,55,300",
    "a family on top": "Row Labels,Jan,Feb,Mar / Hydraulics,140,55,300 / Pump,100,0,300 / Valve,40,55,0",
    "a total out of date": f"{PAIR} / Total,150,55,300",
    "statistics": f"{PAIR} / Average,70,28,150 / Max,100,55,300 / Min,40,0,0",
    "working days after a blank": f"{PAIR} / / Working days,22,20,21",
    "shutdown days after a blank": f"{PAIR} / / Plant shutdown days,0,2,1",
    "prices in a row": f"{PAIR} / Price,$5,$5,$6",
    "a table of prices": f"Demand / {PAIR} / / Prices / Item,Jan,Feb,Mar / Pump,5,5,6 / Valve,1,1,2",
    "a table for each": "Item,Jan,Feb,Mar / Pump,100,0,300 / / Item,Jan,Feb,Mar / Valve,40,55,0",
    "a family column": "Family,SKU,Weight,Jan,Feb,Mar / H,Pump,3,100,0,300 / H,Valve,1,40,55,0",
    "zeros left out": LONG,
    "zeros left out, by date": "Date,SKU,Qty / 2024-01-15,Pump,300 / 2024-01-01,Pump,100 / 2024-01-01,Valve,40"
    " / 2024-01-08,Valve,55",
    "zeros left out over a year's end": "Item,Month,Demand / Pump,Dec,100 / Pump,Feb,300 / Valve,Dec,40 / Valve,Jan,55",
    "an unknown heading for the items": LONG.replace("Item", "Thing"),
    "a total item": f"{LONG} / All,1,140 / All,2,55 / All,3,300",
    "names only in the first rows": "Item,Week,Demand / Pump,1,100 / ,3,300 / Total,,400 / Valve,1,40 / ,2,55",
    "columns with their sum": "Week,Pump,Valve,All,Price / 1,100,40,140,3 / 2,0,55,55,3 / 3,300,0,300,3",
    "items over fields": ",Pump,,Valve / Week,Demand,Stock,Demand,Stock / 1,100,1,40,1 / 2,0,1,55,1 / 3,300,1,0,1",
    "MRP blocks": "Pump,1,2,3 / Gross Requirement,100,0,300 / / Valve,1,2,3 / Gross Requirement,40,55,0",
    "MRP blocks without blanks": "Pump,1,2,3 / Gross Requirement,100,0,300 / Valve,1,2,3 / Gross Requirement,40,55,0",
    "MRP blocks with titles": "Item: Pump / Week,1,2,3 / Gross requirements,100,,300 / Planned order releases,400"
    " / / Item: Valve / Week,1,2,3 / Gross requirements,40,55 / Planned order releases",
    "MRP blocks under one heading": "Week,1,2,3 / Pump / Demand,100,0,300 / Valve / Demand,40,55,0",
    "a list for each": "Pump / Week,Demand / 1,100 / 2,0 / 3,300 / / Valve / Week,Demand / 1,40 / 2,55 / 3,0",
    "lists side by side": "Pump,,,Valve / Week,Demand,,Week,Demand / 1,100,,1,40 / 2,0,,2,55 / 3,300,,3,0",
    "a report's footer": f"{PAIR} / / Printed,2025-01-07 / Page,1",
    "counts and averages": f"{PAIR} / Average per item,70,28,150 / Number of items,2,1,1",
    "lines after the total": f"{PAIR} / Total,140,55,300 / Cumulative total,140,195,495 / Target,90,90,90",
    "section headings": "Item,Supplier,Jan,Feb,Mar / Wet / Pump,X,100,0,300 / Dry / Valve,Y,40,55,0",
    "key figures": "SKU,Key figure,Jan,Feb,Mar / Pump,Consensus forecast,100,0,300 / Pump,Sales value,9,0,27"
    " / Valve,Consensus forecast,40,55,0 / Valve,Sales value,4,5,0",
    "a shop's export": "Name,Week,Lineitem quantity,Lineitem sku / #1,1,100,Pump / #2,1,40,Valve / #3,2,55,Valve"
    " / #4,3,300,Pump",
    "items by their description": LONG.replace("Item", "Item description"),
    "names without headings": "Pump,100,0,300 / Valve,40,55,0",
}


@pytest.mark.parametrize("rows", TWO.values(), ids=TWO)
def test_two_items_demand(read, rows):
    assert demands(read(text(rows), **COSTS)) == {"Pump": [100, 0, 300], "Valve": [40, 55, 0]}


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("Product,Jan,Feb / Mini,10,20 / Pro,5,5 / Max,7,7", "Mini Pro Max"),
        ("Item,Jan,Feb / Shell,10,20 / Total,5,5 / Esso,7,7", "Shell Total Esso"),
        ("Item,Jan,Feb / Bolt,10,20 / Nut,5,5 / All-purpose,7,7", "Bolt Nut All-purpose"),
        ("Item,Jan,Feb,Mar / A,100,200,50 / B,310,20,60 / C,410,220,110", "A B C"),
        ("Item,Jan,Feb,Mar / Bolt,100,200,300 / Nut,200,400,600 / Pin,300,600,900", "Bolt Nut Pin"),
        ("Item,Jan,Feb / A,1,2 / B,3,5 / / C,5,6", "A B C"),
        ("Item,Jan,Feb / Bolt,1,2 / Nut,3,5 / / Pin,5,6 / Cap,1,1", "Bolt Nut Pin Cap"),
        ("Item,1,2 / R,1,2 / S,3,5 / T,1,2", "R S T"),
        ("Item,Jan,Feb / Storage,1,2 / Cores,3,5 / Case,1,1 / Fan,2,2 / Unit,1,1", "Storage Cores Case Fan Unit"),
        ("Item,Jan,Feb / 1001,1,2 / 1002,3,5", "1001 1002"),
        ("Week,1001,1002 / 1,1,2 / 2,3,5", "1001 1002"),
        ("Week,Pump 1,Check valve,Day cream / 1,1,2,9 / 2,3,5,1", "Pump_1 Check_valve Day_cream"),
        ("10,20,30 / 5,0,5", "row_1 row_2"),
    ],
)
def test_an_item_stays_an_item(read, rows, names):
    assert [name.replace(" ", "_") for name in read(text(rows), **COSTS)] == names.split()


def case(rows, expected, problem="els", **keywords):
    return pytest.param(rows, problem, keywords, expected, id=rows[:60])


MONTHLY = "2024-01,2024-02,2024-03"
HISTORY = without(POLICY, "lead_time")
RETURNS = {"setup": 1, "holding_serviceable": 1, "holding_return": 1}
FISCAL = "Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct"
FIELDS = [
    *(
        case(rows, {"lead_time": 2}, "rq-history", **HISTORY)
        for rows in (
            "Part,Lead time in calendar days,W1,W2 / A,14,5,6",
            "Part,Lead time,Supplier,LT unit,W1,W2 / A,14,X,days,5,6",
            "Part,Lead time*,W1,W2 / A,14,5,6 / / * in days",
            "Part,Lead time,W1,W2 / A,14,5,6 / / Note: lead times are in days",
            "Part,W1,W2 / A,5,6 / B,1,1 / / Part,Supplier lead time (days) / B,7 / A,14",
        )
    ),
    *(
        case(rows, {"holding": [1, 1]}, setup=1)
        for rows in (
            "Holding costs are per year / Month,Demand,Holding cost / Jan,5,12 / Feb,5,12",
            "Holding cost,12,per unit and year as agreed with finance / / Month,Demand / Jan,5 / Feb,5",
            "Weekly demand and holding cost / Month,Demand,Holding cost / Jan,5,1 / Feb,5,1",
            "Quarter,Demand,Holding cost p.m. / Q1,5,0.33333333 / Q2,5,0.33333333",
            "Item,Jan,Feb / A,5,5 / / Holding cost per year / Item,Jan,Feb / A,12,12",
        )
    ),
    *(
        case(f"Item,Family,Jan,Feb / 1001,X,1,2 / 1002,Y,3,4 / 1003,X,1,1 / / {costs}", {"setup": [60, 60]}, holding=1)
        for costs in (
            "Ref,Order cost / 1002,50 / 1001,60 / 1003,70",
            "No.,Order cost / 1001,60 / 1002,50 / 1003,70",
            "Family,Setup / Y,50 / X,60",
        )
    ),
    case("Item,Jan,Feb / A,1,2 / B,3,4 / / Cost,B,A / Setup,50,60 / Holding,1,2", {"setup": [60, 60]}),
    *(
        case(
            f"Year,{FISCAL} / {one},1,2,3,4,5,6,7,8,9,10,11,12 / {two},13,14,15",
            {"demand": range(1, 16)},
            "rq-history",
            **POLICY,
        )
        for one, two in (("2023", "2024"), ("2023/24", "2024/25"))
    ),
    *(
        case(
            f",{MONTHS} / {name}2023,1,2,3,4,5,6,7,8,9,10,11,12 / {name}2024,13",
            {"demand": range(1, 14)},
            "rq-history",
            **POLICY,
        )
        for name in ("", "Sales ")
    ),
    case("Item,W1,W2 / A,5,6 / / Scheduled receipts / Item,Week,Qty / A,2,4", {"receipts": [0, 4]}, **COSTS),
    case("Item,W1,W2 / A,5,6 / B,1,2 / / Stock on hand / Item,Qty / B,1 / A,4", {"initial_stock": 4}, **COSTS),
    case(
        "Item,Row,Setup,1,2 / A,Demand,50,5,6 / B,Demand,40,3,4 / Capacity,,,20,30",
        {"capacity": [20, 30]},
        "clsp",
        holding=1,
    ),
    case("Item,Price,Cost,Holding,Jan / A,100,80,2%,5", {"holding": [1.6], "unit": [0]}, setup=1),
    case("Month,Demand,Holding per year / 1/1/2025,1,12 / 2/1/2025,2,12", {"holding": [1, 1]}, setup=1),
    case("Item,Week,Demand / Geh\u00e4use,1,5 / Geha\u0308use,2,6", {"demand": [5, 6]}, **COSTS),
    case("FY,Month,Qty / 2024,Nov,1 / 2024,Dec,2 / 2024,Jan,3", {"demand": [1, 2, 3]}, period="month", **COSTS),
    case(
        "Item,Demand Jan,Demand Feb,Returns Jan,Returns Feb / A,10,20,1,2", {"returns": [1, 2]}, "elsr-joint", **RETURNS
    ),
    *(
        case(rows, {"demand": [10, 20], "receipts": [0, 5], "initial_stock": 25}, **COSTS)
        for rows in (
            "Week,Gross requirements,Scheduled receipts,Projected on hand / 0,,,25 / 1,10,,15 / 2,20,5,0",
            "Week,1,2 / Gross Reqs,10,20 / Sched Rcpts,,5 / Proj Avail (25),15,0",
        )
    ),
    case(
        "Item,Hours per unit,W1,W2 / A,0.5,10,20 / B,1,5,0 / Available hours,,40,30",
        {"unit_time": [0.5, 1], "capacity": [40, 30]},
        "clsp",
        **COSTS,
    ),
    case(
        "arrival_rate,2 / lead_time,1 / backorder,9 / / ,size_probabilities / 1,0.6 / 2,0.4",
        {"size_probabilities": [0.6, 0.4]},
        "rq",
        **COSTS,
    ),
    case(f"sku,lead_time_days,{MONTHLY} / A,14,100,110,90", {"lead_time": 14 * 12 / 365}, "rq-history", **HISTORY),
    case("sku,Lead time,UoM,W1,W2 / A,14,days,100,110", {"lead_time": 2}, "rq-history", **HISTORY),
    case("Lead time: 3 weeks / Day,Sales / 2024-01-01,5 / 2024-01-02,6", {"lead_time": 21}, "rq-history", **HISTORY),
    case("Week,Sales / 1,5 / 2,6", {"lead_time": 2}, "rq-history", **POLICY | {"lead_time": "14 days"}),
    case("Week,Sales / 1,5 / 2,6", {"fill_rate": 0.95}, "rq-history", **POLICY | {"fill_rate": "95%"}),
    case("Item,Jan,Feb,Mar,Apr / A,100,,90,", {"demand": [100, 0, 90]}, "rq-history", **POLICY),
    case("item,week,quantity / A,1,10 / A,2,20", {"demand": [10, 20], "quantity": None}, "rq-history", **POLICY),
    case("week,sales,order quantity / 1,10,50 / 2,20,50", {"demand": [10, 20], "quantity": 50}, "rq-history", **POLICY),
    case("sku,week,qty / B,2,5 / B,3,6 / A,1,0 / A,2,1 / A,3,1", {"demand": [5, 6]}, "rq-history", **POLICY),
    case(
        f"Year,{MONTHS},Total / 2024,13,14,15 / 2023,1,2,3,4,5,6,7,8,9,10,11,12,78",
        {"demand": list(range(1, 16))},
        "rq-history",
        **POLICY,
    ),
    case("Quarter,2023,2024 / Q1,1,5 / Q2,2,6 / Q3,3,7 / Q4,4,8 / Total,10,26", {"demand": list(range(1, 9))}, **COSTS),
    case("Week,Demand,Unit cost,Holding cost / 1,100,80,2% / 2,100,50,2%", {"holding": [1.6, 1]}, setup=1),
    case("Month,Demand,Holding cost per yr / Jan,100,12 / Feb,100,12", {"holding": [1, 1]}, setup=1),
    case("Week,Demand,Holding / ,pcs,€/pc/year / 1,100,52 / 2,100,52", {"holding": [1, 1]}, setup=1),
    case("Item,Price,Holding (% p.a.),Jan,Feb / A,50,24,1,1", {"holding": [1, 1], "unit": [0, 0]}, setup=1),
    case("Holding cost,26%,per year / Unit cost,10 / Week,Demand / 1,5 / 2,5", {"holding": [0.05, 0.05]}, setup=1),
    case("Month,Demand,Unit cost / Jan,5,60 / Feb,5,60", {"holding": [1, 1]}, setup=1, holding="20%/year"),
    case("Week,Demand (t),Holding (EUR/kg) / 1,5,2 / 2,5,2", {"holding": [2000, 2000]}, setup=1),
    case("Week,Demand,Holding per 100 units / 1,5,2 / 2,5,2", {"holding": [0.02, 0.02]}, setup=1),
    case("Week,Demand,Setups,Setup cost,Setup (h) / 1,5,1,90,2 / 2,5,0,90,2", {"setup": [90, 90]}, holding=1),
    case('Week,Demand,Unit cost / 1,100," $5.00 " / 2,50," $-   "', {"unit": [5, 0]}, **COSTS),
    case("Week,Demand,,Setup cost,90 / 1,5,,Holding cost,2 / 2,6", {"setup": [90, 90], "holding": [2, 2]}),
    case("Parameter,Value,Unit / Setup cost,90,EUR / Holding,2,EUR/pc / / Week,Demand / 1,5", {"holding": [2]}),
    case("Setup,Holding / 90,2 / / Week,Demand / 1,5 / 2,6", {"setup": [90, 90], "demand": [5, 6]}),
    case("Week,Demand,Opening stock / 1,5,20 / 2,6,15", {"initial_stock": 20}, **COSTS),
    case(
        "Period,0,1,2 / Gross requirements,,10,20 / Scheduled receipts,,5 / Projected on hand,25,20,0 / Safety stock,3",
        {"demand": [10, 20], "receipts": [5, 0], "initial_stock": 25, "safety_stock": [3, 3]},
        **COSTS,
    ),
    case(
        "Item: A,On hand: 7 / Week,1,2 / Demand,1,2 / / Item: B / Week,1,2 / Demand,3,4",
        {"initial_stock": 0},
        item="B",
        **COSTS,
    ),
    case("Week,A,B / 1,1,2 / 2,3,4 / Setup cost,70,80", {"setup": [80, 80], "demand": [2, 4]}, holding=1, item="B"),
    case("Item,Jan,Feb / A,10,20 / B,1,x", {"demand": [10, 20]}, item="A", **COSTS),
    case(f"{PAIR} / / Item,Setup,Holding / valve,300,2 / Pump,500,1", {"setup": [300] * 3}, item="Valve"),
    case("SKU,Name,Jan / 007,Pump,1 / 8,Nut,2 / / Name,Setup / Nut,3 / Pump,4", {"setup": [4]}, item="007", holding=1),
    case("Item,Jan,,Item,Setup / A,1,,B,3 / B,2,,A,4", {"setup": [4]}, item="A", holding=1),
    case(
        "Date,Demand / 2024-01-02,10 / 2024-01-01,5 / 2024-01-02,20 / 2024-01-05,30",
        {"demand": [5, 30, 0, 0, 30]},
        period="day",
        **COSTS,
    ),
    case(
        "Order no,Order date,Customer,Qty,Amount / 901,15.03.2024 09:30,Acme,7,70.5 / 902,02.01.2024 10:00,Bix,5,50"
        " / 903,31.01.2024 16:45,Acme,1,10",
        {"demand": [6, 0, 7], "labels": ["2024-01", "2024-02", "2024-03"]},
        period="month",
        **COSTS,
    ),
    case(
        "Date,Qty / 2024-01-07,1 / 2024-01-08,2 / 2024-01-14,4 / 2024-01-22,8",
        {"demand": [1, 6, 0, 8]},
        period="week",
        **COSTS,
    ),
    case("Month,Qty / Feb,1 / Mar,2 / Apr,4 / Oct,8", {"demand": [3, 4, 0, 8]}, period="quarter", **COSTS),
    case(
        "Item,Demand / Pump,100 / Valve,200 / Seal,300 / All items,600",
        {"demand": [100, 200, 300]},
        "jrp",
        major_setup=1,
        **COSTS,
    ),
    case(
        "Item,A,B / Demand,100,200 / Setup,5,6",
        {"setup": [5, 6], "labels": ["A", "B"]},
        "jrp",
        major_setup=1,
        holding=1,
    ),
    case(
        "Item,Monthly demand,Unit cost / A,100,60 / B,200,120",
        {"holding": [1, 2], "demand": [100, 200]},
        "jrp",
        major_setup=1,
        setup=1,
        holding="20% a year",
    ),
    case("Item,Demand / A,100 / B,200 / / Item,Setup / B,6 / A,5", {"setup": [5, 6]}, "jrp", major_setup=1, holding=1),
    case(
        "Item,Demand,Production rate,Setup (h),Setup cost,Holding / Bolt,48,200,2,800,0.06 / Nut,20,100,1,500,0.04",
        {"setup": [800, 500], "setup_time": [2, 1]},
        "elsp",
    ),
    case(
        "Item,Demand,Std dev,Lead time,Service level / A,100,20,2,95%",
        {"demand_rate": 100, "demand_deviation": 20, "cycle_service": 0.95},
        "rq-normal",
        **COSTS,
    ),
    case(
        "Item,Annual demand,Weekly std dev,Lead time (weeks),Fill rate (%) / A,5200,20,2,95",
        {"demand_rate": 100, "demand_deviation": 20, "lead_time": 2, "fill_rate": 0.95},
        "rq-normal",
        period="week",
        **COSTS,
    ),
    case(
        "Item,Setup time (min),W1,W2 / A,30,5,0 / B,90,3,4 / Capacity (h),,20,30",
        {"setup_time": [0.5, 1.5], "capacity": [20, 30]},
        "clsp",
        **COSTS,
    ),
    case(LONG, {"demand": [[100, 0, 300], [40, 55, 0]]}, "clsp", capacity=900, **COSTS),
    case(
        "Item,Measure,1,2 / A,Demand,5,6 / A,Scheduled receipts,1,0 / B,Demand,3,4 / ,Capacity,20,30",
        {"receipts": [[1, 0], [0, 0]], "capacity": [20, 30]},
        "clsp",
        **COSTS,
    ),
    case(
        ",Demand,,Returns / Item,Jan,Feb,Jan,Feb / A,10,20,1,2",
        {"demand": [10, 20], "returns": [1, 2]},
        "elsr-joint",
        setup=1,
        holding_serviceable=1,
        holding_return=1,
    ),
]


@pytest.mark.parametrize(("rows", "problem", "keywords", "expected"), FIELDS)
def test_fields_and_their_units(read, rows, problem, keywords, expected):
    instance = next(iter(read(text(rows), problem, **keywords).values()))
    for name, value in expected.items():
        found = getattr(instance, name)
        if value is None or name == "labels":
            assert found == value
        else:
            np.testing.assert_allclose(np.array(found, float), np.array(value, float), strict=True)
