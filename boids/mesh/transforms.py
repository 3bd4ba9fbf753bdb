"""Two ways from a periodic mesh of sources to the mesh of their sums, which give the same result.

Softening leaves only the longer waves. Where those are few, multiplying each axis by a matrix of
them is quicker than an FFT, and it runs on all threads.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from boids import lanes
from boids.arrays import FloatArray
from boids.jit import parallel
from boids.lanes import EIGHT, WIDE
from boids.mesh import stencil
from boids.mesh.kernels import Channel

# Rows of a product that are worked out together, as the components of one value. They fill most of
# the registers.
_ROWS = 8 if lanes.WIDE_REGISTERS else 6
_ZEROS = (0.0,) * _ROWS


def _transfers(
    channels: Sequence[Channel], grid: stencil.Grid, waves: Sequence[NDArray[np.floating]]
) -> list[FloatArray]:
    """Each kernel's transform, with the blur of spreading and gathering divided out.

    ``waves`` counts the wavelengths in the box, on each axis of the mesh. A slope lacks its i.
    """
    counts = np.meshgrid(*waves, indexing="ij", sparse=True)[::-1]
    phases = [2 * np.pi * count / cells for count, cells in zip(counts, grid.cells, strict=True)]
    k = [phase / step for phase, step in zip(phases, grid.spacing, strict=True)]
    k_squared = np.asarray(sum(component**2 for component in k))
    blur = math.prod(stencil.spline_transform(phase, grid.taps) ** 2 for phase in phases)
    plain = {
        kernel: kernel.transform(k_squared) / (blur * math.prod(grid.spacing))
        for kernel in {channel.kernel for channel in channels}
    }
    return [plain[c.kernel] if c.axis is None else k[c.axis] * plain[c.kernel] for c in channels]


class ByFft:
    """``highest`` is the most wavelengths in the box that are needed, on each axis of the mesh."""

    def __init__(
        self,
        channels: Sequence[Channel],
        grid: stencil.Grid,
        highest: Sequence[int],
        meshes: stencil.Meshes,
    ) -> None:
        self._meshes = meshes
        self._channels, self._shape = channels, tuple(int(cells) for cells in reversed(grid.cells))
        self._kept = highest[-1] + 1  # along x, which spares the other axes' transforms the rest
        waves = [*(np.fft.fftfreq(n, 1 / n) for n in self._shape[:-1]), np.arange(0.0, self._kept)]
        self._transfers: list[NDArray[np.inexact]] = [
            1j * transfer if channel.sloped else transfer
            for channel, transfer in zip(channels, _transfers(channels, grid, waves), strict=True)
        ]

    def convolve(self) -> None:
        sources, sums = self._meshes
        for inside, beyond in self._overhangs(sources):
            inside[...] += beyond
        inner, across = tuple(slice(n) for n in self._shape), range(len(self._shape) - 1)
        spectrum = None
        for channel, transfer in zip(self._channels, self._transfers, strict=True):
            if spectrum is None or sources.shape[-1] > 1:
                given = sources[inner][..., channel.index % sources.shape[-1]]
                spectrum = fft.fftn(fft.rfft(given)[..., : self._kept], axes=across)
            rows = fft.ifftn(spectrum * transfer, axes=across, overwrite_x=True)
            sums[inner][..., channel.index] = fft.irfft(rows, self._shape[-1], overwrite_x=True)
        for inside, beyond in self._overhangs(sums):
            beyond[...] = inside

    def _overhangs(self, mesh: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Planes at the start of the box, and their images that stick out past its end."""
        for axis, cells in enumerate(self._shape):
            planes = mesh.swapaxes(0, axis)
            for start in range(cells, len(planes), cells):
                beyond = planes[start : start + cells]
                yield planes[: len(beyond)], beyond


class ByMatrices:
    """As `ByFft`, with Hartley's real waves, cos kx + sin kx, whose slope is k times that of -k.

    Each product takes the first axis of an array away, and adds one at the end. The stages and
    their arrays are made once.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        grid: stencil.Grid,
        highest: Sequence[int],
        meshes: stencil.Meshes,
    ) -> None:
        waves = [np.arange(-most, most + 1.0) for most in highest]
        matrices = []
        for counts, nodes, cells in zip(waves, grid.nodes, reversed(grid.cells), strict=True):
            phases = 2 * np.pi / cells * (np.outer(np.arange(nodes), counts) % cells)
            matrices.append(np.cos(phases) + np.sin(phases))
        self._stages: list[Callable[[], object]] = []

        spectra = meshes.sources
        for matrix in matrices:  # a row of counts has some spare nodes
            spectra = self._product(
                spectra, np.pad(matrix, ((0, len(spectra) - len(matrix)), (0, 0)))
            )

        fields = stencil.aligned_zeros((*spectra.shape[2:], len(channels), spectra.shape[1]))
        for n, transfer in enumerate(_transfers(channels, grid, waves)):
            channel, field = channels[n], np.moveaxis(fields[..., n, :], -1, 0)
            field = field if channel.axis is None else np.flip(field, -1 - channel.axis)
            spectrum = spectra[channel.index % len(spectra)]
            self._stages.append(
                partial(np.multiply, spectrum, transfer / math.prod(grid.cells), field)
            )
        for matrix in matrices[1:]:
            fields = self._product(fields, matrix.T.copy())

        # The first axis goes last, so that the channels can lie side by side.
        planes = stencil.aligned_zeros((fields.shape[1], *meshes.sums.shape[1:]))
        for channel, field in zip(channels, fields, strict=True):
            self._stages.append(partial(np.copyto, planes[..., channel.index], field))
        self._product(stencil.aligned_copy(matrices[0].T), planes, meshes.sums)

    def convolve(self) -> None:
        for stage in self._stages:
            stage()

    def _product(
        self, left: FloatArray, right: FloatArray, out: FloatArray | None = None
    ) -> FloatArray:
        """Add a stage that sums over the first axis of both. BLAS's bits may depend on threads."""
        out = stencil.aligned_zeros((*left.shape[1:], *right.shape[1:])) if out is None else out
        left, right = left.reshape(len(left), -1), right.reshape(len(right), -1)
        tasks = -(-left.shape[1] // _ROWS)
        self._stages.append(partial(_multiply, tasks, left, right, out.reshape(left.shape[1], -1)))
        return out


@parallel
def _multiply(left: FloatArray, right: FloatArray, out: FloatArray, task: int) -> None:
    rows, columns = out.shape
    first = max(min(task * _ROWS, rows - _ROWS), 0)  # the last task steps back to be whole
    zero = lanes.widened(lanes.repeat((0.0,)), EIGHT)
    for column in range(0, columns, WIDE):
        totals = lanes.widened(lanes.repeat(_ZEROS), EIGHT)
        for k in range(np.uint64(len(left))):
            factors = lanes.load_each(left[k], first, totals)
            totals = lanes.add_times(
                totals, lanes.load_before(right[k], column, columns, zero), factors
            )
        for n, total in enumerate(lanes.components(totals)):
            if task * _ROWS <= first + n < rows:
                lanes.store_before(out[first + n], column, columns, total)
