"""The report as a browser shows it, and its tables as files."""

import base64
import csv
import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import metalot
from metalot.experiments.reporting.listings import Best
from metalot.experiments.reporting.table_formats import as_latex
from metalot.plugin import Table

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1200,900"
)
# Added to a copy of the page, to write down what the browser has made of it.
PROBE = """<script>addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)], root = document.documentElement;
  document.body.dataset.seen = JSON.stringify({
    headings: all("h2").map(each => each.firstChild.textContent),
    drawn: all("img").map(each => each.naturalWidth > 0 && each.clientHeight > 80),
    linked: all("nav a").map(each => document.querySelector(each.hash) !== null),
    cells: all("td").map(each => each.textContent),
    overflow: root.scrollWidth - root.clientWidth,
  });
})</script>"""
NAME = "<b>de</b> & $α_1$"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Twelve methods on two functions, of which one has an optimum of zero."""
    box = metalot.Real(-1, 2, size=3)
    problems = {
        "sphere": metalot.FunctionProblem(lambda x: (x * x).sum(axis=1), box, vectorized=True, optimum=0),
        "peak": metalot.FunctionProblem(lambda x: 5 - abs(x).sum(axis=1), box, vectorized=True, sense="max"),
    }
    methods = [{"method": "de", "name": NAME}, {"method": "random", "grid": {"population": list(range(10, 21))}}]
    methods = [each | {"max_evaluations": 100} for each in methods]
    out = tmp_path_factory.mktemp("report")
    metalot.run_experiment({"problems": problems, "methods": methods, "seeds": [1, 2, 3]}, out, jobs=1)
    metalot.write_report(out, tables=out / "tables")
    return out


@pytest.mark.skipif(BROWSER is None, reason="needs chromium or google-chrome on PATH")
def test_a_browser_shows_every_part(folder, tmp_path):
    page = tmp_path / "alone.html"
    page.write_bytes((folder / "report.html").read_bytes() + PROBE.encode())
    command = [BROWSER, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", page.as_uri()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # Chromium does not start as root otherwise
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=180)
    found = re.search('data-seen="(.*?)"', shown.stdout)
    assert found, shown.stderr
    seen = json.loads(html.unescape(found[1]))
    for part in ("Budgets", "Critical difference", "Wilcoxon", "Convergence", "Targets reached", "Objectives by"):
        assert any(heading.startswith(part) for heading in seen["headings"]), part
    assert seen["drawn"] == [True] * 5 and seen["linked"] == [True] * len(seen["headings"])
    assert NAME in seen["cells"] and "100 evaluations" in seen["cells"]
    assert seen["overflow"] == 0


def test_the_page_needs_no_other_file_and_holds_its_tables(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(target.startswith(("#", "data:")) for target in re.findall(r'(?:src|href)="(.*?)"', page))
    embedded = {name: base64.b64decode(data) for name, data in re.findall('download="(.*?)" href=".*?,(.*?)"', page)}
    assert embedded == {path.name: path.read_bytes() for path in (folder / "tables").iterdir()}
    assert {"errors.csv", "budgets.tex", "tests.tex", "objectives.csv"} <= embedded.keys()


def test_objectives_by_instance_agree_with_the_runs(folder):
    runs = list(metalot.read_runs(folder))
    with (folder / "tables" / "objectives.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 24
    for row in rows:
        own = [run["objective"] for run in runs if (run["instance"], run["name"]) == (row["instance"], row["method"])]
        best, worst = (max, min) if row["instance"] == "peak" else (min, max)
        expected = [best(own), np.mean(own), np.std(own, ddof=1), np.median(own), worst(own)]
        assert [float(row[name]) for name in ("best", "mean", "deviation", "median", "worst")] == pytest.approx(
            expected
        )


def test_latex_escapes_names_and_sets_figures():
    lines = as_latex(
        Table("Errors", {"method": ["a_b & 5%", "[x]"], "error": [Best("1.5e-07"), "-2 ± 1"]})
    ).splitlines()
    assert lines[1] == r"\begin{tabular}{lr}"
    assert lines[5:7] == [r"a\_b \& 5\% & {\bfseries\boldmath $1.5 \cdot 10^{-7}$} \\", r"{[}x{]} & $-$2 $\pm$ 1 \\"]
