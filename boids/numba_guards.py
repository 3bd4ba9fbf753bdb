"""Compiled loops that survive threads, forks and a bad cache.

numba has one thread pool in a process, so the coarse-graining in `bridge` shares these guards.
"""

import contextlib
import functools
import os
import pickle
import threading
import types
import warnings
import zlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, serialize
from numba.extending import intrinsic
from numba.np.ufunc import parallel as pool

from boids.machine import FreeCores

_pool_lock = threading.RLock()
_pool_is_lost = False
_free_cores = FreeCores()
# Idle threads spin for about a millisecond, which bridges the stages of a step, and then sleep.
_BRIEF_SPIN = {"GOMP_SPINCOUNT": "20000", "KMP_BLOCKTIME": "1"}


def _threading_layer() -> str | None:
    try:
        return str(numba.threading_layer())
    except ValueError:  # no pool has been started
        return None


def _after_fork() -> None:
    global _pool_lock, _pool_is_lost, _free_cores
    _free_cores = FreeCores()  # A child's processor time starts from zero.
    _pool_lock = threading.RLock()  # its holder may have stayed behind
    # GNU OpenMP cannot start again in a child. numba ends one that tries, and its Pool then hangs.
    _pool_is_lost = _threading_layer() == "omp"


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def require_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise RuntimeError(
            "NUMBA_DISABLE_JIT is set, but flockwake's loops work only when compiled. "
            "Unset it, or set it to 0."
        )


def thread_count() -> int:
    """numba's threads if the user has set their number, and otherwise those that have a core."""
    if _pool_is_lost:
        return 1
    limit = _limit()
    chosen = limit != numba.config.NUMBA_NUM_THREADS or "NUMBA_NUM_THREADS" in os.environ
    return limit if chosen else min(limit, _free_cores())


def _limit() -> int:
    _start_pool()
    # The public function takes locks that cost more than a short loop.
    return int(getattr(pool, "_get_num_threads", numba.get_num_threads)())


@functools.cache
def _start_pool() -> None:
    """OpenMP reads how to wait as it is loaded. The environment is then left as it was."""
    said = any(name in os.environ for name in ("OMP_WAIT_POLICY", *_BRIEF_SPIN))
    os.environ.update({} if said else _BRIEF_SPIN)
    try:
        numba.get_num_threads()
    finally:
        for name in () if said else _BRIEF_SPIN:
            os.environ.pop(name, None)


