"""How the hot loops are compiled.

There is no fastmath beyond fused multiply-add: sums keep their written order, so results repeat
bit for bit, and a NaN stays visible. Vector instructions come from `boids.lanes` instead.

numba's cache watches only a function's own file. So a loop's cached name also holds a checksum of
every file that has defined a `task` or a `formula` before it, which covers all that it can call.
"""

import logging
import os
import types
import zlib
from collections.abc import Callable, Mapping
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_INLINED = {"no_cpython_wrapper": True, "forceinline": True, **_FLAGS}
_KNOWN_TO_WORK = "numba==0.68.1 llvmlite==0.50.0"
_watched_files = {Path(__file__), Path(__file__).with_name("lanes.py")}

# Agents per task in loops over all agents. It is fixed, so the threads only share out the tasks.
CHUNK = 2048


def _unsupported(cause: Exception) -> ImportError:
    found = " and ".join(f"{name} {metadata.version(name)}" for name in ("numba", "llvmlite"))
    error = ImportError(
        f"flockwake cannot compile its loops with {found}. Install versions that are known to "
        f"work: pip install {_KNOWN_TO_WORK} (to see what failed, set NUMBA_FULL_TRACEBACKS=1)",
        name="numba",
    )
    error.__cause__ = cause if os.environ.get("NUMBA_FULL_TRACEBACKS") == "1" else None
    return error


try:  # These rest on numba's internals, which any release may change.
    from numba.core import event

    from _flockwake_numba import cached_loop, cached_tasks
    from _flockwake_numba import thread_count as thread_count

    import_module("boids.lanes")
    _watched_files.add(Path(cached_tasks.__code__.co_filename))
except Exception as _error:
    raise _unsupported(_error)  # noqa: B904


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


def _cached(function: Callable[..., Any], *, tasks: bool, **flags: bool) -> Callable[..., Any]:
    name, cells = function.__qualname__, function.__closure__  # the original may have other uses
    checksum = zlib.crc32(b"".join(path.read_bytes() for path in sorted(_watched_files)))
    function = types.FunctionType(function.__code__, function.__globals__, None, None, cells)
    function.__qualname__ = f"{name}_{checksum:08x}"
    loop = (cached_tasks if tasks else cached_loop)(function, **_FLAGS, **flags)

    def guarded(*arguments: Any) -> Any:
        try:
            return loop(*arguments)
        except Exception:
            try:  # Compiling alone tells a broken compiler from a bad cache or a lack of memory.
                if not numba.config.DISABLE_JIT:
                    given = (*arguments[1:], 0) if tasks else arguments
                    numba.njit(function, **_FLAGS).compile(tuple(map(numba.typeof, given)))
            except Exception as error:
                raise _unsupported(error)  # noqa: B904
            raise

    return guarded


def parallel(function: Callable[..., None]) -> Callable[..., None]:
    """One of many independent tasks, whose number is its last argument.

    Python calls it with the count of tasks and then the other arguments, and the threads share
    them. Like a `lean` loop, it makes no array.
    """
    return _cached(function, tasks=True, _nrt=False)


def parallel_with_arrays(function: Callable[..., None]) -> Callable[..., None]:
    """As `parallel`, for a task that makes arrays."""
    return _cached(function, tasks=True)


def serial(function: Function) -> Function:
    """A loop that Python calls, on one thread."""
    return cast(Function, _cached(function, tasks=False))


def serial_lean(function: Function) -> Function:
    """As `serial`, for a loop that makes no array."""
    return cast(Function, _cached(function, tasks=False, _nrt=False))


def _internal(function: Function, flags: Mapping[str, Any]) -> Function:
    """numba would compile it anew for each constant that a caller passes, which gains nothing."""
    _watched_files.add(Path(function.__code__.co_filename))
    compiled = numba.njit(**flags)(function)
    if template_for := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda kinds, keywords: template_for(
            tuple(map(numba.types.unliteral, kinds)), keywords
        )
    return cast(Function, compiled)


def task(function: Function) -> Function:
    """A loop that only compiled code calls."""
    return _internal(function, {"no_cpython_wrapper": True, **_FLAGS})


def lean(function: Function) -> Function:
    """A `task` that makes no array, nor calls what does, and so need not count references."""
    return _internal(function, {"no_cpython_wrapper": True, "_nrt": False, **_FLAGS})


def formula(function: Function) -> Function:
    """A few lines that become part of the loop that calls them."""
    return _internal(function, _INLINED)


def shared(function: Function) -> Function:
    """A few lines that compiled code calls, and that Python calls without compiling them."""
    _watched_files.add(Path(function.__code__.co_filename))
    return cast(Function, numba.extending.register_jitable(**_INLINED)(function))


def method(name: str) -> Callable[[Any, Any], Any]:
    """A function with which compiled code calls the `formula` ``name`` of a named tuple's class."""

    def call(self: Any, argument: Any) -> Any:
        return getattr(self, name)(argument)

    def choose(self: Any, argument: Any) -> Any:
        return getattr(self.instance_class, name).py_func

    numba.extending.overload(call, jit_options=_INLINED, strict=False)(choose)
    return call


@formula
def share(count: int, worker: int, workers: int) -> tuple[int, int]:
    """The start and the stop of a worker's part of ``count`` things."""
    return count * worker // workers, count * (worker + 1) // workers


def chunks(count: int) -> int:
    """How many tasks there are in a loop over ``count`` agents."""
    return -(-count // CHUNK)


@formula
def chunk_of(count: int, chunk: int) -> tuple[int, int]:
    """The start and the stop of a task's part of ``count`` agents."""
    return chunk * CHUNK, min((chunk + 1) * CHUNK, count)
