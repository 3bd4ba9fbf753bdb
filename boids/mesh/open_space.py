"""Sums over all agents in open space, at a cost that does not follow the space between them.

A compact flock gets one padded mesh. Otherwise the kernel is cut in two bands. The wide one goes
on a coarse mesh over everybody. The narrow one has a short range, so the flock falls apart into
crowds, each summed in the same way again, and loose agents, which are summed pair by pair.

Every choice depends on the positions alone, so that a run repeats bit for bit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boids.arrays import FloatArray, IntArray
from boids.mesh.crowds import Bins
from boids.mesh.direct import pair_sums
from boids.mesh.kernels import Band, Channel, Flow, Sums, widest
from boids.mesh.padded import mesh_sums, padded_lengths

# Costs are counted in pairs.
_NODE_COST = 20
_SETUP_COST = 100_000  # of a mesh
_CHEAP = 400  # per agent: at this price, looking for a better way does not pay
_MOST_NODES = 2**25  # about 2 GB
_CROWDED = {2: 48, 3: 128}  # agents in a bin, from which a finer mesh beats their pairs
_FIRST_CUT = 1 / 11  # of the extent: the widest cut that lets opposite ends fall apart


class OpenSum:
    """Works out ``channels`` at every agent. All their kernels have the same softening."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._channels = tuple(channels)
        self._whole = Band(channels[0].kernel.softening, max(widest(c.kernel) for c in channels))

    def apply(self, positions: FloatArray, flow: Flow | None, out: Sums) -> None:
        sums = self._sums(self._whole, positions, flow)
        out.vectors[:] += out.strength * sums[:-1]
        out.scalars[:] = sums[-1]

    def _sums(self, band: Band, positions: FloatArray, flow: Flow | None) -> FloatArray:
        """A row for each channel."""
        division = _divide(band, positions)
        if division is None:
            return mesh_sums(self._channels, band, positions, flow)

        lower, crowds, loose = division
        if lower == band:
            sums = np.zeros((len(positions) + 1, positions.shape[1]))
        else:
            sums = mesh_sums(self._channels, Band(lower.wide, band.wide), positions, flow)
        for crowd in crowds:
            _add_at(sums, crowd, self._sums(lower, *_among(crowd, positions, flow)))
        if len(loose.order):
            agents = _among(loose.order, positions, flow)
            _add_at(sums, loose.order, pair_sums(self._channels, lower, loose, *agents))
        return sums


def _among(
    members: IntArray, positions: FloatArray, flow: Flow | None
) -> tuple[FloatArray, Flow | None]:
    return positions.take(members, axis=1), flow.among(members) if flow else None


def _add_at(sums: FloatArray, members: IntArray, parts: FloatArray) -> None:
    for row, part in zip(sums, parts, strict=True):  # which is quicker than all rows at once
        row[members] += part


class _Division(NamedTuple):
    """The band ``lower`` is summed within each crowd and over the pairs of ``loose``."""

    lower: Band
    crowds: list[IntArray]
    loose: Bins


def _divide(band: Band, positions: FloatArray) -> _Division | None:
    """Lower the cut until the flock falls apart or pairs get cheap. None if one mesh is best."""
    count, extent = positions.shape[1], np.ptp(positions, axis=1)
    if count**2 < _SETUP_COST:
        return _Division(band, [], Bins.between([], count))
    if _mesh_cost(extent, band) < _CHEAP * count:
        return None
    cut = min(band.wide, _octave_below(band, _FIRST_CUT * extent.max()))
    while True:
        lower = Band(band.narrow, cut)
        bins = Bins.around(positions, lower.range)
        crowds, loose = bins.split(_CROWDED[len(positions)])
        spans = [np.ptp(positions.take(crowd, axis=1), axis=1) for crowd in crowds]
        if sum(np.prod((span + lower.range) / (extent + lower.range)) for span in spans) < 0.5:
            break
        finer = _octave_below(band, 0.99 * cut)
        if bins.pairs < _mesh_cost(extent, Band(finer, band.wide)):
            crowds, loose = [], bins
            break
        if finer == band.narrow:
            return None
        cut = finer
    # A few stragglers are cheaper pair by pair than a coarse mesh that reaches out to them.
    outer_pairs = count**2 - sum(len(crowd) ** 2 for crowd in crowds)
    if cut < band.wide and outer_pairs < _mesh_cost(extent, Band(cut, band.wide)):
        return _Division(band, crowds, Bins.between(crowds, count))
    return _Division(lower, crowds, loose)


def _octave_below(band: Band, width: float) -> float:
    """Cuts are a power of two above the narrow end, so that their tables and meshes recur."""
    return math.ldexp(band.narrow, int(math.log2(max(1.0, width / band.narrow))))


def _mesh_cost(extent: FloatArray, band: Band) -> float:
    nodes = math.prod(padded_lengths(extent, band))
    return _SETUP_COST + _NODE_COST * nodes if nodes < _MOST_NODES else math.inf
