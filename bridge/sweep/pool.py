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
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from bridge.sweep.outcome import Outcome

_COMMAND = (sys.executable, "-P", "-m", "bridge.sweep.worker")
_THREAD_COUNTS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class _Worker:
    def __init__(self) -> None:
        paths = {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            _COMMAND,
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
    """Runs a job for each thread that calls `run`, with at most ``memory`` bytes among them."""

    def __init__(self, memory: float) -> None:
        self._memory = memory
        self._changed = threading.Condition()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._reserved: list[float] = []
        self._compiled = False
        self._closed = False

    def run(self, job: dict[str, str]) -> Outcome:
        """A job that dies or runs out of memory has one more try, with no other beside it."""
        outcome = self._attempt(job, alone=False)
        return self._attempt(job, alone=True) if outcome.crowded else outcome

    def close(self) -> None:
        """End every worker now. The calls of `run` that are under way return at once."""
        with self._changed:
            self._closed = True
            for worker in self._busy:
                worker.process.kill()
            while self._idle:
                self._idle.pop().close()
            self._changed.notify_all()

    def _attempt(self, job: dict[str, str], *, alone: bool) -> Outcome:
        with ExitStack() as held:
            if alone:
                held.enter_context(self._reserving(math.inf))
            worker = held.enter_context(self._borrowing())
            if worker is None:
                return Outcome(reason="the sweep was stopped")
            worker.send(job)
            for message in worker.messages():
                if "outcome" in message:
                    return Outcome(**message["outcome"])
                if "memory" in message:
                    if not alone:
                        held.enter_context(self._reserving(message["memory"]))
                    worker.send("go")
                else:
                    with self._changed:
                        self._compiled = True
                        self._changed.notify_all()
            return Outcome(reason=worker.cause_of_death(), crowded=True)

    @contextmanager
    def _borrowing(self) -> Iterator[_Worker | None]:
        with self._changed:
            while self._idle and self._idle[-1].process.poll() is not None:
                self._idle.pop().close()
            worker = None if self._closed else self._idle.pop() if self._idle else _Worker()
            if worker:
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
        """Wait for room. The first job takes its first step alone, and fills numba's cache."""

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
