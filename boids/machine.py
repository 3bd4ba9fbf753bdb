"""The memory and the cores that the machine, a batch job or a container leaves to this process.

A limit of Linux's control groups binds every group below it. Slurm, for one, limits a job and runs
the process in an unlimited group some levels down. So each is read, from its own up to the root.
"""

import math
import os
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_ROOT = Path("/")
_WINDOW = 0.15  # seconds; the system counts processor time in ticks of up to 0.01


def available_memory() -> int:
    """Bytes that the machine, a batch job or a container leaves to this process."""
    return int(min(psutil.virtual_memory().available, memory_left()))


def require_memory(needs: Mapping[str, float]) -> None:
    """``needs`` holds bytes, each under the advice that would lower it."""
    needed, available = sum(needs.values()), available_memory()
    if not needed <= available:
        raise ValueError(
            f"this run needs about {needed / 1e9:.3g} GB of memory and {available / 1e9:.3g} GB "
            f"is free: {max(needs, key=needs.__getitem__)}"
        )


def usable_cores() -> int:
    """The cores that the system, a batch job or a container leaves to this process."""
    return math.ceil(min(len(_our_cores()), cpu_quota()))


def _our_cores() -> Collection[int]:
    pinned = hasattr(os, "sched_getaffinity")
    return os.sched_getaffinity(0) if pinned else range(os.cpu_count() or 1)


class FreeCores:
    """The usable cores, less those that other processes have just kept busy.

    Threads wait for each other many times in a step. One that must share its core holds up the
    rest, so it is quicker to leave that core alone.
    """

    def __init__(self) -> None:
        self.count = self._usable = usable_cores()
        self._last = self._clocks()

    def __call__(self) -> int:
        if time.monotonic() - self._last[0] > _WINDOW:
            before, self._last = self._last, self._clocks()
            span, ours, everybody = (a - b for a, b in zip(self._last, before, strict=True))
            # What others did during a long pause of ours says nothing about now.
            if span < 2 * _WINDOW or ours > span / 2:
                free = round(len(_our_cores()) - max(everybody - ours, 0) / span)
                self.count = max(1, min(free, self._usable))
        return self.count

    @staticmethod
    def _clocks() -> tuple[float, float, float]:
        """The time, and the processor time of this process and of all on our cores."""
        try:
            each = psutil.cpu_times(percpu=True)
        except (OSError, psutil.Error):  # A sandbox may hide them.
            each = []
        # A process that has been made nice gives way to ours.
        busy = sum(each[n].user + each[n].system for n in _our_cores() if n < len(each))
        return time.monotonic(), time.process_time(), busy


def memory_left(root: Path = _ROOT) -> float:
    """Bytes until the tightest limit, or inf. The cache of files is free, since it gives way."""
    left = math.inf
    for group, version in _groups("memory", root):
        stat = _counters(group / "memory.stat")
        if version == 2:
            limit, used = _number(group / "memory.max"), _number(group / "memory.current", 0)
            cache = ["active_file", "inactive_file", "slab_reclaimable"]
        else:
            # The second also covers the groups above, which a container cannot see.
            limit = min(
                _number(group / "memory.limit_in_bytes"),
                stat.get("hierarchical_memory_limit", math.inf),
            )
            used = _number(group / "memory.usage_in_bytes", 0)
            cache = ["total_active_file", "total_inactive_file"]
        held = max(used - sum(stat.get(name, 0) for name in cache), 0)
        left = min(left, max(limit - held, 0))
    return left


def cpu_quota(root: Path = _ROOT) -> float:
    """The tightest quota of processor time, in cores, or inf."""
    cores = math.inf
    for group, version in _groups("cpu", root):
        files = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with suppress(ValueError):  # no such files, or "max"
            quota, period = (int(word) for name in files for word in _read(group / name).split())
            if quota > 0:  # version 1 says -1 for none
                cores = min(cores, quota / period)
    return cores


def _groups(controller: str, root: Path) -> Iterator[tuple[Path, int]]:
    """The folder and version of the process's group, and of each visible group above it."""
    own = {}
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own[1 if controllers else 2] = PurePosixPath(path)
    for version, top, folder in _mounts(controller, root):
        if version in own:
            # A container may have its own group mounted as the top, under the host's name or none.
            inside = own[version].is_relative_to(top) and ".." not in own[version].parts
            below = own[version].relative_to(top) if inside else PurePosixPath()
            for level in (below, *below.parents):
                yield folder / level, version


def _mounts(controller: str, root: Path) -> Iterator[tuple[int, str, Path]]:
    """Each hierarchy's version, the group that is mounted as its top, and that group's folder."""
    for line in _read(root / "proc/self/mountinfo").splitlines():
        mount, _, system = line.partition(" - ")
        match mount.split(" "), system.split(" "):
            case [_, _, _, top, folder, *_], ["cgroup2", *_]:
                yield 2, top, root / folder.lstrip("/")
            case [_, _, _, top, folder, *_], ["cgroup", _, options]:
                if controller in options.split(","):
                    yield 1, top, root / folder.lstrip("/")


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:  # not Linux, or the controller is off in this group
        return ""


def _number(path: Path, default: float = math.inf) -> float:
    text = _read(path).strip()
    return int(text) if text.isdecimal() else default


def _counters(path: Path) -> dict[str, int]:
    lines = (line.partition(" ") for line in _read(path).splitlines())
    return {name: int(value) for name, _, value in lines if value.isdecimal()}
