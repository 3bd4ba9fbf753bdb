"""Worker processes on one machine, which share its memory and use one core each.

A worker is a fresh interpreter. So it inherits none of numba's threads, as a fork would, its thread
counts are set before any library loads, and the user's script needs no ``__main__`` guard.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from boids.machine import available_memory, usable_cores

Task = dict[str, str]
Reply = dict[str, Any]
"""What the program answers, or else a ``reason``. It is ``crowded`` if memory may have lacked.
A task that was too large to start says how many bytes it ``needs``."""

_COMMAND = (sys.executable, "-P", "-m", "bridge.workers.serving")
_THREAD_COUNTS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_IDLE_WORKER_BYTES = 3e8


class _Worker:
    def __init__(self, program: str) -> None:
        paths = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            (*_COMMAND, program),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            env=os.environ | paths | dict.fromkeys(_THREAD_COUNTS, "1"),
        )

    def send(self, message: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # a dead worker shows when its messages end
            self.process.stdin.write(json.dumps(message).encode() + b"\n")
            self.process.stdin.flush()

    def messages(self) -> Iterator[dict[str, Any]]:
        assert self.process.stdout
        for line in self.process.stdout:
            if line.startswith(b"{") and line.endswith(b"\n"):
                yield json.loads(line)

    def cause_of_death(self) -> str:
        status = self.process.wait()
        if status < 0:
            return f"its process was killed by signal {-status}, perhaps for want of memory"
        self.log.seek(0)
        last_words = self.log.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"its process ended with status {status}: {last_words}"

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError), self.log, self.process:  # closes the pipes, and waits
            pass


class Pool:
    """Runs a task for each thread that calls `run`, with at most ``memory`` bytes among them.

    ``program`` names the function that answers a task, as "module:function".
    A task that needs more than ``memory`` runs alone, and one above ``limit`` is not started.
    """

    def __init__(self, program: str, memory: float, limit: float = math.inf) -> None:
        self._program, self._memory, self._limit = program, memory, limit
        self._changed = threading.Condition()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._reserved: list[float] = []
        self._compiled = False
        self._closed = False

    def run(self, task: Task) -> Reply:
        """A task that dies or runs out of memory has one more try, with no other beside it."""
        reply = self._attempt(task, alone=False)
        return self._attempt(task, alone=True) if reply.get("crowded") else reply

    def close(self) -> None:
        """End every worker now. The calls of `run` that are under way return at once."""
        with self._changed:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.pop().close()
            self._changed.notify_all()

    def _attempt(self, task: Task, *, alone: bool) -> Reply:
        with ExitStack() as held:
            if alone:
                held.enter_context(self._reserving(math.inf))
            worker = held.enter_context(self._borrowing())
            if worker is None:
                return {"reason": "the work was stopped"}
            worker.send(task)
            for message in worker.messages():
                if "reply" in message:
                    return dict(message["reply"])
                if "memory" in message:
                    if message["memory"] > self._limit:
                        worker.process.kill()  # it is waiting for its turn
                        worker.process.wait()
                        return {"reason": "it is too large", "needs": message["memory"]}
                    if not alone:
                        held.enter_context(self._reserving(message["memory"]))
                    worker.send("go")
                else:
                    with self._changed:
                        self._compiled = True
                        self._changed.notify_all()
            return {"reason": worker.cause_of_death(), "crowded": True}

    @contextmanager
    def _borrowing(self) -> Iterator[_Worker | None]:
        with self._changed:
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().close()
            worker = None
            if not self._closed:
                worker = self._idle.pop() if self._idle else _Worker(self._program)
                self._busy.add(worker)
        try:
            yield worker
        finally:
            if worker:
                with self._changed:
                    self._busy.remove(worker)
                    if self._closed:
                        worker.close()
                    else:
                        self._idle.append(worker)

    @contextmanager
    def _reserving(self, memory: float) -> Iterator[None]:
        """Wait for room. The first task takes its first step alone, and fills numba's cache."""

        def has_room() -> bool:
            fits = self._compiled and sum(self._reserved) + memory <= self._memory
            return fits or not self._reserved or self._closed

        with self._changed:
            self._changed.wait_for(has_room)
            self._reserved.append(memory)
        try:
            yield
        finally:
            with self._changed:
                self._reserved.remove(memory)
                self._changed.notify_all()


def worker_count(wanted: int | None) -> int:
    """Never more than the cores, nor so many that they fill half of the memory while idle."""
    if wanted is None:
        threads = os.environ.get("NUMBA_NUM_THREADS", "")
        wanted = int(threads) if threads.isdecimal() else usable_cores()
    return max(1, min(wanted, usable_cores(), int(available_memory() / 2 / _IDLE_WORKER_BYTES)))


def run_locally(
    program: str, tasks: Mapping[str, Task], workers: int
) -> Generator[tuple[str, Reply], None, None]:
    """Each task's name and reply, as they finish. Closing the generator ends the workers."""
    pool = Pool(program, available_memory() - workers * _IDLE_WORKER_BYTES)
    threads = ThreadPoolExecutor(workers)
    try:
        names = {threads.submit(pool.run, task): name for name, task in tasks.items()}
        for future in as_completed(names):
            yield names[future], future.result()
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)
