"""The mean fields of a disordered 2-D flock over very many readings.

A reading only counts the agents in small cells, and the Gaussian is applied once, at the end. The
cells would beat against a lattice, but not against agents that are at random within them.
"""

import math
from collections.abc import Sequence

import numpy as np

from boids.numba_guards import cached_loop
from bridge.aliases import FloatArray

_CELLS_PER_BANDWIDTH = 4  # the cells then change a wave of wavenumber 3 / bandwidth by 1e-4


def _count(
    positions: FloatArray, loads: FloatArray, origin: FloatArray, box: FloatArray, sums: FloatArray
) -> None:
    columns, rows, _ = sums.shape
    x0, y0, per_length, per_width = origin[0], origin[1], 1 / box[0], 1 / box[1]
    for i in range(len(loads)):
        x, y = (positions[0, i] - x0) * per_length, (positions[1, i] - y0) * per_width
        column = min(np.uint64((x - np.floor(x)) * columns), np.uint64(columns - 1))
        row = min(np.uint64((y - np.floor(y)) * rows), np.uint64(rows - 1))
        sums[column, row, 0] += 1
        sums[column, row, 1] += loads[i]


_count_in_cells = cached_loop(_count, error_model="numpy")


class MeanFields:
    """In a periodic box."""

    def __init__(self, box: Sequence[float], bandwidth: float) -> None:
        self._box, self._bandwidth = tuple(box), bandwidth
        self._shape = tuple(math.ceil(side * _CELLS_PER_BANDWIDTH / bandwidth) for side in box)
        self._sums = np.zeros((*self._shape, 2))
        self._readings = 0

    def add(self, positions: FloatArray, loads: FloatArray, origin: FloatArray) -> None:
        """``positions`` are (axis, agent), and count from ``origin``. Each has one of ``loads``."""
        _count_in_cells(positions, loads, origin, np.array(self._box), self._sums)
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
        sums = np.moveaxis(self._sums, -1, 0) / self._readings
        # Not by BLAS, whose rounding depends on the number of threads.
        along = np.einsum("xi,fij->fxj", kernels[0], sums)
        return np.asarray(np.einsum("fxj,yj->fxy", along, kernels[1]))
