"""How the hot loops are compiled.

There is no fastmath beyond fused multiply-add: sums keep their written order, so results repeat
bit for bit, and a NaN stays visible. Vector instructions come from `boids.lanes` instead.

numba's cache watches only a function's own file. So a loop's cached name also holds a checksum of
all this package's compiled code, and that of a user's law holds one of the user's formulas too.
"""

import logging
import marshal
import os
import types
import zlib
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_INLINED = {"no_cpython_wrapper": True, "forceinline": True, **_FLAGS}
_KNOWN_TO_WORK = "numba==0.68.1 llvmlite==0.50.0"
_users_code: dict[str, bytes] = {}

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

    from boids.numba_guards import cached_loop, cached_tasks
    from boids.numba_guards import thread_count as thread_count

    import_module("boids.lanes")
except Exception as _error:
    raise _unsupported(_error)  # noqa: B904


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why nothing seems to happen. A loop that comes from the cache raises no event."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].__module__.startswith("boids."):
            self.announced = True
            logging.getLogger("boids").warning(
                "Compiling the agents' loops, for up to a minute. Later runs use a cache."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _own_code() -> bytes:
    sources = map(Path.read_bytes, sorted(Path(__file__).parent.rglob("[a-z]*.py")))
    return b"".join(source for source in sources if b"boids.jit" in source or b"numba" in source)


def _stamped(function: Callable[..., Any], code: bytes) -> Callable[..., Any]:
    """A copy whose name, and so whose place in the cache, changes with that ``code``."""
    copy = types.FunctionType(
        function.__code__, function.__globals__, None, None, function.__closure__
    )
    copy.__qualname__ = f"{function.__qualname__}_{zlib.crc32(code):08x}"
    return copy


def _cached(function: Callable[..., Any], *, tasks: bool, **flags: bool) -> Callable[..., Any]:
    function = _stamped(function, _own_code())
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


def parallel(function: Callable[..., object]) -> Callable[..., None]:
    """One of many independent tasks, whose number is its last argument.

    Python calls it with the count of tasks and then the other arguments, and the threads share
    them. It makes no array.
    """
    return _cached(function, tasks=True, _nrt=False)


def parallel_with_arrays(function: Callable[..., None]) -> Callable[..., None]:
    return _cached(function, tasks=True)


def serial(function: Function) -> Function:
    """A loop that Python calls, on one thread. It makes no array."""
    return cast(Function, _cached(function, tasks=False, _nrt=False))


def serial_with_arrays(function: Function) -> Function:
    return cast(Function, _cached(function, tasks=False))


def for_laws(kind: Callable[[Any], Any], loop: Callable[..., Any]) -> Callable[..., Any]:
    """A function of some laws, which gives the ``loop`` of this ``kind`` that suits them."""
    made = cache(lambda code: kind(_stamped(loop, code)))

    def loop_for(*laws: object) -> Any:
        built_in = all(type(law).__module__.startswith("boids.") for law in laws)
        return made(b"" if built_in else b"".join(_users_code.values()))

    return loop_for


def _internal(function: Function, flags: Mapping[str, Any]) -> Function:
    """numba would compile it anew for each constant that a caller passes, which gains nothing."""
    if not function.__module__.startswith("boids."):
        path = Path(function.__code__.co_filename)  # a notebook's cell has no file
        code = path.read_bytes() if path.is_file() else marshal.dumps(function.__code__)
        _users_code[f"{path} {function.__qualname__}"] = code
    compiled = numba.njit(**flags)(function)
    if template_for := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda kinds, keywords: template_for(
            tuple(map(numba.types.unliteral, kinds)), keywords
        )
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """A function that only compiled code calls. It makes no array, and so counts no references."""
    return _internal(function, {"no_cpython_wrapper": True, "_nrt": False, **_FLAGS})


def routine_with_arrays(function: Function) -> Function:
    return _internal(function, {"no_cpython_wrapper": True, **_FLAGS})


def formula(function: Function) -> Function:
    """A few lines that become part of the loop that calls them."""
    return _internal(function, _INLINED)


def shared(function: Function) -> Function:
    """A few lines that compiled code calls, and that Python calls without compiling them."""
    return cast(Function, numba.extending.register_jitable(**_INLINED)(function))


def method(name: str) -> Callable[[Any, Any], Any]:
    """A function with which compiled code calls the `formula` ``name`` of a named tuple's class."""

    def call(self: Any, argument: Any) -> Any:
        return getattr(self, name)(argument)

    def choose(self: Any, argument: Any) -> Any:
        return getattr(self.instance_class, name).py_func

    numba.extending.overload(call, jit_options=_INLINED, strict=False)(choose)
    return call


def method_of_each(name: str) -> Callable[[Any, Any], None]:
    """As `method`, for each of a tuple of named tuples whose class has it."""
    first = method(name)

    def call(parts: Any, argument: Any) -> None:
        """Compiled code only."""

    def all_in_turn(parts: Any, argument: Any) -> None:
        first(parts[0], argument)
        call(parts[1:], argument)

    def choose(parts: Any, argument: Any) -> Any:
        if not any(hasattr(part.instance_class, name) for part in parts):
            return lambda parts, argument: None
        if hasattr(parts[0].instance_class, name):
            return all_in_turn
        return lambda parts, argument: call(parts[1:], argument)

    numba.extending.overload(call, jit_options=_INLINED, strict=False)(choose)
    return call


@formula
def share(count: int, worker: int, workers: int) -> tuple[int, int]:
    """The start and the stop of a worker's part of ``count`` things."""
    return count * worker // workers, count * (worker + 1) // workers


@formula
def in_turn(count: int, worker: int, workers: int, turn: int) -> int:
    """A worker tries its own share of the things, and then what others have left, from the end."""
    start, stop = share(count, worker, workers)
    return start + turn if start + turn < stop else (stop - 1 - turn) % count


def chunks(count: int, size: int = CHUNK) -> int:
    """How many tasks there are in a loop over ``count`` agents."""
    return -(-count // size)


@formula
def chunk_of(count: int, chunk: int, size: int = CHUNK) -> tuple[int, int]:
    """The start and the stop of a task's part of ``count`` agents."""
    return chunk * size, min((chunk + 1) * size, count)
