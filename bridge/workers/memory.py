"""Refusing a run that the machine cannot hold, before it starts."""

from collections.abc import Mapping

import psutil

from bridge.workers.cgroups import memory_left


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
