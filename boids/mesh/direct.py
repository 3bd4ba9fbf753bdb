"""One band of a sum in open space, pair by pair, from a table of the kernels.

The table is linear in x = 1 + (r / narrow)^2 between knots, 256 to each doubling of x. A knot's
number is thus the leading bits of x, and any range of distances fits in a small table.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import prange

from boids import lanes
from boids.arrays import FloatArray, IntArray
from boids.jit import parallel, signed, task
from boids.mesh.bands import Band
from boids.mesh.crowds import Bins
from boids.mesh.kernels import Channel
from boids.mesh.stencil import CHANNELS

_SHIFT = 52 - 8
_FIRST_KNOT = 1023 << 8  # the leading bits of 1.0
_BATCH = 16  # agents per task


class _Pairs(NamedTuple):
    points: FloatArray
    sources: FloatArray
    starts: IntArray  # where each bin begins
    table: FloatArray
    scale: float  # 1 / narrow^2
    selectors: FloatArray  # which of (1, dx, dy, dz) multiplies each channel


def pair_sums(
    channels: tuple[Channel, ...], band: Band, bins: Bins, positions: FloatArray, values: FloatArray
) -> FloatArray:
    """The sums over neighbouring bins, for agents that are given in ``bins.order``."""
    points = np.zeros((len(values), 3))
    points[:, : len(positions)] = positions.T
    sources = np.zeros_like(values)
    selectors = np.zeros((4, CHANNELS))
    for index, channel in enumerate(channels):
        sources[:, index] = 1 if channel.source is None else values[:, channel.source]
        selectors[0 if channel.axis is None else channel.axis + 1, index] = 1
    sums = np.empty_like(values)
    starts, table = np.append(0, np.cumsum(bins.counts)), _table(channels, band, len(positions))
    pairs = _Pairs(points, sources.ravel(), starts, table, band.narrow**-2, selectors.ravel())
    bin_of = np.repeat(np.arange(len(bins.counts)), bins.counts)
    _sum_pairs(pairs, bin_of, bins.neighbours, sums.reshape(-1))
    return sums


@lru_cache(maxsize=64)
def _table(channels: tuple[Channel, ...], band: Band, dimensions: int) -> FloatArray:
    """For each knot, the channels' intercepts and then their slopes."""
    end = np.float64(1 + (band.range / band.narrow) ** 2).view(np.int64) >> _SHIFT
    x = (np.arange(_FIRST_KNOT, end + 2) << _SHIFT).view(np.float64)
    heights = np.zeros((len(x), CHANNELS))
    for index, channel in enumerate(channels):
        for peak, variance in zip(*band.gaussians(channel.kernel, dimensions), strict=True):
            factor = peak if channel.axis is None else -peak / variance
            heights[:, index] += factor * np.exp((1 - x) * (band.narrow**2 / (2 * variance)))
    slopes = np.diff(heights, axis=0) / np.diff(x)[:, None]
    return np.hstack([heights[:-1] - slopes * x[:-1, None], slopes]).reshape(-1)


@task
def _sum_for_agent(pairs: _Pairs, neighbours: IntArray, sums: FloatArray, i: int) -> None:
    points, sources, starts, table, scale, selectors = pairs
    total = zero = lanes.repeat((0.0,))
    plain, along_x = lanes.load(selectors, 0, zero), lanes.load(selectors, CHANNELS, zero)
    along_y = lanes.load(selectors, 2 * CHANNELS, zero)
    along_z = lanes.load(selectors, 3 * CHANNELS, zero)
    knots = np.uint64(len(table) // (2 * CHANNELS))
    for other in neighbours:
        if other < 0:
            continue
        for j in range(starts[other], starts[other + 1]):
            dx = points[i, 0] - points[np.uint64(j), 0]
            dy = points[i, 1] - points[np.uint64(j), 1]
            dz = points[i, 2] - points[np.uint64(j), 2]
            x = np.float64(1 + (dx * dx + dy * dy + dz * dz) * scale)
            knot = (x.view(np.int64) >> _SHIFT) - _FIRST_KNOT
            if np.uint64(knot) < knots:
                entry = 2 * CHANNELS * knot
                slope = lanes.load(table, entry + CHANNELS, zero)
                height = lanes.load(table, entry, zero) + x * slope
                factor = plain + dx * along_x + dy * along_y + dz * along_z
                total = total + height * factor * lanes.load(sources, CHANNELS * j, zero)
    lanes.store(sums, CHANNELS * i, total)


@parallel
def _sum_pairs(pairs: _Pairs, bin_of: IntArray, neighbours: IntArray, sums: FloatArray) -> None:
    for batch in prange(-(-len(bin_of) // _BATCH)):
        for i in range(signed(batch) * _BATCH, min((signed(batch) + 1) * _BATCH, len(bin_of))):
            _sum_for_agent(pairs, neighbours[bin_of[i]], sums, i)
