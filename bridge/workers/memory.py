"""Refusing a run that the machine cannot hold, before it starts."""

from collections.abc import Mapping
from pathlib import Path

import psutil

# A container or a batch job may have less than the machine, in either version of Linux's cgroups.
_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    limits = [int(psutil.virtual_memory().available)]
    for name in _LIMIT_FILES:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):  # no such file, or no limit
            continue
    return min(limits)


def require_memory(needs: Mapping[str, float]) -> None:
    """``needs`` holds bytes, each under the advice that would lower it."""
    needed, available = sum(needs.values()), available_memory()
    if not needed <= available:
        raise ValueError(
            f"this run needs about {needed / 1e9:.3g} GB of memory and {available / 1e9:.3g} GB "
            f"is free: {max(needs, key=needs.__getitem__)}"
        )
