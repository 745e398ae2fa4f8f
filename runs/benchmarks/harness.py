"""What the benchmarks share: flags, timing, peak memory and the Markdown table that they print."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path


def arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help="a folder of public instances; without it their rows are left out")
    parser.add_argument("--full", action="store_true", help="larger samples, which take much longer")
    return parser.parse_args()


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several timings, after one call that pays for compilation."""
    work()
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        timings.append(time.perf_counter() - started)
    return min(timings)


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python process that runs the code (Linux)."""
    report = "\nprint([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) / 1024


def heading() -> None:
    print("| work | target | measured | for comparison |\n|---|---|---|---|", flush=True)


def row(work: str, target: str, measured: str, holds: bool = True, peer: str = "") -> None:
    print(f"| {work} | {target} | {measured}{'' if holds else ' (**missed**)'} | {peer} |", flush=True)
