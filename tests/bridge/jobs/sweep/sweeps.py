"""What the sweep's tests share."""

import time

import psutil

from bridge import Scenario

TINY = Scenario().updated(
    {"agents.resolution": 2, "window.x": (-0.3, 1.0), "window.y": (-0.7, 0.7)}
)


def swept(table, **changes):
    return TINY.updated({"sweep": table, **changes})


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
