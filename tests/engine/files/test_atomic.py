"""A file is written completely or not at all."""

import os

import pytest

from metalot import InputError
from metalot.files import atomic


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "plan.csv").write_text("old")
    return tmp_path / "plan.csv"


def test_a_failure_halfway_keeps_the_old_file_and_leaves_no_draft(plan):
    with pytest.raises(InputError, match=r"plan\.csv: cannot write: No space"), atomic.replacing(plan) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert plan.read_text() == "old" and list(plan.parent.iterdir()) == [plan]


@pytest.mark.parametrize("refusals", [2, 100])
def test_on_windows_an_open_file_is_waited_for_briefly(refusals, plan, monkeypatch):
    left, replace = [None] * refusals, os.replace

    def refusing(draft, target):
        if left:
            left.pop()
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(atomic, "_WINDOWS", True)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(os, "replace", refusing)
    if refusals == 2:
        atomic.write_text(plan, "new")
    else:
        with pytest.raises(InputError, match="close it in any program that has it open"):
            atomic.write_text(plan, "new")
    assert plan.read_text() == ("new" if refusals == 2 else "old") and list(plan.parent.iterdir()) == [plan]


def test_a_path_that_cannot_hold_the_output_is_refused_beforehand(plan):
    (plan.parent / "folder.csv").mkdir()
    for name, message in (("plan.txt", r"must end in \.csv"), ("absent/a.csv", "not exist"), ("folder.csv", "cannot")):
        with pytest.raises(InputError, match=message):
            atomic.ensure_writable(plan.parent / name, (".csv",))
    with pytest.raises(InputError, match="cannot create the folder"):
        atomic.make_folder(plan / "below a file")
