import csv
import io
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

import metalot
from metalot.experiments.run_process import RunProcess
from metalot.experiments.supervisor import Crew

GUESS = '[[methods]]\nmethod = "guess"\nexcess = 0.5\n'
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, fork or resource limits")


def rows(folder):
    return [
        (run["instance"], run["name"], run["seed"], run["status"], run["objective"])
        for run in metalot.read_runs(folder)
    ]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while True:
        with suppress(metalot.InputError, OSError, psutil.Error):
            if condition():
                return
        assert time.monotonic() < deadline
        time.sleep(0.05)


def start(*arguments, **options):
    command = [sys.executable, "-m", "metalot", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_grids_seeds_and_reference_whatever_the_workers(study_file, tmp_path):
    path = study_file(
        '[[methods]]\nmethod = "guess"\ngrid = {excess = [0, 0.5]}', top='seeds = [1, 2]\nreference = "exact"'
    )
    assert metalot.run_experiment(path, tmp_path / "one", jobs=1).runs == 4 * (1 + 2 * 2)
    metalot.run_experiment(path, tmp_path / "two", jobs=2)
    assert rows(tmp_path / "one") == rows(tmp_path / "two")
    last = list(metalot.read_runs(tmp_path / "one"))[-1]
    assert (last["name"], last["seed"], last["reference"]) == ("guess excess=0.5", 2, 4)
    assert last["error"] == pytest.approx(last["solution"]["value"] / 4 - 1)
    assert last["versions"]["metalot"] == metalot.__version__


def test_only_what_is_missing_or_changed_runs_again(tmp_path):
    def run(**method):
        return metalot.run_experiment(
            {**experiment, "methods": [{"method": "exact", **method}]}, tmp_path / "out", jobs=1
        )

    experiment = {"problem": "jrp", "instances": [str(tmp_path / "*.json")]}
    data = {"major_setup": 9, "setup": 1, "holding": 1, "demand": [5, 7]}
    for name in "ab":
        (tmp_path / f"{name}.json").write_text(json.dumps(data))
    assert (run().new, run().new) == (2, 0)
    (tmp_path / "b.json").write_text(json.dumps({**data, "major_setup": 99}))
    assert run().new == 1
    first, second = rows(tmp_path / "out")
    assert first[-1] < second[-1]
    assert run(time_limit=50).new == 2


def test_bad_runs_are_named_and_the_rest_finish(study_file, cli, tmp_path):
    path = study_file(GUESS + 'grid = {fault = ["", "raise", "hang", "die"]}', count=30, top="timeout = 1.5")
    errors = cli("run", path, "--out", "out", "--jobs", 2, status=1).stderr
    for cause in (
        "raise, seed 1: ZeroDivisionError: no luck",
        "hang, seed 1: still running",
        "die, seed 1: its worker died",
    ):
        assert f"failed: seed=3, guess fault={cause}" in errors
    statuses = [row[3] for row in rows(tmp_path / "out")]
    assert (statuses.count("feasible"), statuses.count("failed")) == (117, 3)
    assert metalot.run_experiment(path, tmp_path / "out").new == 0


def test_a_timeout_ends_all_that_the_run_started(tmp_path):
    def hang(x):
        command = [sys.executable, "-c", "import time; time.sleep(600)"]
        children = [subprocess.Popen(command).pid, subprocess.Popen(command, start_new_session=True).pid]
        if hasattr(os, "fork"):  # such a child also holds the worker's pipes open
            children.append(os.fork() or time.sleep(600))
        (tmp_path / "children").write_text(json.dumps(children))
        time.sleep(600)

    problem = metalot.FunctionProblem(hang, metalot.Binary(2))
    summary = metalot.run_experiment({"problem": problem, "methods": ["random"], "timeout": 4}, tmp_path / "out")
    assert summary.failures == ["hang, random, seed 1: still running after 4 s"]
    for child in json.loads((tmp_path / "children").read_text()):
        wait_for(lambda child=child: not psutil.pid_exists(child) or is_gone(psutil.Process(child)))


def test_a_run_over_its_memory_limit_fails_alone(tmp_path):
    def hoard(x):
        held = b"x" * 500_000_000
        time.sleep(600)
        return len(held)

    problems = [metalot.FunctionProblem(function, metalot.Binary(2)) for function in (hoard, sum)]
    experiment = {"problems": problems, "methods": [{"method": "random", "max_evaluations": 4}], "memory_limit": 400}
    summary = metalot.run_experiment(experiment, tmp_path, jobs=1)
    assert summary.failures == ["hoard, random, seed 1: used more than 400 MB of memory"]
    assert [row[3] for row in rows(tmp_path)] == ["failed", "feasible"]


@posix
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_batch_leaves_no_worker_and_resumes_to_the_same_rows(stop, study_file, tmp_path):
    path, out = study_file(GUESS + "pause = 0.05", count=60), tmp_path / "out"
    with start(
        "run", path, "--out", out, "--jobs", 2, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as batch:
        wait_for(lambda: rows(out))
        workers = psutil.Process(batch.pid).children(recursive=True)
        with pytest.raises(metalot.InputError, match="in use by another"):
            metalot.run_experiment(path, out)
        batch.send_signal(getattr(signal, stop))
        assert "Traceback" not in batch.communicate()[1]
    wait_for(lambda: workers and all(map(is_gone, workers)))
    kept = len(rows(out))
    assert metalot.run_experiment(path, out).new == 60 - kept > 0
    metalot.run_experiment(study_file(GUESS, count=60), tmp_path / "unbroken")
    assert rows(out) == rows(tmp_path / "unbroken")


@posix
def test_a_full_disk_is_reported_and_the_batch_resumes(study_file, tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    path, out = study_file(GUESS, count=40, top=f"seeds = {list(range(150))}"), tmp_path / "out"
    with start("run", path, "--out", out, preexec_fn=limit) as batch:
        errors = batch.communicate()[1]
    assert (batch.returncode, "make room and run again" in errors, "Traceback" in errors) == (2, True, False)
    assert 0 < metalot.run_experiment(path, out).new <= len(rows(out)) == 6000


def test_a_dask_cluster_without_the_users_files_that_loses_its_worker(study_file, tmp_path):
    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--protocol", "tcp", "--no-dashboard"]
        local = {"DASK_TEMPORARY_DIRECTORY": str(elsewhere)}
        command += ["--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL, env=os.environ | local)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", tmp_path / "cluster"
    elsewhere.mkdir()
    path, out = study_file(GUESS + "pause = 0.05", count=100), tmp_path / "out"
    toy = tmp_path / "toy.py"
    toy.write_text("import neighbour\n" + toy.read_text().replace("(1 + o", "(neighbour.one() + o"))
    (neighbour := tmp_path / "neighbour.py").write_text("def one(): return 1")
    with ExitStack() as stack:
        dask("scheduler", "--port", str(port))
        worker = dask("worker", address, "--nthreads", "1", "--no-nanny")
        wait_for(lambda: socket.create_connection(("127.0.0.1", port)).close() is None)
        batch = stack.enter_context(start("run", path, "--out", out, "--scheduler", address))
        stack.callback(batch.kill)
        wait_for(lambda: rows(out))
        worker.kill()
        assert len(rows(out)) < 100
        assert any("has no workers" in line for line in batch.stderr)
        neighbour.rename(aside := tmp_path / "aside")
        dask("worker", address, "--nthreads", "1", "--no-nanny")
        assert batch.wait(120) == 0, batch.stderr.read()
    aside.rename(neighbour)
    metalot.run_experiment(study_file(GUESS, count=100), tmp_path / "local")
    assert rows(out) == rows(tmp_path / "local")


def test_a_clusters_worker_ends_the_processes_of_a_batch_that_is_over():
    crew, process = Crew(), RunProcess("over")
    crew._idle.append(process)
    crew.end_idle()
    assert process.process.poll() is None
    process.last_used -= 3600
    crew.end_idle()
    assert process.process.poll() is not None


def test_export_and_report_keep_names_as_text(study_file, cli, tmp_path):
    name = "=1+1 <script>$a^$"
    path = study_file(
        f'{GUESS}name = "{name}"\n[[methods]]\nmethod = "exact"\n[[methods]]\nmethod = "ga"\nstagnation = 200', 9
    )
    metalot.run_experiment(path, tmp_path / "out")
    assert next(csv.DictReader(io.StringIO(cli("export", "out").stdout)))["name"] == f"'{name}"
    lines = cli("export", "out", "--format", "jsonl").stdout.splitlines()
    assert (len(lines), json.loads(lines[0])["name"]) == (27, name)
    assert name in cli("report", "out").stdout
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "http:" not in page
    for part in ("&lt;script&gt;", "Convergence", "Performance profile", "Wilcoxon", "Friedman"):
        assert part in page


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('[[methods]]\nmethod = "gues"', "entry 1.*did you mean 'guess'"),
        (GUESS + "exces = 1", "entry 1: unknown option 'exces'"),
        (GUESS + "seed = 1", "its own seeds"),
        (GUESS + GUESS, "comes twice"),
        (GUESS + "grid = {pause = []}", "pause: the list is empty"),
        ("", "'methods' is missing"),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_written(body, message, study_file, tmp_path):
    with pytest.raises(metalot.InputError, match=f"study.toml.*{message}"):
        metalot.run_experiment(study_file(body), tmp_path / "out")
    assert not (tmp_path / "out").exists()
