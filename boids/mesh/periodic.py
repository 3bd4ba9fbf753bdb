"""Sums over all agents and all their images in a periodic box: spread, convolve, gather."""

import math
from collections.abc import Sequence

import psutil
from scipy import fft

from boids.arrays import FloatArray, Vector
from boids.mesh import stencil
from boids.mesh.kernels import Channel, Flow, Sums, highest_wavenumber
from boids.mesh.transforms import ByFft, ByMatrices

_FEW_WAVES = 48  # wavelengths in the box, up to which matrices beat an FFT
_BYTES_PER_NODE = 300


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
        sources.fill(0.0)
        stencil.spread(self._grid, positions, flow, sources)
        self._transform.convolve()
        stencil.gather(self._grid, positions, flow, sums, out)


def _choose_grid(box: Vector, softening: float, agents: int, *, flowing: bool) -> stencil.Grid:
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
    return stencil.Grid((0.0,) * len(box), steps, cells, taps)
