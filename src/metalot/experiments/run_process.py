"""A process that does runs, held to their limits of time and memory together with all that it starts."""

import json
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import metalot
from metalot.errors import InputError
from metalot.experiments.runner import Row, Task
from metalot.user_code.parcels import Parcel

_THREAD_LIMITS = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)
_WATCH_SECONDS = 0.05
# A group of its own keeps the terminal's Ctrl-C away from a process, and holds it together with its children.
if sys.platform == "win32":
    _APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _APART: dict[str, Any] = {"start_new_session": True}
_PROGRAM = """
import json, sys
sys.path[:] = json.loads(sys.argv.pop())
from metalot.experiments.runner import serve
serve(int(sys.argv.pop()))
"""


class Lost(Exception):
    """The process has ended, by itself or for a limit."""


class RunProcess:
    def __init__(self, batch: str) -> None:
        self.batch, self.last_used = batch, time.monotonic()
        # Why the watcher ended the process, if it did.
        self.breach: str | None = None
        self.began, self.runs_done = False, 0
        self._deadline = self._most_bytes = math.inf
        self._parcels: set[str] = set()
        self._ending = threading.Lock()
        self._killed = False
        command = [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid()), json.dumps(_search_path())]
        environment, pipe = os.environ | dict.fromkeys(_THREAD_LIMITS, "1"), subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment, **_APART)
        self._tree = psutil.Process(self.process.pid)
        self._guard = _guard(self.process.pid)
        threading.Thread(target=self._watch, daemon=True).start()

    def work(self, parcels: Mapping[str, Parcel], tasks: list[Task], one_by_one: bool) -> Iterator[Row]:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests and replies
        new = [parcel for key, parcel in parcels.items() if key not in self._parcels]
        self._parcels.update(parcels)
        done, finished, self.began = 0, False, False
        try:
            requests.write(pickle.dumps((new, tasks, one_by_one)))
            requests.flush()
            while not finished:
                rows, finished, fault = pickle.load(replies)
                if fault:
                    self.end()
                    raise InputError(f"a worker could not load the problem or the method: {fault}")
                self.began, done, self.runs_done = True, done + len(rows), self.runs_done + len(rows)
                self._hold_to([] if finished else tasks[done : done + 1 if one_by_one else None])
                yield from rows
        except InputError:
            raise
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.end()
            raise Lost from None
        self.last_used = time.monotonic()

    def end(self) -> None:
        self._kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()

    def _hold_to(self, tasks: list[Task]) -> None:
        self._deadline = time.monotonic() + min((task.timeout or math.inf for task in tasks), default=math.inf)
        self._most_bytes = 1e6 * min((task.memory_limit or math.inf for task in tasks), default=math.inf)

    def _watch(self) -> None:
        while self.process.poll() is None and not self.breach:
            time.sleep(_WATCH_SECONDS)
            if time.monotonic() > self._deadline:
                self.breach = "timeout"
            elif self._most_bytes < math.inf and self._bytes_used() > self._most_bytes:
                self.breach = "memory"
        # Also after a crash: a forked child would keep the pipes open, and the batch would wait for it.
        self._kill()

    def _members(self) -> list[psutil.Process]:
        try:
            return [self._tree, *self._tree.children(recursive=True)]
        except psutil.Error:
            return []

    def _bytes_used(self) -> int:
        total = 0
        for member in self._members():
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def _kill(self) -> None:
        """The tree finds children that have left the group, and the group those whose parent is gone."""
        with self._ending:
            if self._killed:
                return
            self._killed, members = True, self._members()
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(self.process.pid, signal.SIGKILL)
            for member in members:
                with suppress(psutil.Error):
                    member.kill()
            if self._guard:
                self._guard.kill()
                self._guard.communicate()


def _guard(group: int) -> "subprocess.Popen[bytes] | None":
    """A shell that kills the group once this process is gone, however it went and whatever a run is doing."""
    if sys.platform == "win32" or not os.path.exists("/bin/sh"):
        return None  # the run process then ends itself, as soon as Python's lock lets it
    command = ["/bin/sh", "-c", f"read line; kill -s KILL -- -{group}"]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True)


def _search_path() -> list[str]:
    """This process's own, with the working directory last: a stray `random.py` there must not replace Python's."""
    here, home = Path.cwd(), Path(metalot.__file__).resolve().parents[1]
    entries = [Path(entry).resolve() for entry in sys.path]
    return [str(entry) for entry in sorted(entries, key=lambda entry: entry == here != home)]
