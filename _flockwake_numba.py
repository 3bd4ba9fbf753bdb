"""Compiled loops that survive threads, forks and a bad cache.

numba has one thread pool in a process, so the agents and the coarse-graining must guard it
together. Neither may import the other, so this module stands outside both. It holds no physics.
"""

import contextlib
import functools
import os
import pickle
import threading
import types
import zlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import caching, serialize

from _flockwake import JitDisabledError

_pool_lock = threading.RLock()
_pool_is_lost = False


def _threading_layer() -> str | None:
    try:
        return str(numba.threading_layer())
    except ValueError:  # no pool has been started
        return None


def _after_fork() -> None:
    global _pool_lock, _pool_is_lost
    _pool_lock = threading.RLock()  # its holder may have stayed behind
    # GNU OpenMP cannot start again in a child. numba ends one that tries, and its Pool then hangs.
    _pool_is_lost = _threading_layer() == "omp"


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def require_jit() -> None:
    if numba.config.DISABLE_JIT:
        raise JitDisabledError(
            "NUMBA_DISABLE_JIT is set, but flockwake's loops work only when compiled. "
            "Unset it, or set it to 0."
        )


def thread_count() -> int:
    return 1 if _pool_is_lost else int(numba.get_num_threads())


def cached_loop(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """`numba.njit` with a cache, for a loop that Python calls from any thread or process."""
    parallel = options.pop("parallel", False)
    loop = _cached(function, parallel=parallel, **options)

    @functools.cache
    def on_one_thread() -> Any:
        twin = types.FunctionType(
            function.__code__,
            function.__globals__,
            None,
            function.__defaults__,
            function.__closure__,
        )
        twin.__qualname__ = f"{function.__qualname__}_serial"  # which names its files in the cache
        return _cached(twin, **options)

    def call(*arguments: Any) -> Any:
        require_jit()
        if parallel and _pool_is_lost:
            return on_one_thread()(*arguments)
        if parallel and _threading_layer() in (None, "workqueue"):
            with _pool_lock:  # this layer aborts the process if two threads enter it
                return loop(*arguments)
        return loop(*arguments)

    return call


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
