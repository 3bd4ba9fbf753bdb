"""What a mesh sums: for each output channel, a radial kernel and the input channel it acts on."""

from dataclasses import dataclass

import numpy as np

from boids.arrays import FloatArray


@dataclass(frozen=True)
class Kernel:
    """The screened kernel, or with no screening given, the softening Gaussian on its own."""

    softening: float
    screening: float | None = None

    def transform(self, k_squared: FloatArray) -> FloatArray:
        gaussian = np.exp(-k_squared * self.softening**2 / 2)
        if self.screening is None:
            return gaussian
        return 4 * np.pi * gaussian / (k_squared + self.screening**2)


@dataclass(frozen=True)
class Channel:
    """sum_j K(x - x_j) value_j[source], or its derivative along ``axis``."""

    kernel: Kernel
    source: int
    axis: int | None = None
