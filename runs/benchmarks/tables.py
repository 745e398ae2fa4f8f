"""Tables: many items from file to file, beside the time that pandas takes only to read and write the same cells."""

import datetime
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas
from harness import arguments, best_seconds, heading, row

import metalot

ITEMS, WEEKS = 5000, 104
TARGETS = {"csv": 8, "xlsx": 20}
MOST_MEGABYTES = 500
# The command reports its own peak memory (Linux) and processor time as it ends.
MEASURED = """
import atexit, sys, time
def report():
    peak = next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line)
    print(peak, time.process_time(), file=sys.stderr)
atexit.register(report)
from metalot.cli.main import main
main()
"""


def long_table(items: int) -> pandas.DataFrame:
    weeks = [datetime.date(2024, 1, 1) + datetime.timedelta(weeks=week) for week in range(WEEKS)]
    names = np.repeat([f"SKU-{item:05}" for item in range(items)], WEEKS)
    demand = np.random.default_rng(1).integers(0, 300, items * WEEKS)
    return pandas.DataFrame({"item": names, "week": weeks * items, "demand": demand})


def write(table: pandas.DataFrame, path: Path) -> None:
    if path.suffix == ".csv":
        table.to_csv(path, index=False)
    else:
        table.to_excel(path, index=False, engine="xlsxwriter")


def solve(source: Path, plan: Path) -> tuple[float, float, float]:
    """The seconds on the clock and on the processor, and the megabytes, of a new process."""
    flags = ["--set", "setup=500", "--set", "holding=1", "--out", str(plan)]
    started = time.perf_counter()
    command = [sys.executable, "-c", MEASURED, "solve", "els", str(source), *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    kilobytes, busy = done.stderr.split()[-2:]
    return time.perf_counter() - started, float(busy), int(kilobytes) / 1024


def pandas_seconds(source: Path, plan: Path) -> float:
    started = time.perf_counter()
    table = pandas.read_csv(source) if source.suffix == ".csv" else pandas.read_excel(source, engine="calamine")
    write(table.assign(production=table["demand"], stock=table["demand"]), plan)
    return time.perf_counter() - started


def file_to_file(folder: Path, suffix: str, with_peer: bool) -> None:
    source, plan = folder / f"demand.{suffix}", folder / f"plan.{suffix}"
    write(long_table(2), source)
    solve(source, plan)  # compiles the kernels
    write(long_table(ITEMS), source)
    seconds, busy, megabytes = solve(source, plan)
    peer = f"pandas, reading and writing without solving: {pandas_seconds(source, plan):.1f} s" if with_peer else ""
    row(
        f"els: {ITEMS:,} items × {WEEKS} weeks in long form, {suffix} to {suffix} in a new process",
        f"≤ {TARGETS[suffix]} s, ≤ {MOST_MEGABYTES} MB",
        f"{seconds:.1f} s ({busy:.1f} s of processor time), {megabytes:.0f} MB",
        seconds <= TARGETS[suffix] and megabytes <= MOST_MEGABYTES,
        peer,
    )


def from_a_dict() -> None:
    fields = {"demand": np.random.default_rng(1).integers(0, 300, 12).tolist(), "setup": 500, "holding": 1}
    seconds = best_seconds(lambda: [metalot.load("els", fields) for _ in range(2000)]) / 2000
    row("els: `load` of 12 periods from a dict", "", f"{1e6 * seconds:.0f} µs")


if __name__ == "__main__":
    full = arguments(__doc__).full
    heading()
    from_a_dict()
    with tempfile.TemporaryDirectory() as name:
        file_to_file(Path(name), "csv", with_peer=True)
        # pandas needs about a minute for the workbook.
        file_to_file(Path(name), "xlsx", with_peer=full)
