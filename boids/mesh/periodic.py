"""Sums over all agents and all their images in a periodic box: spread, FFT, gather."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import psutil
from numpy.typing import NDArray
from scipy import fft

from boids.arrays import FloatArray, Vector
from boids.mesh import stencil
from boids.mesh.kernels import Channel, spread_sources

_BYTES_PER_NODE = 300


class PeriodicSum:
    """Works out ``channels`` at every agent. All their kernels have the same softening."""

    def __init__(self, channels: Sequence[Channel], box: Vector, agents: int) -> None:
        self._channels = channels
        self._grid = _choose_grid(box, channels[0].kernel.softening, agents)
        self._shape = tuple(int(cells) for cells in reversed(self._grid.cells))
        self._transfers = self._transfer_functions()

    def apply(self, positions: FloatArray, values: FloatArray) -> None:
        """Replace ``values``, of shape (agents, 4), by the sums."""
        sources, mesh = spread_sources(self._channels, self._grid, positions, values)
        for inside, beyond in self._overhangs(sources):
            inside[...] += beyond
        inner = tuple(slice(cells) for cells in self._shape)
        given, results = sources[inner], mesh[inner]
        spectra = {s: fft.rfftn(given[..., s or 0]) for s in {c.source for c in self._channels}}
        for index, channel in enumerate(self._channels):
            spectrum = spectra[channel.source] * self._transfers[index]
            results[..., index] = fft.irfftn(spectrum, self._shape, overwrite_x=True)
        for inside, beyond in self._overhangs(mesh):
            beyond[...] = inside
        stencil.gather(self._grid, positions, mesh, values)

    def _overhangs(self, mesh: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Planes at the start of the box, and their images that stick out past its end."""
        for axis, cells in enumerate(self._shape):
            planes = mesh.swapaxes(0, axis)
            for start in range(cells, len(planes), cells):
                beyond = planes[start : start + cells]
                yield planes[: len(beyond)], beyond

    def _transfer_functions(self) -> list[NDArray[np.inexact]]:
        """Each kernel's transform, with the blur of spreading and gathering divided out."""
        turns = [*map(fft.fftfreq, self._shape[:-1]), fft.rfftfreq(self._shape[-1])]
        phases = [2 * np.pi * t for t in np.meshgrid(*turns, indexing="ij", sparse=True)][::-1]
        k = [phase / step for phase, step in zip(phases, self._grid.spacing, strict=True)]
        k_squared = np.asarray(sum(component**2 for component in k))
        blur = math.prod(stencil.spline_transform(phase) ** 2 for phase in phases)
        plain = {
            kernel: kernel.transform(k_squared) / (blur * math.prod(self._grid.spacing))
            for kernel in {channel.kernel for channel in self._channels}
        }
        return [
            plain[c.kernel] if c.axis is None else 1j * k[c.axis] * plain[c.kernel]
            for c in self._channels
        ]


def _choose_grid(box: Vector, softening: float, agents: int) -> stencil.Grid:
    """Two nodes per softening length give errors near 1e-4 for agents placed at random.

    In a flock much denser than that, the forces of an even arrangement nearly cancel while the
    errors do not. But there the mesh is cheap beside the agents, so it is refined.
    """
    agent_spacing = (math.prod(box) / agents) ** (1 / len(box))
    spacing = min(max(2.5 * agent_spacing, softening / 4), softening / 2, max(box) / 16)
    nodes = math.prod(side / spacing + stencil.ORDER for side in box)
    if nodes * _BYTES_PER_NODE > psutil.virtual_memory().total:
        raise ValueError(
            f"softening {softening:g} is too small for a box of {box}: its mesh of {nodes:.2g} "
            "nodes would not fit in this machine's memory"
        )
    cells = tuple(float(fft.next_fast_len(math.ceil(side / spacing), real=True)) for side in box)
    steps = tuple(side / count for side, count in zip(box, cells, strict=True))
    return stencil.Grid((0.0,) * len(box), steps, cells)
