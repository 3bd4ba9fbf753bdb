"""Timing rivals in turn, so that a busy moment on the machine hits them alike."""

import resource
import statistics
import sys
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Name = TypeVar("Name")


def seconds_each(rivals: Mapping[Name, Callable[[], object]], rounds: int) -> dict[Name, float]:
    """The shortest wall time of each, since other work on a machine only ever adds to it."""
    times: dict[Name, list[float]] = {name: [] for name in rivals}
    for _ in range(rounds):
        for name, work in rivals.items():
            time.sleep(0.05)  # the last rival's idle threads stop spinning
            start = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - start)
    return {name: min(spans) for name, spans in times.items()}


def median_ratio(work: Callable[[], object], peer: Callable[[], object], rounds: int) -> float:
    """Of their times in short turns, after one turn each to compile. A drift in speed drops out."""
    ratios = []
    for _ in range(rounds + 1):
        start = time.perf_counter()
        work()
        middle = time.perf_counter()
        peer()
        ratios.append((middle - start) / (time.perf_counter() - middle))
    return statistics.median(ratios[1:])


def peak_bytes() -> int:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def require_close(what: str, error: float, limit: float) -> None:
    """Only equal results are worth timing."""
    if not error < limit:
        raise SystemExit(f"{what} differ by {error:.1e}, and the limit is {limit:.0e}")
