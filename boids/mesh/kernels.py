"""What a mesh sums: for each output channel, a radial kernel and the input channel it acts on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boids.arrays import FloatArray
from boids.mesh import stencil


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
    """sum_j K(x - x_j) value_j[source], or its derivative along ``axis``.

    With no source, every value is 1. The channels of one sum all have a source, or none has.
    """

    kernel: Kernel
    source: int | None
    axis: int | None = None


def spread_sources(
    channels: Sequence[Channel], grid: stencil.Grid, positions: FloatArray, values: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The mesh of the channels' sources, and one that may take their results."""
    if channels[0].source is None:
        return stencil.spread(grid, positions, None), stencil.empty_mesh(grid)
    mesh = stencil.spread(grid, positions, values)
    return mesh, mesh
