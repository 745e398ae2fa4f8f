"""The examples in the manual run, and its links lead somewhere."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from metalot.cli.main import program

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def write_if_file(text, folder):
    named = re.match(r"# (\w+\.\w+)\n", text)
    return named and (folder / named[1]).write_text(text[named.end() :], encoding="utf-8")


RUNNABLE = [page for page in PAGES if any(kind in ("python", "console") for kind, _ in blocks(page))]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for kind, text in blocks(page):
        if write_if_file(text, tmp_path):
            continue
        if kind == "python":
            exec(compile(text, str(page), "exec"), namespace)
        for line in re.findall(r"^\$ metalot (.*)", text.replace("\\\n", " "), re.MULTILINE):
            with pytest.raises(SystemExit) as ended:
                program(shlex.split(line, comments=True))
            assert ended.value.code == 0, line


def test_links():
    for page in PAGES:
        for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([\w./#-]+)\)", text_of(page))):
            linked = page.parent / target if target else page
            assert linked.is_file(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", text_of(linked), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"


def test_the_manuals_method_conforms(tmp_path):
    for _, text in blocks(ROOT / "docs" / "own-method.md"):
        write_if_file(text, tmp_path)
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "passed" in done.stdout, done.stdout


def test_the_tutorial_plugin_installs_solves_and_conforms(tmp_path):
    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, "-m", *words], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    package, site = tmp_path / "package", tmp_path / "site"
    package.mkdir()
    for _, text in blocks(ROOT / "docs" / "plugins.md"):
        write_if_file(text, package)
    python("pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--target", site, package)
    (package / "knapsack.py").unlink()
    (tmp_path / "goods.csv").write_text("capacity,6\nitem,value,weight\ntent,6,5\nstove,5,3\nmap,4,3\n")
    result = json.loads(python("metalot", "solve", "knapsack", "goods.csv", "--json"))
    assert (result["status"], result["objective"], result["labels"][0]) == ("optimal", 9, "tent")
    assert "passed" in python("pytest", package / "test_knapsack.py")


@pytest.mark.parametrize("path", sorted((ROOT / "runs" / "experiments").glob("*.toml")), ids=lambda path: path.name)
def test_the_bundled_experiments_are_valid(path):
    from metalot.experiments.batch import ExperimentFile, settings_of
    from metalot.experiments.study import Study

    study = Study(path, ExperimentFile)
    assert settings_of(study) and next(study.cases()).document
