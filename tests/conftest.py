import fcntl
import signal
import threading
from pathlib import Path

import pytest
from hypothesis import settings
from numba.core import event

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    begun = set()
    for item in items:
        if item.get_closest_marker("mostly_slow"):
            if (test := item.nodeid.partition("[")[0]) in begun:
                item.add_marker(pytest.mark.slow)
            begun.add(test)


@pytest.fixture(params=["staged", pytest.param("fused", marks=pytest.mark.slow)])
def either_driver(request, monkeypatch):
    """A small flock's fused loop takes seconds to compile, for each rare mixture of its parts."""
    if request.param == "staged":
        monkeypatch.setattr("boids.verlet.MOST_FUSED", 0)
        monkeypatch.setattr("boids.rules.stepper.MOST_FUSED", 0)


class OneCompilerAtATime(event.Listener):
    """A worker waits for another's compilation, and may then find its own loop in the cache."""

    def __init__(self, file):
        self.file, self.own = file, threading.local()

    def on_start(self, _):
        self.own.depth = getattr(self.own, "depth", 0) + 1
        if self.own.depth == 1:
            fcntl.lockf(self.file, fcntl.LOCK_EX)

    def on_end(self, _):
        self.own.depth -= 1
        if not self.own.depth:
            fcntl.lockf(self.file, fcntl.LOCK_UN)


@pytest.fixture(scope="session", autouse=True)
def shared_compilation(tmp_path_factory):
    with (
        Path(tmp_path_factory.getbasetemp().parent, "compiling").open("w") as file,
        event.install_listener("numba:compiler_lock", OneCompilerAtATime(file)),
    ):
        yield
