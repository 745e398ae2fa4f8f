import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

import metalot

DEMAND = [200, 150, 0, 1250, 50]
COSTS = {"setup": 500, "holding": 1}


def down(heading, labels, values, separator=","):
    return "\n".join([heading, *(f"{label}{separator}{value}" for label, value in zip(labels, values, strict=True))])


MONTHS = ["Nov-23", "Dez-23", "Jan-24", "Feb-24", "Mär-24"]
PLAIN = down("period,demand", range(1, 6), DEMAND)
SAME_DEMAND = {
    "plain": PLAIN,
    "bare column": "200\n150\n0\n1250\n50\n",
    "bare row": "200,150,0,1250,50",
    "bare labelled column": down("", range(1, 6), DEMAND),
    "one named column": "Forecast\n200\n150\n0\n1250\n50",
    "one column, decimal commas": "Demand\n200,0\n150,0\n0\n1.250,0\n50",
    "unknown heading": down("Week,Widgets", range(1, 6), DEMAND),
    "unknown headings": down("When,Widgets", MONTHS, DEMAND),
    "spaces": down("period demand", range(1, 6), DEMAND, "  "),
    "tabs in UTF-16": down("Week\tDEMAND (units)", range(1, 6), DEMAND, "\t").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.encode("utf-16-le"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "code page": down("Monat;Bedarf [Stück]", MONTHS, ["200,0", "150", "-", "1.250,0 €", "50"], ";").encode("cp1252"),
    "sep line": "sep=|\n" + PLAIN.replace(",", "|"),
    "thousands": down("period,demand", range(1, 6), [200, 150, 0, '"$1,250.00"', 50]),
    "thousands spaces": down("period;demand", range(1, 6), [200, 150, 0, "1\xa0250", 50], ";"),
    "title, units and totals": "Demand\nExported,2024-01-05\n\n"
    + PLAIN.replace("\n", "\n,pcs\n", 1)
    + "\n,\nTotal,1650",
    "unlabelled total": PLAIN + "\n,1650",
    "footnote": PLAIN + "\n\nSource: the planning office",
    "offset": ",,\n" + "\n".join(f",,{line}," for line in PLAIN.splitlines()),
    "markdown": "| period | demand |\n|---|---|\n"
    + "\n".join(f"| {line} |" for line in PLAIN.replace(",", "|").split()[1:]),
    "across": "Week , 51, 52, 1, 2, 3, Total\nGross requirements, 200, 150,  , 1250, 50, 1650\nOn order,1,2,3,4,5,15",
    "across without labels": "demand,200,150,0,1250,50",
    "across with units": ",unit,Jan,Feb,Mar,Apr,May\nSales,pcs,200,150,0,1250,50",
    "one item across": "Demand\nSKU,Description,W1,W2,W3,W4,W5\nA-1,Pump,200,150,0,1250,50",
    "working days": down("date,demand", [f"2024-03-{day:02}" for day in (7, 8, 11, 12, 13)], DEMAND),
    "day first": down("date,demand", [f"01/{month:02}/2024" for month in range(1, 6)], DEMAND),
    "year and week": down("year,week,demand", ["2023,51", "2023,52", "2024,1", "2024,2", "2024,3"], DEMAND),
    "latest first": down("month,demand", MONTHS[::-1], DEMAND[::-1]),
    "days as numbers": down("date,demand", [45292, 45323, 45352, 45383, 45413], DEMAND),
    "dashes for units": PLAIN.replace("\n", "\n-,-\n", 1),
    "across with a remark": "Week,1,2,3,4,5,Status\ndemand,200,150,0,1250,50,checked",
    "details above": "Item,Pump,Opening stock,25\n\n" + PLAIN,
    "a quarter's total": "Month,Jan,Feb,Mar,Q1 total,Apr,May\ndemand,200,150,0,350,1250,50",
    "unit of measure": down("period,demand,unit", range(1, 6), [f"{value},pcs" for value in DEMAND]),
}


@pytest.mark.parametrize("content", SAME_DEMAND.values(), ids=SAME_DEMAND)
def test_every_form_gives_the_same_demand(read, content):
    (instance,) = read(content, **COSTS).values()
    assert instance.demand.tolist() == DEMAND


def test_labels_are_kept_and_assumptions_are_told(read, caplog):
    instance = read(down("Month,Demand,Remark", MONTHS, [1, 2, "", 4, 5]) + "\nSum,12", **COSTS)[""]
    assert instance.labels == MONTHS
    for told in ("read a blank as zero: cell B4", "skipped totals: row 7", "'Remark'"):
        assert told in caplog.text


def test_only_sums_are_totals_and_dropped_details_are_told(read, caplog):
    items = read("Plant,25\nItem,Holding,Jan\nA,1,1\nTotal Care,1,5\nWeekly total,,6", setup=1)
    assert list(items) == ["A", "Total Care"]
    assert "skipped tables that add no field" in caplog.text


def test_costs_come_from_columns_or_from_lines_of_their_own(read):
    instance = read("Setup cost,500\n\nweek,demand,Holding cost per unit,unit cost\n1,5,0.5,3\n2,6,0.25,")[""]
    costs = [instance.setup.tolist(), instance.holding.tolist(), instance.unit.tolist()]
    assert costs == [[500, 500], [0.5, 0.25], [3, 3]]


MANY = {
    "rows": "Item,setup,Jan,Feb\nA,9,1,2\nB,9,3,4\nTotal,,4,6",
    "numbered periods": "Item,setup,1,2\nA,9,1,2\nB,9,3,4",
    "no corner": "setup,9\n,Jan,Feb\nA,1,2\nB,3,4",
    "columns": "setup,9\nWeek,A,B\n1,1,3\n2,2,4",
    "long": "sku,week,demand,setup\nA,1,1,9\nB,1,3,9\nA,2,2,9\nB,2,4,9",
    "subtotals": "sku,week,demand,setup\nA,1,1,9\nA,2,2,9\nA Total,,3\nB,1,3,9\nB,2,4,9\nB Total,,7",
    "pivot": "setup,9\nSum of Demand,Column Labels\nRow Labels,Jan,Feb,Grand Total\nA,1,2,3\nB,3,4,7",
    "blocks": "Item,Measure,1,2\nA,demand,1,2\n,setup,9,9\nB,demand,3,4\n,setup,9,9",
}


@pytest.mark.parametrize("content", MANY.values(), ids=MANY)
def test_many_items(read, content):
    found = {name: (each.demand.tolist(), each.setup[0]) for name, each in read(content, holding=1).items()}
    assert found == {"A": ([1, 2], 9), "B": ([3, 4], 9)}
    assert list(read(content, holding=1, item="B")) == ["B"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("period;demand\n1;200\n2;1.250", r"cell B3: '1.250' is ambiguous.*--decimal"),
        ("period,demand\n1,200\n2,1.250", "cell B3: '1.250' is ambiguous"),
        ("200\n1,250\n30", "cell A2: '1,250' is ambiguous"),
        ("period;demand\n1;2.5\n2;3,5", "cell B2.*decimal point.*cell B3.*decimal comma"),
        ("period,demand\n1,200\n2,#REF!", "cell B3: demand holds the spreadsheet error '#REF!'"),
        ("demand\nn/a\n5\n6", "cell A2: demand must be a number, not 'n/a'"),
        ("demand,n/a,5,6", "cell B1: demand must be a number"),
        ("period,demand\n1,200\n2,-5", r"demand, period 2 \(cell B3\): must not be negative"),
        ("period,demand\n1,5\n2,5\n4,5", "cell A4: the period '4' leaves a gap"),
        ("period,demand\n1,5\n2,5\n2,5", "cell A4: the period '2' repeats"),
        ("month,Jan-24,Feb-24,Apr-24\ndemand,1,2,3", "cell D1: the period 'Apr-24' leaves a gap"),
        ("date,demand\n2024-01-01,1\n2024-01-08,1\n2024-01-22,1", "cell A4.*gap"),
        ("date,demand\n2024-01-01,1\n2024-02-01,1\n2023-12-01,1", "cell A4.*out of order"),
        ("period,demand\n1,200\n2,1,250", "cell C3: a number without a heading"),
        ("period,forecast,sales\n1,2,3", "both mean demand.*--column"),
        ("period,demand,unit cost\n1,2,3\n2,2,\n3,2,4", "cell C3: unit is blank"),
        ('period,demand\n1,"2\n2,3\n', "line 2: a quotation mark is never closed"),
        ("Item,Jan,Feb\nA,1,2\nA,3,4", "cell A3: the item 'A' comes twice"),
        ("week,demand\n1,5\n2,5\nReserve,15", "cell A4: 'Reserve' is no period"),
        ("#N/A\n5\n6", "cell A1: must be a number"),
        ("period,demand\n1,5\n#REF!,6", "cell A3: the label holds the spreadsheet error"),
        ("demand\n-\n5", "row 2: is the dash a zero"),
        ("período,año,demand\n".encode() + b"\xe9,1,2", "line 2: a stray byte"),
        ("period,demand\n", "no rows"),
        ("7,8\n4,9\n", "no heading"),
    ],
)
def test_doubtful_tables_are_refused_at_the_cell(read, content, message):
    with pytest.raises(metalot.InputError, match=f"plan.csv.*{message}"):
        read(content, **COSTS)


