"""The command line around tables, run in this process."""

import datetime
import json

import openpyxl
import pytest
from click.testing import CliRunner

from metalot.cli.main import program
from metalot.errors import InputError

PLAN = "Item;Lead time (days);Holding per year;01.01.2024;01.02.2024;Total\nA;14;18;10,5;20;30,5\nB;7;12;0;600;600\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.csv").write_text(PLAN)
    return lambda line: CliRunner().invoke(program, line.split())


def test_inspect_shows_each_column_with_its_unit_and_does_not_solve(run):
    shown = run("inspect els plan.csv --set setup=100").stdout
    rows = [" ".join(line.split()) for line in shown.splitlines()]
    assert "column C Holding per year holding per year (× 0.0833333)" in rows
    assert {"column B Lead time (days) ignored", "column F Total skipped totals"} <= set(rows)
    assert "2 months, from 01.01.2024 to 01.02.2024" in shown and "objective" not in shown


def test_inspect_shows_a_refused_file_as_far_as_it_was_read(run):
    done = run("inspect els plan.csv")
    assert isinstance(done.exception, InputError) and "demand of a period" in done.stdout


def test_many_items_have_a_total(run):
    assert "Total of 2 items: objective 230, bound 230" in run("solve els plan.csv --set setup=100").stdout
    assert json.loads(run("solve els plan.csv --set setup=100 --json").stdout)["total"]["objective"] == 230


def test_csv_takes_the_inputs_style_only_where_asked(run, tmp_path):
    for flag, row in (("", "A,01.01.2024,10.5,30.5,20"), ("--like-input", "A;01.01.2024;10,5;30,5;20")):
        run(f"solve els plan.csv --set setup=100 --out lots.csv {flag}")
        assert (tmp_path / "lots.csv").read_text().splitlines()[1] == row


@pytest.mark.parametrize("dates", ["2024-01-31,2024-02-29", "31.01.2024,29.02.2024", "1/31/2024,2/29/2024"])
def test_dates_are_real_dates_in_xlsx(run, tmp_path, dates):
    (tmp_path / "dated.csv").write_text(f"Item,{dates}\n<A&B>,1,2\nC,3,4")
    run("solve els dated.csv --set setup=1 --set holding=2% --set unit=5 --out lots.xlsx")
    book = openpyxl.load_workbook(tmp_path / "lots.xlsx")
    assert book.sheetnames == ["Plan", "Items", "Total"]
    assert next(book["Plan"].iter_rows(min_row=2, values_only=True)) == (
        "<A&B>",
        datetime.datetime(2024, 1, 31),
        1,
        3,
        2,
    )


def test_a_bound_alone_is_summed_up_as_a_bound(run):
    shown = run("solve elsp example --method capacity-bound").stdout
    assert "lower bound" in shown and "no solution" not in shown


def test_a_comparison_comes_first_and_fits_on_a_screen(run):
    lines = run("solve els example --compare --seed 1 --max-evaluations 200").stdout.splitlines()
    assert lines[0] == "Methods" and len(lines) <= 30 and "--method exact" in lines[-1]


def test_code_in_a_table_is_announced_or_refused(run, tmp_path):
    (tmp_path / "case.csv").write_text("rule,mine.py:rule\nperiods,3")
    assert "--no-code" in str(run("inspect worst-case case.csv --no-code").exception)
