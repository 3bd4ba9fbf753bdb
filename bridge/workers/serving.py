"""A worker process, which runs tasks one after another for the `Pool` that started it.

Each message is a line of JSON. The pool sends a task; the worker says what memory it needs; the
pool lets it go; the worker says when its loops are compiled, and then gives its reply.
"""

import json
import os
import pkgutil
import queue
import signal
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from bridge.storage.version import product_fingerprint
from bridge.workers.pool import Reply, Task

_LONGEST_IDLE = 60  # seconds; frees a cluster's memory after a run that was killed


class Turn(NamedTuple):
    """How a task shares its machine with the others."""

    reserve: Callable[[float], object]
    """Waits until so many bytes of memory are free for this task."""
    compiled: Callable[[], None]
    """Says that numba's cache is filled, so that other tasks may start."""


def answer(work: Callable[[Task, Turn], Reply], task: Task, turn: Turn) -> Reply:
    """A failure is ``lasting`` if another try would end the same way."""
    if task["product"] != product_fingerprint():
        return {"reason": "flockwake changed while this ran; run it again"}
    try:
        return work(task, turn)
    except FloatingPointError as error:
        return {"reason": str(error), "lasting": True}
    except MemoryError:
        return {"reason": "out of memory", "crowded": True}
    except ValueError as error:
        return {"reason": str(error), "crowded": "of memory" in str(error)}
    except Exception as error:  # a fault in one task must not end the others
        return {"reason": f"{type(error).__name__}: {error}"}


def serve(work: Callable[[Task, Turn], Reply]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the pool's to handle
    product_fingerprint()  # of the source as it was imported
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # what a library prints must not pass for a message
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            for line in sys.stdin:
                inbox.put(json.loads(line))
        finally:
            os._exit(0)  # the pipe closes however the pool ends, even in the middle of a task

    def send(message: object) -> None:
        print(json.dumps(message), file=replies, flush=True)

    def reserve(memory: float) -> None:
        send({"memory": memory})
        inbox.get()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            task = inbox.get(timeout=_LONGEST_IDLE)
        except queue.Empty:
            os._exit(0)
        send({"reply": answer(work, task, Turn(reserve, cache(lambda: send({"compiled": True}))))})


if __name__ == "__main__":
    serve(pkgutil.resolve_name(sys.argv[1]))
