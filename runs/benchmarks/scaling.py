"""Every problem at its usual size and at ten times that: processor time, and the growth in peak memory."""

import subprocess
import sys

from harness import arguments, heading, row

# The problem, the generator's option for its size, the usual size, the method and its evaluations.
CASES = [
    ("els", "periods", 52, "exact", None),
    ("elsr", "periods", 52, "exact", None),
    ("elsr", "periods", 52, "search", 20_000),
    ("elsr-joint", "periods", 52, "exact", None),
    ("remanufacturing", "periods", 52, "exact", None),
    ("pricing-dynamic", "periods", 52, "exact", None),
    ("pricing-constant", "periods", 52, "exact", None),
    ("worst-case", "periods", 10, "search", 5000),
    ("elsp", "items", 10, "search", 5000),
    ("jrp", "items", 100, "exact", None),
    ("clsp", "items", 10, "search", 20),
    ("backlog", "events", 100, "exact", None),
    ("epq", "holding_pieces", 20, "exact", None),
    ("rq", "arrival_rate", 100, "exact", None),
    ("ss", "arrival_rate", 100, "exact", None),
    ("rq-history", "periods", 52, "exact", None),
    ("stochastic-jrp", "items", 5, "search", 100),
    ("leadtimes", "stages", 3, "search", 2000),
]
PROGRAM = """
import time, metalot
def peak():
    return int([line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line][0]) / 1024
def measure(size):
    problem = metalot.generate({name!r}, seed=1, {option}=size)
    started = time.process_time()
    metalot.solve(problem, {method!r}, seed=1, max_evaluations={evaluations})
    return time.process_time() - started
measure({size})
print(measure({size}), peak(), measure(10 * {size}), peak())
"""

if __name__ == "__main__":
    arguments(__doc__)
    heading()
    for name, option, size, method, evaluations in CASES:
        program = PROGRAM.format(name=name, option=option, size=size, method=method, evaluations=evaluations)
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
        seconds, megabytes, more_seconds, more_megabytes = map(float, done.stdout.split())
        budget = f", {evaluations:,} evaluations" if evaluations else ""
        measured = f"{1000 * more_seconds:,.1f} ms, {more_megabytes - megabytes:.0f} MB more"
        usual = f"{size}: {1000 * seconds:,.1f} ms"
        row(f"`{name}` `{method}`{budget}, `{option}` = {10 * size:,}", "", measured, peer=usual)
