"""Array types that the package shares, and checks of the arrays that users give."""

from typing import TypeAlias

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
