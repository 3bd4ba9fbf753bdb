"""The mean fields of a disordered 2-D flock over very many readings.

A reading only counts the agents in small cells, and the Gaussian is applied once, at the end. The
cells would beat against a lattice, but not against agents that are at random within them.
"""

import math
from collections.abc import Sequence

import numpy as np

from bridge.aliases import FloatArray

_CELLS_PER_BANDWIDTH = 4  # the cells then change a wave of wavenumber 3 / bandwidth by 1e-4


class TimeAverage:
    """In a box that is periodic from 0."""

    def __init__(self, box: Sequence[float], bandwidth: float) -> None:
        self._box, self._bandwidth = tuple(box), bandwidth
        self._shape = tuple(math.ceil(side * _CELLS_PER_BANDWIDTH / bandwidth) for side in box)
        self._sums = np.zeros((2, math.prod(self._shape)))
        self._readings = 0

    def add(self, positions: FloatArray, loads: FloatArray) -> None:
        """``positions`` lie in the box, and each has one of the ``loads``."""
        column, row = (
            np.minimum((x * (cells / side)).astype(np.intp), cells - 1)
            for x, cells, side in zip(positions.T, self._shape, self._box, strict=True)
        )
        cell = column * self._shape[1] + row
        for total, weights in zip(self._sums, (None, loads), strict=True):
            total += np.bincount(cell, weights, len(total))
        self._readings += 1

    def smoothed(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """The number density and the density of the loads, as (2, x, y)."""
        kernels = []
        for nodes, cells, side in zip((x, y), self._shape, self._box, strict=True):
            width = side / cells
            variance = self._bandwidth**2 - width**2 / 12  # a cell has blurred by the rest
            offsets = (
                nodes[:, None] - width * (np.arange(cells) + 0.5) + side / 2
            ) % side - side / 2
            images = sum(np.exp(-((offsets + n * side) ** 2) / (2 * variance)) for n in (-1, 0, 1))
            kernels.append(images / math.sqrt(math.tau * variance))
        sums = self._sums.reshape(2, *self._shape) / self._readings
        # Not by BLAS, whose rounding depends on the number of threads.
        along = np.einsum("xi,fij->fxj", kernels[0], sums)
        return np.asarray(np.einsum("fxj,yj->fxy", along, kernels[1]))
