"""Names for the types that the bridge passes around."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from boids.notebook import notebook_progress

FloatArray: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.int64]

Progress: TypeAlias = Callable[[int, int], None]
"""Is told how much is done, and how much there is in all."""

Stage: TypeAlias = Callable[[str, int, str], AbstractContextManager[Progress]]
"""Is told what a long piece of work is for, with its size and the unit of that."""


def stage_of(progress: Progress | None) -> Stage:
    """Stages that each report to ``progress`` from zero. Without it, a notebook shows a bar."""
    if progress:
        return lambda *_: nullcontext(progress)
    return lambda purpose, _, unit: notebook_progress(purpose, unit, at_once=True)
