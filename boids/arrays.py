"""Names for the array types of this package, and a way through long arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
NamedArrays: TypeAlias = dict[str, NDArray[Any]]
Run: TypeAlias = tuple[int, int]  # a start and a stop in an array

# One number per axis. Kernels take the dimension from its length, which numba knows when it
# compiles, so one source serves 2-D and 3-D with no test left in the loops.
Vector: TypeAlias = tuple[float, ...]


def in_parts(count: int, size: int = 2**16) -> list[slice]:
    """NumPy's temporary arrays for a whole flock would take as much memory as the flock."""
    return [slice(start, start + size) for start in range(0, count, size)]
