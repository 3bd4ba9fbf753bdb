"""Do threads pay: on a free machine, beside a busy program, and on more cores than are here?

The serial part of a step is its time on one thread outside the loops that threads share. Amdahl's
law turns that into a speed-up on 16 cores, which is an upper estimate, as it ignores the memory's
bandwidth. The steps that are timed lie between two checks of the time step, which a long run makes
too rarely to matter. Run it with NUMBA_NUM_THREADS unset. Costs about 2 minutes.

    python -m experiments.benchmarks.threads [--agents 1000000]
"""

import math
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import FrameType
from typing import Any

import numba
import typer

from experiments.benchmarks import job_server
from experiments.benchmarks.individuals import with_rule
from experiments.benchmarks.jobs import Job
from experiments.benchmarks.start_up import CHECKOUT, timed
from experiments.benchmarks.timing import median_ratio

LARGE = ("pressure", "pressure_in_3d", "every_force", "vicsek", "nearest", "density")
CORES = 16
_OF_FFT = ("ByFft._along", "ByFft._across", "ByFft._back")


def on(threads: int, work: Callable[[], object]) -> None:
    before = numba.get_num_threads()
    numba.set_num_threads(threads)
    work()
    numba.set_num_threads(before)


def shared_stages(work: Callable[[], object]) -> tuple[float, dict[str, tuple[float, int]]]:
    """The time of the work, and each shared stage's time and fewest tasks."""
    stages: dict[str, tuple[float, int]] = defaultdict(lambda: (0.0, sys.maxsize))
    began = 0.0

    def watch(frame: FrameType, event: str, _: Any) -> None:
        nonlocal began
        code = frame.f_code
        launch = code.co_qualname == "cached_tasks.<locals>.call"
        if event not in ("call", "return") or not (launch or code.co_qualname in _OF_FFT):
            return
        if event == "call":
            began = time.perf_counter()
            return
        given = frame.f_locals
        name, tasks = (
            (given["task"].__name__, given["count"]) if launch else ("FFT", given["self"]._blocks)
        )
        stages[name] = stages[name][0] + time.perf_counter() - began, min(stages[name][1], tasks)

    start = time.perf_counter()
    sys.setprofile(watch)
    work()
    sys.setprofile(None)
    return time.perf_counter() - start, stages


def report_serial_part(name: str, work: Callable[[], object]) -> None:
    work()
    total, stages = shared_stages(work)
    serial = 1 - sum(seconds for seconds, _ in stages.values()) / total
    speed_up = 1 / (serial + (1 - serial) / CORES)
    print(f"{name}: {serial:.1%} is serial, which allows {speed_up:.1f} times on {CORES} cores")
    for stage, (seconds, tasks) in stages.items():
        count = f"{tasks:,} tasks" if tasks > 1 else "a task for each thread"
        print(f"  {stage}: {seconds / total:.0%} of the time, in {count}")


@contextmanager
def a_busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            yield
        finally:
            other.kill()


def main(agents: int = 1_000_000) -> None:
    threads, jobs = numba.get_num_threads(), job_server.jobs(Path())
    for name in LARGE:
        work = jobs[name]()
        gain = median_ratio(partial(on, 1, work), work, 15)
        print(f"{name} on {threads} threads: {gain:.2f} times as fast as on one")

    on(
        1,
        lambda: report_serial_part(
            "Every force", partial(Job(math.isqrt(agents)).simulation(all_forces=True).run, 20)
        ),
    )
    on(1, lambda: report_serial_part("Vicsek", partial(with_rule(agents).run, 6)))

    work = job_server.with_forces(256, 60, every=True)
    with tempfile.TemporaryDirectory() as folder, a_busy_core():
        ratio = median_ratio(work, partial(on, 1, work), 5)
        print(f"Beside a busy program, run takes {ratio:.2f} x one thread")
        validate = partial(timed, "-m", "bridge.cli", "validate", "--out", folder, tree=CHECKOUT)
        ratio = median_ratio(validate, partial(validate, NUMBA_NUM_THREADS="1"), 1)
        print(f"Beside a busy program, validate takes {ratio:.2f} x one thread")


if __name__ == "__main__":
    typer.run(main)
