"""Functions in worker processes: sent once, with their own random streams, and survivable when they hang or die."""

import os
import subprocess
import sys
import threading
import time
from functools import cache

import numpy as np
import psutil
import pytest

import metalot

BOX = metalot.Real(0, 1, size=2)


def search(function, **options):
    return metalot.minimize(function, BOX, "ga", **{"seed": 1, "population": 10, "max_evaluations": 60, **options})


@pytest.mark.parametrize("options", [{}, {"restarts": 2}, {"islands": 2, "migration_interval": 1}], ids=str)
def test_data_goes_to_the_workers_once(options):
    class Luggage:
        trips = 0

        def __reduce__(self):
            Luggage.trips += 1
            return list, ()

    search(lambda x, luggage: x[0], args=(Luggage(),), jobs=2, **options)
    assert Luggage.trips == 1


@pytest.mark.parametrize("options", [{}, {"restarts": 2}], ids=str)
@pytest.mark.parametrize("home", ["closure", "module"])
def test_workers_never_repeat_each_others_noise(home, options, tmp_path, monkeypatch):
    name = f"seeded_{home}_{len(options)}"
    (tmp_path / f"{name}.py").write_text(
        "import numpy\nrng = numpy.random.default_rng(0)\ndef f(x): return rng.random()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    rng = np.random.default_rng(0)
    function = __import__(name).f if home == "module" else lambda x: rng.random()
    result = search(function, jobs=2, hall_of_fame=60, unique=False, mutation={"name": "reset", "rate": 1}, **options)
    assert len(set(result.hall_of_fame.objective)) == 60
    assert any("separate stream" in note for note in result.notes)


def test_a_function_without_noise_gets_no_note():
    assert search(sum, jobs=2).notes == []


@pytest.mark.parametrize("options", [{}, {"vectorized": True}, {"jobs": 2}], ids=str)
def test_exceptions_can_count_as_failed_points(options):
    def fragile(x):
        if (x[..., 0] < 0.3).any():
            raise ValueError("too low")
        return x[..., 0]

    result = search(fragile, on_error="skip", **options)
    assert result.evaluations == 60 and result.details["nan_evaluations"] > 0
    assert result.objective == search(lambda x: x[0] if x[0] >= 0.3 else np.nan).objective
    assert any("ValueError: too low" in note for note in result.notes)


def test_a_timeout_raises_with_the_point_and_ends_the_functions_children(tmp_path):
    def hanging(x):
        if x[0] == 0.5:
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
            (tmp_path / "pid").write_text(str(child.pid))
            child.wait()
        return x[0]

    with pytest.raises(metalot.ObjectiveError, match="evaluation_timeout=1") as caught:
        search(hanging, evaluation_timeout=1, starts=[[0.2, 0], [0.5, 0]])
    assert caught.value.x.tolist() == [0.5, 0] and caught.value.result.objective == 0.2
    pid = int((tmp_path / "pid").read_text())
    for _ in range(100):
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.05)
    pytest.fail("the child is alive")


def test_a_hang_and_a_crash_each_cost_one_point():
    def unreliable(x):
        if x.tolist() == [0, 0]:
            time.sleep(60)
        return os._exit(1) if x.tolist() == [0, 1] else x[0]

    result = search(
        unreliable, evaluation_timeout=1, on_error="skip", starts=[[0, 0], [0, 1]], max_evaluations=10, jobs=2
    )
    assert (result.evaluations, result.details["nan_evaluations"], result.status) == (10, 2, "feasible")


def test_what_cannot_be_pickled_is_refused_with_its_cause():
    lock = threading.Lock()
    with pytest.raises(metalot.InputError, match=r"cannot be sent .*lock.*jobs=1"):
        search(lambda x: lock.locked(), jobs=2)


def test_a_script_needs_no_main_guard_and_a_stray_module_is_not_run(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "random.py").write_text("raise SystemExit('the stray file ran')")
    script = tmp_path / "code" / "script.py"
    script.write_text(
        "import metalot\nprint(metalot.minimize(sum, metalot.Binary(3), 'ga', jobs=2, target=0).objective)"
    )
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("0.0\n", "")


def test_a_function_may_call_a_cached_one():
    @cache
    def triangular(n):
        return n and n + triangular(n - 1)

    result = metalot.minimize(lambda x: triangular(10), metalot.Real(0, 1, size=2), jobs=2, max_evaluations=40, seed=1)
    assert result.objective == 55
