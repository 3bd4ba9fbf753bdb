"""Names for the types that the bridge passes around."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.int64]

Progress: TypeAlias = Callable[[int, int], None]
"""Is told how much is done, and how much there is in all."""
