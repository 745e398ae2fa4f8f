"""`metalot attack` on the command line."""

import json

import pytest

import metalot
from metalot import InputError
from metalot.cli.main import program


def command(*words):
    with pytest.raises(SystemExit) as ended:
        program(["attack", "els", "--set", "demand=5,5,5,5", "--set", "setup=10", "--set", "holding=1", *words])
    return ended.value.code


def test_the_command_writes_instances_that_an_experiment_takes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "def plan(item):\n    assert item.demand[0] < 9\n    return {'production': item.demand}\n"
    )
    words = ["-m", "mine.py:plan", "--vary", "demand=0:9", "--max-evaluations", "200", "--seed", "1", "--keep", "3"]
    assert command(*words, "--out", "worst.json", "--plot", "worst.svg") == 0
    shown = capsys.readouterr().out
    assert "which is proved optimal" in shown and "Finding" in shown and (tmp_path / "worst.svg").is_file()
    witness = metalot.load("els", "worst.json")
    assert f"ratio {40 / metalot.solve(witness, 'exact').objective:.6g}" in shown
    assert metalot.load("els", "worst/failures/failure-1.json").instance.demand[0] == 9
    assert len([metalot.load("els", path) for path in tmp_path.glob("worst/*.json")]) == 3


def test_the_command_prints_json_and_fails_without_a_witness(capfd):
    assert command("-m", "bmy", "--vary", "setup=-9:-1", "--max-evaluations", "20", "--json") == 1
    assert json.loads(capfd.readouterr().out)["details"]["skipped"] == {"invalid": 20}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name the method"),
        (["-m", "bmy", "--vary", "demand=0-9"], "FIELD=LOW:HIGH"),
        (["-m", "bmy", "--out", "worst.csv"], "must end in .json"),
    ],
)
def test_bad_flags(words, message):
    with pytest.raises(InputError, match=message):
        command(*words)
