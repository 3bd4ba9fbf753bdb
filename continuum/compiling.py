"""Compiling a loop, with a cache that is never more than a convenience."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numba

from continuum.arrays import FloatArray


def compiled(function: Callable[..., FloatArray]) -> Callable[..., FloatArray]:
    """If numba's cache cannot be read or written, the loop is compiled without it."""
    compiler = functools.partial(numba.njit, function, error_model="numpy", fastmath={"contract"})
    loops: list[Callable[..., FloatArray]] = [compiler()]
    with contextlib.suppress(RuntimeError):  # no folder can be written
        loops.append(compiler(cache=True))

    def call(*arguments: Any) -> FloatArray:
        if len(loops) > 1:
            cached: Any = loops[-1]
            with contextlib.suppress(Exception):  # a damaged cache may raise anything
                return loops[-1](*arguments)
            del loops[1:]
            with contextlib.suppress(Exception):
                cached.recompile()  # which empties the cache, for the next process to fill
        return loops[0](*arguments)

    return call
