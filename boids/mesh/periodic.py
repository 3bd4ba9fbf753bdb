"""Sums over all agents and all their images in a periodic box: spread, convolve, gather.

Softening leaves only the longer waves. Where those are few, multiplying each axis by a matrix of
them is quicker than an FFT.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise, starmap

import numpy as np
import psutil
from numpy.typing import NDArray
from scipy import fft

from boids import lanes
from boids.arrays import FloatArray, Vector
from boids.engine.agents import clear
from boids.jit import parallel, thread_count
from boids.lanes import EIGHT, WIDE
from boids.mesh import stencil
from boids.mesh.kernels import Channel, Flow, Sums, highest_wavenumber

_FEW_WAVES = 48  # wavelengths in the box, up to which matrices beat an FFT
_BYTES_PER_NODE = 300
_NODES_PER_BLOCK, _MOST_BLOCKS = 8192, 32  # of an FFT that threads share
# Rows of a product that are worked out together, as the components of one value. They fill most of
# the registers.
_ROWS = 8 if lanes.WIDE_REGISTERS else 6
_ZEROS = (0.0,) * _ROWS


class PeriodicSum:
    """Works out ``channels`` at every agent. All their kernels have the same softening."""

    def __init__(
        self, channels: Sequence[Channel], box: Vector, agents: int, *, flowing: bool
    ) -> None:
        softening = channels[0].kernel.softening
        self._grid = _choose_grid(box, softening, agents, flowing=flowing)
        density = highest_wavenumber(softening, box) / (2 * math.pi)
        axes = zip(box[::-1], self._grid.cells[::-1], strict=True)
        highest = [int(min(density * side, (cells - 1) / 2)) for side, cells in axes]
        kind = ByMatrices if max(highest) <= _FEW_WAVES else ByFft
        self._meshes = stencil.Meshes.on(self._grid, flowing=flowing)
        self._transform = kind(channels, self._grid, highest, self._meshes)

    def apply(self, positions: FloatArray, flow: Flow | None, out: Sums) -> None:
        sources, sums = self._meshes
        clear(sources.reshape(1, -1))
        stencil.spread(self._grid, positions, flow, sources)
        self._transform.convolve()
        stencil.gather(self._grid, positions, flow, sums, out)


def _choose_grid(box: Vector, softening: float, agents: int, *, flowing: bool) -> stencil.MeshGrid:
    """Quintic splines at two nodes per softening length err by about 1e-4 for random agents.

    In a flock much denser than that, the forces of an even arrangement nearly cancel while the
    errors do not. But there the mesh is cheap beside the agents, so it is refined.

    From three nodes on, cubic splines serve for a flow, with half the work, as its errors go with
    the differences in velocity. They would miss the attraction of a weak wave in a lattice by 4%.
    """
    agent_spacing = (math.prod(box) / agents) ** (1 / len(box))
    spacing = min(max(2.5 * agent_spacing, softening / 4), softening / 2, max(box) / 16)
    taps = stencil.CUBIC if flowing and spacing <= softening / 3 else stencil.QUINTIC
    nodes = math.prod(side / spacing + len(taps) for side in box)
    if nodes * _BYTES_PER_NODE > psutil.virtual_memory().total:
        raise ValueError(
            f"softening {softening:g} is too small for a box of {box}: its mesh of {nodes:.2g} "
            "nodes would not fit in this machine's memory"
        )
    cells = tuple(float(fft.next_fast_len(math.ceil(side / spacing), real=True)) for side in box)
    steps = tuple(side / count for side, count in zip(box, cells, strict=True))
    return stencil.MeshGrid((0.0,) * len(box), steps, cells, taps)


def _transfers(
    channels: Sequence[Channel], grid: stencil.MeshGrid, waves: Sequence[NDArray[np.floating]]
) -> list[FloatArray]:
    """Each kernel's transform, with the blur of spreading and gathering divided out.

    ``waves`` counts the wavelengths in the box, on each axis of the mesh. The caller
    multiplies a slope by i.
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
        grid: stencil.MeshGrid,
        highest: Sequence[int],
        meshes: stencil.Meshes,
    ) -> None:
        self._meshes = meshes
        self._channels, self._shape = channels, tuple(int(cells) for cells in reversed(grid.cells))
        self._kept = highest[-1] + 1  # along x, which spares the other axes' transforms the rest
        waves = [*(np.fft.fftfreq(n, 1 / n) for n in self._shape[:-1]), np.arange(0.0, self._kept)]
        spectrum = (*self._shape[:-1], self._kept)
        self._transfers = np.array(
            [
                np.broadcast_to(1j * transfer if channel.sloped else transfer, spectrum)
                for channel, transfer in zip(
                    channels, _transfers(channels, grid, waves), strict=True
                )
            ]
        )
        self._given = np.empty(
            (len(channels) if meshes.sources.shape[-1] > 1 else 1, *spectrum), complex
        )
        self._found = np.empty(self._transfers.shape, complex)
        self._blocks = min(max(math.prod(self._shape) // _NODES_PER_BLOCK, 1), _MOST_BLOCKS)

    def convolve(self) -> None:
        """Threads share blocks of a fixed size, so the bits do not depend on their number."""
        sources, sums = self._meshes
        for inside, beyond in self._overhangs(sources):
            inside[...] += beyond
        rows = self._shape[0]
        stages = (self._along, rows), (self._across, self._kept), (self._back, rows)
        with ThreadPoolExecutor(min(thread_count(), self._blocks)) as threads:
            share = threads.map if self._blocks > 1 and thread_count() > 1 else map
            for stage, size in stages:
                edges = np.unique(np.linspace(0, size, self._blocks + 1).astype(int)).tolist()
                list(share(stage, starmap(slice, pairwise(edges))))
        for inside, beyond in self._overhangs(sums):
            beyond[...] = inside

    def _inner(self, mesh: FloatArray, rows: slice) -> FloatArray:
        """The nodes in the box, with the channels first."""
        return np.moveaxis(mesh[(rows, *map(slice, self._shape[1:]))], -1, 0)

    def _along(self, rows: slice) -> None:
        # A flow has its channels in order, and counts have only one.
        sources = self._inner(self._meshes.sources, rows)[: len(self._given)]
        self._given[:, rows] = fft.rfft(sources)[..., : self._kept]

    def _across(self, waves: slice) -> None:
        axes = range(1, len(self._shape))
        spectra = fft.fftn(self._given[..., waves], axes=axes) * self._transfers[..., waves]
        self._found[..., waves] = fft.ifftn(spectra, axes=axes, overwrite_x=True)

    def _back(self, rows: slice) -> None:
        first, sums = self._channels[0].index, self._inner(self._meshes.sums, rows)
        sums[first : first + len(self._channels)] = fft.irfft(self._found[:, rows], self._shape[-1])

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
        grid: stencil.MeshGrid,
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
