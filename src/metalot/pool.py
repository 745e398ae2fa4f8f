"""Workers for one search. Large objects go to each worker once, and a task that hangs or crashes costs one worker.

joblib's pools can do neither, so these are its processes with a pipe each. Idle ones wait for the next search.
"""

import io
import math
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from metalot.clock import stopwatch
from metalot.errors import InputError
from metalot.streams import Streams
from metalot.workers import safe_imports, settle_worker

Task = tuple[Any, ...]
Pool = Callable[[Callable[..., Any], Iterable[Task]], list[Any]]
Note = Callable[[str], None]

_IDLE_SECONDS = 300
_OWN_RANDOMNESS = (
    "The function draws random numbers of its own. Each worker had a separate stream, which the seed does not fix."
)
_idle: list["_Worker"] = []


@dataclass(frozen=True)
class Lost:
    """Stands for the answer of a task whose worker died, or was killed because the task took too long."""

    timed_out: bool


@contextmanager
def worker_pool(jobs: int, threads: bool, resident: Sequence[object], note: Note) -> Iterator[Pool]:
    """A function that maps over tuples of arguments in order. It raises BrokenExecutor if a worker dies."""
    if jobs == 1:
        yield lambda function, tasks: [function(*task) for task in tasks]
    elif threads:
        with ThreadPoolExecutor(jobs) as executor:
            yield lambda function, tasks: list(executor.map(lambda task: function(*task), tasks))
    else:
        with closing(Workers(jobs, resident, note)) as workers:

            def whole(function: Callable[..., Any], tasks: Iterable[Task]) -> list[Any]:
                answers = workers.map(function, tasks)
                if any(isinstance(answer, Lost) for answer in answers):
                    raise BrokenExecutor
                return answers

            yield whole


class Workers:
    """Processes that each hold a copy of the `resident` objects, so that tasks and answers need only name them."""

    def __init__(self, jobs: int, resident: Sequence[object], note: Note) -> None:
        self._resident, self._note = resident, note
        self._workers: list[_Worker] = []
        self._busy: dict[_Worker, tuple[int, float]] = {}
        with stopwatch.paused():
            self._luggage = pickle.dumps((sys.path, os.getcwd(), _dumps(resident, ())))
            self._hire(jobs)

    def map(
        self,
        function: Callable[..., Any],
        tasks: Iterable[Task],
        timeout: float | None = None,
        stop_at_loss: bool = True,
    ) -> list[Any]:
        """The answers in the tasks' order. A task is drawn only when a worker is free for it."""
        from multiprocessing.connection import wait

        waiting, answers = iter(tasks), list[Any]()
        while True:
            for worker in [worker for worker in self._workers if worker not in self._busy]:
                if (task := next(waiting, None)) is not None:
                    self._busy[worker] = (len(answers), time.monotonic() + (timeout or math.inf))
                    answers.append(None)
                    worker.send(b"T", _dumps((function, task), self._resident))
            if not self._busy:
                return answers
            soonest = min(deadline for _, deadline in self._busy.values())
            # The short wait lets Ctrl-C through on every system.
            wait([worker.pipe for worker in self._busy], min(max(soonest - time.monotonic(), 0), 0.1))
            for worker, (index, deadline) in list(self._busy.items()):
                ended = worker.pipe.poll() or not worker.process.is_alive()
                if ended or time.monotonic() >= deadline:
                    answers[index] = self._collect(worker, timed_out=not ended)
                    if isinstance(answers[index], Lost):
                        waiting = iter(()) if stop_at_loss else waiting
                        self._hire(0 if stop_at_loss else 1)

    def close(self) -> None:
        for worker in self._workers:
            if worker in self._busy:
                worker.kill()
            else:
                worker.send(b"F", b"")
                _idle.append(worker)
        self._workers, self._busy = [], {}

    def _collect(self, worker: "_Worker", timed_out: bool = False) -> Any:
        message = None if timed_out else worker.receive()
        del self._busy[worker]
        if message is None:
            worker.kill()
            self._workers.remove(worker)
            return Lost(timed_out)
        answer, error, drew = _loads(message, self._resident)
        if drew:
            self._note(_OWN_RANDOMNESS)
        if error:
            raise error
        return answer

    def _hire(self, count: int) -> None:
        hired = [_an_idle_worker() or _Worker() for _ in range(count)]
        self._workers += hired
        self._busy.update(dict.fromkeys(hired, (0, math.inf)))
        try:
            for worker in hired:
                worker.send(b"L", self._luggage)
            for worker in hired:
                if isinstance(self._collect(worker), Lost):
                    raise BrokenExecutor
        except BaseException:
            self.close()
            raise


