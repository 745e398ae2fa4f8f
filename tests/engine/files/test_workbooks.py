"""The same cells in each workbook format, and tables on several sheets and in several files."""

import datetime
import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

import metalot
from tests.engine.files.layouts import Money, Share

COSTS = {"setup": 500, "holding": 1}
ERROR = "#DIV/0!"
CODES = {Share: "0%", Money: '"$"#,##0.00', datetime.date: "MMM-YY"}


def xlsx(hidden=None, **sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        styles = {kind: book.add_format({"num_format": code}) for kind, code in CODES.items()}
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for row, cells in enumerate(rows):
                sheet.set_row(row, options={"hidden": row + 1 == hidden})
                for column, cell in enumerate(cells):
                    if cell == ERROR:
                        sheet.write_formula(row, column, "=1/0", None, ERROR)
                    else:
                        sheet.write(row, column, cell, styles.get(type(cell)))
    return data.getvalue()


def xls(hidden=None, **sheets):
    book, data = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate(rows):
            sheet.row(row).hidden = row + 1 == hidden
            for column, cell in enumerate(cells):
                if cell == ERROR:
                    sheet.row(row).set_cell_error(column, ERROR)
                else:
                    sheet.write(row, column, cell, xlwt.easyxf(num_format_str=CODES.get(type(cell), "General")))
    book.save(data)
    return data.getvalue()


def ods(hidden=None, **sheets):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind = {Share: "percentage", Money: "currency", datetime.date: "date"}.get(type(value), "float")
        key = "date-value" if kind == "date" else "value"
        return f'<table:table-cell office:value-type="{kind}" office:{key}="{value}"/>'

    def row(number, cells):
        shown = "collapse" if number == hidden else "visible"
        rest = '<table:table-cell table:number-columns-repeated="16000"/>'
        return f'<table:table-row table:visibility="{shown}">{"".join(map(cell, cells))}{rest}</table:table-row>'

    end = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    tables = "".join(
        f'<table:table table:name="{title}">{"".join(row(*each) for each in enumerate(rows, 1))}{end}</table:table>'
        for title, rows in sheets.items()
    )
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("content.xml", f"<office:document-content {names}>{tables}</office:document-content>")
    return data.getvalue()


DEMAND = [["Item", "Jan", "Feb"], ["A", 10, 20], ["B", 5, 0]]
ITEM_COSTS = [["Item", "Setup", "Holding", "Price"], ["B", 300, 2, 80], ["A", 500, 1, 80], ["C", 1, 1, 1]]


@pytest.mark.parametrize("book", [xlsx, xls, ods])
class TestEachFormat:
    def test_an_error_cell_is_no_zero(self, read, book):
        with pytest.raises(metalot.InputError, match="cell C3: demand holds the spreadsheet error '#DIV/0!'"):
            read(book(Plan=[[], ["", "Week", "Demand"], ["", 1, ERROR], ["", 2, 5]]), **COSTS)

    def test_formats_tell_dates_shares_and_money(self, read, book):
        rows = [["Month", "Sales", "Quantity", "Unit cost", "Holding"]]
        rows += [
            [datetime.date(2024, month, 1), Money(7 - month), 10 * month, Money(80), Share(0.02)] for month in (1, 2)
        ]
        plan = read(book(Plan=rows), setup=1)[""]
        assert (plan.labels, plan.demand.tolist()) == (["2024-01-01", "2024-02-01"], [10, 20])
        assert plan.holding.tolist() == pytest.approx([1.6, 1.6])

    def test_a_hidden_row_is_read_and_named(self, read, book, caplog):
        assert list(read(book(hidden=3, Plan=DEMAND), **COSTS)) == ["A", "B"]
        assert "hidden rows and columns like the others: row 3" in caplog.text

    def test_sheets_join_on_the_item(self, read, book, caplog):
        items = read(book(Costs=ITEM_COSTS, Notes=[["Read me"]], Plan=DEMAND))
        assert {name: (item.demand[0], item.setup[0]) for name, item in items.items()} == {
            "A": (10, 500),
            "B": (5, 300),
        }
        assert "has items without demand: 'C'" in caplog.text

    def test_a_damaged_file_is_refused(self, read, book):
        with pytest.raises(metalot.InputError, match="damaged"):
            read(book(Plan=DEMAND)[:200], **COSTS)


def test_the_advised_sheet_settles_it_and_still_gets_its_costs(read):
    content = xlsx(Old=DEMAND, New=[["Item", "Jan", "Feb"], ["A", 7, 8]], Costs=ITEM_COSTS)
    with pytest.raises(metalot.InputError, match="'Old', 'New' all hold tables; pick one with --sheet"):
        read(content)
    for hints in ({"sheet": "New"}, {"range": "New!A1:C2"}, {"sheet": 2, "join": "Costs"}):
        item = read(content, **hints)["A"]
        assert (item.demand.tolist(), item.setup[0]) == ([7, 8], 500)


def test_two_sheets_of_costs_are_settled_by_join(read):
    content = xlsx(Plan=DEMAND, Old=ITEM_COSTS, New=[["Item", "Setup", "Holding"], ["A", 9, 1], ["B", 8, 1]])
    with pytest.raises(metalot.InputError, match=r"setup is given twice.*--join"):
        read(content)
    assert read(content, join="New")["B"].setup[0] == 8


def test_a_sheets_name_says_which_field_it_holds(read):
    content = xlsx(Demand=DEMAND, Returns=[["Item", "Feb"], ["B", 1], ["A", 2]], Prices=DEMAND)
    items = read(content, "elsr-joint", setup=1, holding_serviceable=1, holding_return=1)
    assert (items["A"].demand.tolist(), items["A"].returns.tolist()) == ([10, 20], [0, 2])


def test_join_takes_another_file_or_one_of_its_sheets(read, tmp_path):
    (tmp_path / "costs.csv").write_text("SKU;Setup;Holding\nB;300;2,5\nA;500;1\n")
    (tmp_path / "costs.xlsx").write_bytes(xlsx(Old=[["Item", "Setup"], ["A", 1], ["B", 1]], New=ITEM_COSTS))
    plan = "Item,Jan,Feb\nA,10.5,20\nB,5,0"
    assert read(plan, join=tmp_path / "costs.csv")["B"].holding[0] == 2.5
    assert read(plan, join=f"{tmp_path / 'costs.xlsx'}!New")["B"].setup[0] == 300
    for join, message in ((tmp_path / "absent.csv", "no such file"), (tmp_path / "plan.csv", "adds no field")):
        with pytest.raises(metalot.InputError, match=message):
            read(plan, join=join, **COSTS)


def test_range_reads_one_block_of_cells(read):
    content = "x,y,z\n1,Week,Demand,9\n2,1,5,9\n3,2,6,9\n4,3,7,9"
    assert read(content, range="b2:c4", **COSTS)[""].demand.tolist() == [5, 6]
    with pytest.raises(metalot.InputError, match="two corners"):
        read(content, range="B2", **COSTS)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "demand", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(metalot.InputError, match="limit"):
        metalot.load("els", tmp_path / "far.xlsx")