def cached_loop(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """`numba.njit` with a cache, for a loop that Python calls."""
    loop = _cached(function, **options)

    def call(*arguments: Any) -> Any:
        require_jit()
        return loop(*arguments)

    return call


def cached_tasks(task: Callable[..., None], **options: Any) -> Callable[..., None]:
    """A function of ``count, *arguments`` that calls ``task(*arguments, n)`` for n below count.

    The calls share numba's threads, from any thread or process. This does what `numba.prange` does,
    but compiles the task once where that compiles it four times over.
    """
    compiled = numba.njit(task, no_cpython_wrapper=True, **options)
    # numba files a cached function under its source and its name, so those must be the task's.
    source = task.__code__
    code = _launch.__code__.replace(
        co_filename=source.co_filename, co_firstlineno=source.co_firstlineno
    )
    names = {"__name__": task.__module__, "_task": compiled, "_share_out": _share_out}
    launch = types.FunctionType(code, names)
    launch.__qualname__ = task.__qualname__
    loop = _cached(launch, nogil=True, no_cfunc_wrapper=True)

    def call(count: int, *arguments: Any) -> None:
        require_jit()
        threads = min(thread_count(), max(count, 1))
        allowed = _limit() if threads > 1 else 1
        if threads > 1 and task is not _mark and not _pool_works():
            threads = 1
        # This layer aborts the process if two threads enter it.
        exclusive = threads > 1 and _threading_layer() == "workqueue"
        with _pool_lock if exclusive else contextlib.nullcontext():
            failed = loop(threads, count, arguments)
        if 1 < threads < allowed:  # the pool takes a launch's threads as the caller's new limit
            getattr(pool, "_set_num_threads", numba.set_num_threads)(allowed)
        if failed:
            raise MemoryError(f"{task.__name__} could not make its work arrays")

    return call


def _mark(calls: Any, n: int) -> None:
    calls[n] += 1


@functools.cache
def _pool_works() -> bool:
    """Whether numba's pool, which is no public interface, still calls each task just once."""
    calls = np.zeros(101, np.int64)
    cached_tasks(_mark)(len(calls), calls)
    if not (works := bool((calls == 1).all())):
        warnings.warn(
            f"flockwake cannot use the threads of numba {numba.__version__}, and runs on one",
            RuntimeWarning,
            stacklevel=1,
        )
    return works


_task: Any = None  # each copy of `_launch` has its own


def _launch(threads: int, count: int, arguments: tuple[Any, ...]) -> Any:
    return _share_out(_task, threads, count, arguments)


def _define_share_out(typing: Any, task: Any, threads: Any, count: Any, arguments: Any) -> Any:
    """Give each thread a run of the tasks, as numba's own ufuncs do. True if a task failed."""
    call = task.get_call_type(typing, (*arguments, numba.intp), {})

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size, pointer = cgutils.intp_t, cgutils.voidptr_t
        # The pool shares out an array, so it gets one with a byte for each thread.
        seats = builder.alloca(ir.IntType(8), size=values[1])
        job = cgutils.make_anonymous_struct(builder, [*values[1:], size(0), seats])
        job = cgutils.alloca_once_value(builder, job)
        work = _worker(context, builder.module, job.type, task, call)
        start = seats, values[1], size(1)
        places = [*(cgutils.alloca_once_value(builder, value) for value in start), job]
        places = [builder.bitcast(place, pointer) for place in places]
        with builder.if_else(builder.icmp_signed(">", values[1], size(1))) as (several, one):
            with several:
                kind = ir.FunctionType(ir.VoidType(), [pointer] * 5 + [size] * 3)
                share = cgutils.get_or_insert_function(builder.module, kind, "numba_parallel_for")
                counts = size(0), size(1), values[1]  # inner dimensions, arrays and threads
                builder.call(share, [builder.bitcast(work, pointer), *places, *counts])
            with one:
                builder.call(work, places)
        return cgutils.is_not_null(builder, builder.extract_value(builder.load(job), 3))

    return numba.boolean(task, numba.intp, numba.intp, arguments), generate


_share_out = intrinsic(_define_share_out)


def _worker(context: Any, module: Any, job_type: Any, task: Any, call: Any) -> Any:
    """What a thread runs. A job is the threads, count, arguments, failure flag and seats."""
    size = cgutils.intp_t
    work = ir.Function(module, ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * 4), "work")
    work.linkage = "internal"
    work.attributes.add("noinline")
    builder = ir.IRBuilder(work.append_basic_block())
    seat, shares = (builder.load(builder.bitcast(p, size.as_pointer())) for p in work.args[:2])
    job = builder.bitcast(work.args[3], job_type)
    threads, count, arguments, _, seats = cgutils.unpack_tuple(builder, builder.load(job), 5)
    first = builder.sub(seat, builder.ptrtoint(seats, size))
    ends = first, builder.add(first, shares)
    start, stop = (builder.sdiv(builder.mul(count, end), threads) for end in ends)
    compiled = task.dispatcher.get_compile_result(call)
    context.add_linking_libs([compiled.library])
    with cgutils.for_range(builder, stop, start) as loop:
        values = [*cgutils.unpack_tuple(builder, arguments, len(call.args) - 1), loop.index]
        status, _ = context.call_internal_no_propagate(builder, compiled.fndesc, call, values)
        with builder.if_then(status.is_error, likely=False):
            builder.store(size(1), cgutils.gep_inbounds(builder, job, 0, 3))
    builder.ret_void()
    return work


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    loop = numba.njit(function, **options)
    with contextlib.suppress(RuntimeError, OSError):  # no folder can be written
        loop._cache = _ForgivingCache(function)
    return loop


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """An entry carries a checksum, as damaged machine code would crash or give wrong numbers.

    It also says what it is for: if a disk fills up, a new index can point to an old entry.
    """

    def save(self, key: Any, data: Any) -> None:
        entry = serialize.dumps((self._version, self._source_stamp, key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # a damaged pickle may raise anything
            checksum, entry = super().load(key)
            if checksum == zlib.crc32(entry):
                *purpose, data = pickle.loads(entry)
                if purpose == [self._version, self._source_stamp, key]:
                    return data
        return None

    def _load_index(self) -> Any:
        with contextlib.suppress(Exception):
            index = super()._load_index()
            if all(name.startswith(self._index_name[:-3]) for name in index.values()):
                return index
        return {}


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """What cannot be read is compiled and written again. What cannot be written is let go."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, data)
