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
    return best_seconds_in_turn(work, repeats=repeats)[0]


def best_seconds_in_turn(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """The same for works that are compared. They take turns, so a slow spell of the machine hits them alike."""
    rounds = [[_seconds(work) for work in works] for _ in range(repeats + 1)]
    return [min(timings) for timings in zip(*rounds[1:], strict=True)]


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python process that runs the code (Linux)."""
    report = "\nprint([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) / 1024


def heading() -> None:
    print("| work | target | measured | for comparison |\n|---|---|---|---|", flush=True)


def row(work: str, target: str, measured: str, holds: bool = True, peer: str = "") -> None:
    print(f"| {work} | {target} | {measured}{'' if holds else ' (**missed**)'} | {peer} |", flush=True)