def test_hints_settle_what_the_file_does_not(read):
    assert read("t;demand\n1;1.250", decimal=",", **COSTS)[""].demand[0] == 1250
    assert read("t;demand\n1;1.250", decimal=".", **COSTS)[""].demand[0] == 1.25
    assert read("t,forecast,sales\n1,2,3", columns={"demand": "Sales"}, **COSTS)[""].demand[0] == 3
    assert len(read("t,demand\n1,2\n2,2\n5,2", columns={"labels": ""}, **COSTS)[""].demand) == 3
    assert read("t,demand\núnor,2".encode("cp1250"), encoding="cp1250", **COSTS)[""].labels == ["únor"]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    dates = [datetime.datetime(2024, month, 1) for month in range(1, 6)]
    table = [[], [None, "Plan"], [None, "Month", *dates], [None, "Forecast", *DEMAND]]
    path = workbook(tmp_path / "one.xlsx", Notes=[["Read me"]], Plan=table)
    instance = metalot.load("els", path, **COSTS).instance
    assert (instance.demand.tolist(), instance.labels[0]) == (DEMAND, "2024-01-01")
    path = workbook(tmp_path / "two.xlsx", Old=[["demand"], [1]], New=table, Broken=[["demand"], [1], ["=A2+1"], [2]])
    assert metalot.load("els", path, sheet="new", **COSTS).instance.demand.tolist() == DEMAND
    for hint, message in ((None, "--sheet"), ("Newer", "unknown sheet"), (3, "cell A3.*formula without a saved value")):
        with pytest.raises(metalot.InputError, match=message):
            metalot.load("els", path, sheet=hint, **COSTS)