def _an_idle_worker() -> "_Worker | None":
    with suppress(IndexError):
        while worker := _idle.pop():
            if worker.owner != os.getpid():
                continue  # inherited through a fork
            if worker.process.is_alive() and time.monotonic() - worker.last_sent < _IDLE_SECONDS / 2:
                return worker
            worker.kill()
    return None


class _Worker:
    def __init__(self) -> None:
        from multiprocessing.util import Finalize

        from joblib.externals.loky.backend import get_context
        from joblib.parallel import LokyBackend

        context = get_context("loky")
        self.owner, self.last_sent = os.getpid(), time.monotonic()
        self.pipe, far_end = context.Pipe()
        environment = dict.fromkeys(LokyBackend.MAX_NUM_THREADS_VARS, "1")
        self.process = context.Process(target=_serve, args=(far_end, self.owner), env=environment)
        with safe_imports():
            self.process.start()
        far_end.close()
        # Python waits for its child processes as it exits, and runs this first.
        self._end = Finalize(self, self.process.terminate, exitpriority=10)

    def send(self, kind: bytes, body: bytes) -> None:
        self.last_sent = time.monotonic()
        with suppress(OSError):  # a dead worker shows when its answer is due
            self.pipe.send_bytes(kind + body)

    def receive(self) -> bytes | None:
        try:
            while not self.pipe.poll(0.1):
                if not self.process.is_alive():
                    return None
            return self.pipe.recv_bytes()
        except (EOFError, OSError):
            return None

    def kill(self) -> None:
        """End the process, and any that the user's code has started."""
        import psutil

        self._end.cancel()
        with suppress(psutil.Error):
            root = psutil.Process(self.process.pid)
            for process in [root, *root.children(recursive=True)] if self.process.is_alive() else []:
                with suppress(psutil.Error):
                    process.kill()
        self.process.join()
        self.pipe.close()


def _serve(pipe: Any, parent: int) -> None:
    """The life of a worker: Load the resident objects, do a Task, or Forget them."""
    settle_worker(parent)
    resident: Sequence[object] = ()
    streams: Streams | None = None
    with suppress(EOFError, OSError):
        while pipe.poll(None if resident else _IDLE_SECONDS):
            message = memoryview(pipe.recv_bytes())
            if message[:1] == b"F":
                resident, streams = (), None
                continue
            try:
                if message[:1] == b"L":
                    resident, streams, answer = _unpack_resident(message[1:]), Streams(), None
                else:
                    function, task = _loads(message[1:], resident)
                    answer = function(*task)
                reply = _dumps((answer, None, streams and streams.were_drawn_from()), resident)
            except Exception as error:
                reply = _dumps((None, portable(error), False), ())
            sys.stdout.flush()
            pipe.send_bytes(reply)


def _unpack_resident(luggage: memoryview) -> Sequence[object]:
    sys.path[:], folder, packed = pickle.loads(luggage)
    os.chdir(folder)
    try:
        resident = pickle.loads(packed)
    except Exception as error:
        raise InputError(f"jobs: a worker process cannot load the problem ({error!r}); use jobs=1") from None
    if "numba" in sys.modules:
        import metalot.compiled  # noqa: F401  (keeps compilation off the clock)
    return resident


def portable(error: BaseException) -> BaseException:
    """The exception itself if it survives the way to another process, and otherwise one with its words."""
    try:
        return pickle.loads(_dumps(error, ()))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")


def _dumps(value: object, resident: Sequence[object]) -> bytes:
    from metalot.user_code import pickling

    places = {id(each): index for index, each in enumerate(resident) if each is not None}

    class Pickler(pickling.Pickler):
        def persistent_id(self, each: object) -> int | None:
            if isinstance(each, type) and hasattr(each, "model_rebuild"):
                from metalot.user_code.models import complete_models

                complete_models([each])
            return places.get(id(each))

    try:
        return Pickler.dumps(value)
    except Exception as error:
        raise InputError(f"jobs: the problem cannot be sent to a worker process ({error}); use jobs=1") from None


def _loads(message: bytes | memoryview, resident: Sequence[object]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> object:
            return resident[index]

    return Unpickler(io.BytesIO(message)).load()
