"""Running tasks on this machine."""

import math
import os
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed

from bridge.workers.cgroups import cpu_quota
from bridge.workers.memory import available_memory
from bridge.workers.pool import Pool, Reply, Task

_IDLE_WORKER_BYTES = 3e8


def usable_cores() -> int:
    """The cores that the system, a batch job or a container leaves to this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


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
