import csv
import json
import signal
import subprocess
import sys

import openpyxl
import pytest

from metalot.registry import installed

COSTS = ["--set", "setup=500", "--set", "holding=1"]
FIELDS = "format problem method options seed status sense objective bound gap solution evaluations seconds stopped_by"
OWN_PROBLEM = """
import os, sys, time, metalot

def cost(x):
    os.write(1, b"noise")
    return float(x @ x)

def slow(x):
    print("working", file=sys.stderr, flush=True)
    time.sleep(0.01)
    return float(x @ x)

space = metalot.Real(-1, 1, 2)
problem = metalot.FunctionProblem(cost, space)
patient = metalot.FunctionProblem(slow, space)
broken = metalot.FunctionProblem(lambda x: 1 / 0, space)
front = metalot.FunctionProblem(lambda x: (x[0], x[1] - x[0]), space, objectives=2)
"""


@pytest.fixture(autouse=True)
def own_problem(tmp_path):
    (tmp_path / "mine.py").write_text(OWN_PROBLEM)
    (tmp_path / "data.json").write_text("{}")


def test_help_needs_no_heavy_import():
    code = "import sys; from metalot.cli.main import program; program(['--help'], standalone_mode=False)"
    done = subprocess.run([sys.executable, "-c", f"{code}; assert 'numpy' not in sys.modules"], capture_output=True)
    assert done.returncode == 0
    assert b"worst-case" in done.stdout


def test_problems_lists_and_describes(cli):
    listing = cli("problems").stdout
    assert all(name in listing for name in installed()) and "does not load" not in listing
    assert all(part in cli("problems", "elsr").stdout for part in ("holding_return", "thesis-ga", '"demand"'))


def test_generate_then_compare(cli, tmp_path):
    cli("generate", "elsr", "--count", 2, "--seed", 5, "--set", "periods=8", "--out", "plans")
    assert json.loads((tmp_path / "plans/elsr-6.json").read_text())["format"] == 1
    results = json.loads(cli("solve", "elsr", "plans/elsr-6.json", "--compare", "--json").stdout)["methods"]
    assert {result["bound"] for result in results.values()} == {results["exact"]["objective"]}
    assert {"silver-meal", "search"} < results.keys()


def test_json_is_alone_on_standard_output(cli, tmp_path):
    flags = ["--method", "ga", "-o", "selection={name='tournament', size=3}", "--max-evaluations", 300]
    result = json.loads(cli("solve", "mine.py:problem", "--json", "--out", "result.json", *flags).stdout)
    assert set(FIELDS.split()) <= result.keys()
    assert result["options"]["selection"] == {"name": "tournament", "size": 3}
    assert json.loads((tmp_path / "result.json").read_text()) == result


def test_a_front_is_plotted(cli, tmp_path):
    cli("solve", "mine.py:front", "--max-evaluations", 300, "--plot", "front.png")
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


def test_many_items_give_one_table_in_which_text_stays_text(cli, tmp_path):
    (tmp_path / "items.csv").write_text("Item,Jan,Feb\n=1+1,10,20\n007,0,600\n")
    for name in ("plan.csv", "plan.xlsx"):
        cli("solve", "els", "items.csv", *COSTS, "--out", name)
    plan = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert [(row["item"], row["period"], row["production"]) for row in plan[::3]] == [
        ("'=1+1", "Jan", "30"),
        ("007", "Feb", "600"),
    ]
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert [(sheet[cell].value, sheet[cell].data_type) for cell in ("A2", "A4")] == [("=1+1", "s"), ("007", "s")]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["elsr", "absent.csv"], 2, "absent.csv: no such file"),
        (["elsr", "example", "--set", "holding_return=-1"], 2, "holding_return: must not be negative"),
        (["elsr", "example", "--set", "returns=1,2"], 2, "returns: has 2 entries, but demand has 52"),
        (["elsr", "example", "--out", "nowhere/plan.csv"], 2, "the folder nowhere does not exist"),
        (["els", "data.json", "--out", "data.json"], 2, "would overwrite the input"),
        (["mine.py:absent"], 2, "unknown name 'absent'"),
        (["mine.py:broken"], 1, "ZeroDivisionError: division by zero at x = ["),
    ],
)
def test_errors_and_exit_statuses(cli, arguments, status, message):
    assert message in cli("solve", *arguments, status=status).stderr


def test_ctrl_c_returns_the_best_so_far(tmp_path):
    command = [sys.executable, "-m", "metalot", "solve", "mine.py:patient", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        command, cwd=tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **pipes
    ) as process:
        process.stderr.readline()
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["status"], result["stopped_by"]) == (0, "feasible", "interrupt")


def test_compile_fills_the_cache_so_that_a_solve_compiles_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    assert cli("compile", "epq").stdout.startswith("epq: ")
    assert "Compiling" not in cli("solve", "epq", "example", "--compare").stderr
    assert "unknown problem 'absent'" in cli("compile", "absent", status=2).stderr
