"""Running tasks on a Dask cluster.

A Dask worker hands each task to a `Pool` of its own. So each of Dask's threads drives one process
with one thread, exactly as on a single machine, and only text travels.
"""

import logging
import math
import platform
import sys
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from boids.machine import available_memory
from bridge.storage.version import product_fingerprint
from bridge.workers.pool import Pool, Reply, Task

_CONNECT_TIMEOUT = 10  # seconds
_POLL_INTERVAL = 0.1

_pools: dict[str, Pool] = {}  # on a worker, by batch


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of a cluster that can run our tasks. ValueError says why there is none."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "a scheduler needs Dask, from the cluster extra: pip install '.[cluster]' in its source"
        ) from None
    library: Any = distributed
    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        client = library.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except Exception as error:  # Dask has many ways to refuse an address
        raise ValueError(
            f"no Dask scheduler answers at {address!r} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://HOST:8786"
        ) from None
    try:
        _check_workers(client)
        yield client
    finally:
        log = logging.getLogger("distributed.client")
        # Closing a client that has lost its scheduler logs a traceback, which says nothing more.
        disabled, log.disabled = log.disabled, True
        try:
            client.close()
        finally:
            log.disabled = disabled


def _check_workers(client: Any) -> None:
    """A worker that dies meanwhile is passed over. One that joins later is checked by its task."""
    python = "{}.{}.".format(*sys.version_info)
    pythons = client.run(platform.python_version, on_error="ignore")
    pythons["the scheduler"] = client.run_on_scheduler(platform.python_version)
    for name, theirs in pythons.items():
        if not theirs.startswith(python):
            raise ValueError(f"Dask runs Python {theirs} at {name}, and must run {python}x as here")
    for address, answer in client.run(_remote(), product_fingerprint(), on_error="ignore").items():
        if "unfit" in answer:
            raise ValueError(_unfit(f"the worker at {address}", answer))


def _unfit(worker: str, answer: dict[str, Any]) -> str:
    return (
        f"{worker} has {answer['unfit']}. Install flockwake {product_fingerprint()} (the version, "
        "and a digest of its source) on every worker, and start them again"
    )


def _remote() -> Callable[..., dict[str, Any]]:
    """A nested function is sent whole, so it can report from a worker that lacks flockwake."""

    def call(product: str, action: str = "", *arguments: object) -> dict[str, Any]:
        try:
            from bridge.storage.version import product_fingerprint
            from bridge.workers import cluster
        except ImportError as error:
            return {"unfit": f"no flockwake that can take tasks ({error})"}
        if product_fingerprint() != product:
            return {"unfit": f"flockwake {product_fingerprint()}"}
        return {"value": getattr(cluster, action)(*arguments) if action else None}

    return call


def run_task(batch: str, program: str, task: Task) -> Reply:
    from distributed import get_worker

    # Dask watches only its own process, so it would never notice ours passing its limit.
    limit = get_worker().memory_manager.memory_limit or math.inf
    reply = _pools.setdefault(batch, Pool(program, min(available_memory(), limit), limit)).run(task)
    if "needs" in reply:
        reply["reason"] = (
            f"it needs about {reply['needs'] / 1e9:.3g} GB of memory, and its Dask worker's "
            f"--memory-limit is {limit / 1e9:.3g} GB: raise the limit, or use fewer agents"
        )
    return reply


def end_batch(batch: str) -> None:
    # The closed pool stays, to turn away a task that was already on its way.
    _pools.setdefault(batch, Pool("", 0)).close()


def run_on_cluster(
    program: str,
    tasks: Mapping[str, Task],
    client: Any,
    at_once: int | None,
    say: Callable[[str], None],
) -> Generator[tuple[str, Reply], None, None]:
    """Each task's name and reply, as they finish. Dask moves the tasks of a lost worker.

    A task that is too large for its worker is offered once more, to the workers that it fits.
    """
    batch, call, product = uuid.uuid4().hex, _remote(), product_fingerprint()
    waiting = iter(tasks)
    futures: dict[str, Any] = {}
    moved: set[str] = set()
    staffed = True

    def submit(name: str, workers: list[str] | None = None) -> None:
        futures[name] = client.submit(
            *(call, product, "run_task", batch, program, tasks[name]),
            key=f"flockwake-{batch}{name}{'-moved' if workers else ''}",
            workers=workers,
            allow_other_workers=bool(workers),  # or it would wait for ever if those died
        )

    try:
        while True:
            for name in islice(waiting, (at_once or len(tasks)) - len(futures)):
                submit(name)
            if not futures:
                return
            for name in [name for name, future in futures.items() if future.done()]:
                reply = _reply(futures.pop(name))
                needs = reply.pop("needs", None)
                if needs and name not in moved and (larger := _workers_with(needs, client)):
                    moved.add(name)
                    submit(name, larger)
                else:
                    yield name, reply
            if client.status != "running":
                raise _lost()
            was_staffed, staffed = staffed, bool(client.nthreads())
            if was_staffed and not staffed:
                say("The cluster has no workers. Waiting for one to join; Ctrl-C stops.")
            time.sleep(_POLL_INTERVAL)
    except (CancelledError, OSError):
        raise _lost() from None
    finally:
        if client.status == "running":
            with suppress(OSError, CancelledError):
                client.cancel(list(futures.values()))
                client.run(call, product, "end_batch", batch, on_error="ignore")


def _workers_with(memory: float, client: Any) -> list[str]:
    limits = client.run(
        lambda dask_worker: dask_worker.memory_manager.memory_limit, on_error="ignore"
    )
    return [address for address, limit in limits.items() if not limit or limit >= memory]


def _reply(future: Any) -> Reply:
    from distributed import KilledWorker

    try:
        answer = future.result()
    except KilledWorker:
        return {"reason": "every Dask worker that tried it died"}
    except CancelledError:
        raise
    except Exception as error:  # a fault on one worker must not end the others
        return {"reason": f"{type(error).__name__} on its Dask worker: {error}"}
    if "unfit" in answer:
        raise ValueError(_unfit("a worker that joined the cluster", answer))
    return dict(answer["value"])


def _lost() -> ConnectionError:
    return ConnectionError("the Dask scheduler was lost. The same command goes on from here")
