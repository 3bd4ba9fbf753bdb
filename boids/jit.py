"""How the hot loops are compiled.

There is no fastmath beyond fused multiply-add: sums keep their written order, so results repeat
bit for bit, and a NaN stays visible. Vector instructions come from `boids.lanes` instead.

numba's cache watches only a function's own file. So a compiled function calls only its own file
and `boids.lanes`, whose fingerprint is part of every cached name.
"""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_FINGERPRINT = zlib.crc32(
    b"".join(Path(__file__).with_name(name).read_bytes() for name in ("jit.py", "lanes.py"))
)

# Agents per task in loops over all agents. It is fixed, so the threads only share out the tasks.
CHUNK = 2048


# `numba.prange` counts without a sign, and unsigned plus signed is a float in numba.
signed = cast(Callable[[int], int], numba.int64)


def thread_count() -> int:
    return int(numba.get_num_threads())


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why nothing seems to happen. A loop that comes from the cache raises no event."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].__module__.startswith("boids."):
            self.announced = True
            logging.getLogger("boids").warning(
                "Compiling the agents' loops, for up to 20 s. Later runs take them from a cache."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _cached(function: Function, **flags: bool) -> Function:
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_FLAGS, **flags)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**_FLAGS, **flags)(function))


def parallel(function: Function) -> Function:
    """A loop that Python calls, with `numba.prange` over independent tasks."""
    return _cached(function, parallel=True)


def serial(function: Function) -> Function:
    """A loop that Python calls, on one thread."""
    return _cached(function)


def task(function: Function) -> Function:
    """A loop that only compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_FLAGS)(function))


def formula(function: Function) -> Function:
    """A few lines that become part of the loop that calls them."""
    compiler = numba.njit(no_cpython_wrapper=True, forceinline=True, **_FLAGS)
    return cast(Function, compiler(function))
