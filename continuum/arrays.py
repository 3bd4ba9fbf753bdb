"""Array types, checks of users' arrays, and compiling a loop over them with a forgiving cache."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.intp]


def wavevectors(k: ArrayLike) -> FloatArray:
    array = np.asarray(k)
    shaped = array.shape[-1:] in ((2,), (3,))
    if array.dtype.kind not in "iuf" or not shaped or not np.isfinite(array).all():
        raise ValueError("k must be finite numbers, with two or three components on its last axis")
    return array.astype(np.float64)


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