def test_limits(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(20 * 2**20))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(65 * 2**20)
    for name in ("packed.xlsx", "huge.csv"):
        with pytest.raises(metalot.InputError, match="limit"):
            metalot.load("els", tmp_path / name)
    for content, name in (
        ("1\n" * 1_200_000, "a.csv"),
        ('{"a":' + "[" * 9999, "a.json"),
        ("a" + ".a" * 99 + "=1", "a.toml"),
    ):
        with pytest.raises(metalot.InputError, match=r"limit|levels"):
            read(content, name=name)


@pytest.mark.parametrize("problem", ["els", "elsr", "clsp", "jrp", "rq", "leadtimes"])
def test_any_bytes_give_an_instance_or_an_input_error(read, tmp_path, problem):
    rng = np.random.default_rng(1)
    seeds = [text if isinstance(text, bytes) else text.encode() for text in (*SAME_DEMAND.values(), *MANY.values())]
    seeds += [
        b'{"demand": [1, 2], "setup": 5}',
        b"demand = [1]\nsetup = 2",
        b"2\n1 2\n3 4\n5 6\n1",
        b"leadtime,holding\n2,1",
    ]
    seeds.append(workbook(tmp_path / "seed.xlsx", Plan=[["demand"], [1]]).read_bytes())
    pieces = [
        *(bytes([byte]) for byte in b',;\t\n"-.0159 #e[{\xff\0'),
        b"total",
        b"item",
        b"setup",
        b"demand",
        b"1e999",
    ]
    outcomes = set()
    for _ in range(700):
        data = bytearray(seeds[rng.integers(len(seeds))])
        for _ in range(rng.integers(5)):
            start = rng.integers(len(data) + 1)
            data[start : start + rng.integers(6)] = pieces[rng.integers(len(pieces))] * rng.integers(3)
        try:
            costs = COSTS if rng.random() < 0.5 else {}
            outcomes.add(
                type(read(bytes(data), problem, rng.choice(["a.csv", "a.txt", "a.toml"], p=[0.6, 0.3, 0.1]), **costs))
            )
        except metalot.InputError as error:
            outcomes.add(type(error))
    assert metalot.InputError in outcomes


def test_tables_of_items_stages_and_single_values(read):
    shop = read("item,setup,holding,Jan,Feb\nA,9,1,5,0\nB,8,2,3,4\ncapacity,,,20,30", "clsp")[""]
    assert (shop.labels, shop.period_labels, shop.capacity.tolist()) == (["A", "B"], ["Jan", "Feb"], [20, 30])
    assert (shop.demand.tolist(), shop.setup.tolist()) == ([[5, 0], [3, 4]], [9, 8])
    family = read("Major setup,300\nSKU,Annual demand,Setup,Holding\nA,50,5,1\nB,70,6,1", "jrp")[""]
    assert (family.major_setup, family.demand.tolist(), family.labels) == (300, [50, 70], ["A", "B"])
    line = read("stage,leadtime,holding,penalty\nCut,poisson 4,1,2\nWeld,poisson 2,2,9", "leadtimes")[""]
    assert line.to_dict()["stages"][1] == {"leadtime": {"poisson": 2}, "holding": 2, "penalty": 9}
    item = read("arrival rate,4\nsize probabilities,0.5,0.5\nlead time,2", "rq", setup=9, holding=1, backorder=9)[""]
    assert (item.arrival_rate, item.size_probabilities.tolist()) == (4, [0.5, 0.5])
    market = read("period,base demand\nJan,100\nFeb,80", "pricing-constant", price_sensitivity=5, **COSTS)[""]
    assert (market.base_demand.tolist(), market.labels) == ([100, 80], ["Jan", "Feb"])
