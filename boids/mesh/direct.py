"""One band of a sum in open space, pair by pair, from a table of the kernels.

The table is linear in x = 1 + (r / narrow)^2 between knots, 256 to each doubling of x. A knot's
number is thus the leading bits of x, and any range of distances fits in a small table.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Run, Vector
from boids.jit import chunk_of, chunks, formula, parallel, serial
from boids.lanes import WIDTH, Lanes
from boids.mesh.crowds import Bins
from boids.mesh.kernels import Band, Channel, Flow, Sums
from boids.mesh.stencil import CHANNELS, pack_flow, unpack_sums

_SHIFT = 52 - 8
_FIRST_KNOT = 1023 << 8  # the leading bits of 1.0
FARTHEST = 1e300  # what x is cut to, so that it stays finite
_BATCH = 16  # agents per task


class _Binned(NamedTuple):
    points: FloatArray
    sources: FloatArray
    starts: IntArray  # where each bin begins
    table: FloatArray
    scale: float  # 1 / narrow^2
    selectors: FloatArray  # which of (1, dx, dy, dz) multiplies each channel


def pair_sums(
    channels: tuple[Channel, ...], band: Band, bins: Bins, positions: FloatArray, flow: Flow | None
) -> FloatArray:
    """The sums over neighbouring bins, with a row for each channel, in ``bins.order`` as given."""
    axes, count = positions.shape
    points, sources = np.zeros((count, 3)), np.ones((count + WIDTH, CHANNELS))
    points[:, :axes], like = positions.T, (0.0,) * axes
    if flow:
        _pack(flow, like, (0, count), sources)
    selectors = np.zeros((4, CHANNELS))
    for channel in channels:
        selectors[0 if channel.axis is None else channel.axis + 1, channel.index] = 1
    starts, table = np.append(0, np.cumsum(bins.counts)), kernel_table(channels, band, axes)
    pairs = _Binned(points, sources.ravel(), starts, table, band.narrow**-2, selectors.ravel())
    bin_of, sums = np.repeat(np.arange(len(bins.counts)), bins.counts), np.zeros((axes + 1, count))
    velocities, out = flow.velocities if flow else sums[:0], Sums(sums[:-1], sums[-1], 1.0)
    _sum_pairs(chunks(count, _BATCH), pairs, bin_of, bins.neighbours, like, velocities, out)
    return sums


@serial
def _pack(flow: Flow, like: Vector, run: Run, sources: FloatArray) -> None:
    pack_flow(flow, like, run, sources)


@lru_cache(maxsize=64)
def kernel_table(channels: tuple[Channel, ...], band: Band, dimensions: int) -> FloatArray:
    """For each knot, the channels' intercepts and then their slopes. A last knot holds zeros."""
    end = np.float64(1 + (band.range / band.narrow) ** 2).view(np.int64) >> _SHIFT
    x = (np.arange(_FIRST_KNOT, end + 2) << _SHIFT).view(np.float64)
    heights = np.zeros((len(x), CHANNELS))
    for channel in channels:
        for peak, variance in zip(*band.gaussians(channel.kernel, dimensions), strict=True):
            factor = peak if channel.axis is None else -peak / variance
            fall = band.narrow**2 / (2 * variance)
            heights[:, channel.index] += factor * np.exp((1 - x) * fall)
    slopes = np.diff(heights, axis=0) / np.diff(x)[:, None]
    knots = np.hstack([heights[:-1] - slopes * x[:-1, None], slopes])
    return np.append(knots, np.zeros(2 * CHANNELS))


@formula
def looked_up(table: FloatArray, x: float) -> Lanes:
    """The channels at a finite ``x``, one in each lane."""
    knot = np.uint64((np.float64(x).view(np.int64) >> _SHIFT) - _FIRST_KNOT)
    entry = 2 * CHANNELS * np.int64(min(knot, np.uint64(len(table) // (2 * CHANNELS) - 1)))
    zero = lanes.repeat((0.0,))
    return lanes.load(table, entry, zero) + x * lanes.load(table, entry + CHANNELS, zero)


@formula
def _sum_for_agent(pairs: _Binned, neighbours: IntArray, i: int) -> Lanes:
    points, sources, starts, table, scale, selectors = pairs
    total = zero = lanes.repeat((0.0,))
    plain, along_x = lanes.load(selectors, 0, zero), lanes.load(selectors, CHANNELS, zero)
    along_y = lanes.load(selectors, 2 * CHANNELS, zero)
    along_z = lanes.load(selectors, 3 * CHANNELS, zero)
    for other in neighbours:
        if other < 0:
            continue
        for j in range(starts[other], starts[other + 1]):
            dx = points[i, 0] - points[np.uint64(j), 0]
            dy = points[i, 1] - points[np.uint64(j), 1]
            dz = points[i, 2] - points[np.uint64(j), 2]
            height = looked_up(table, min(1 + (dx * dx + dy * dy + dz * dz) * scale, FARTHEST))
            factor = plain + dx * along_x + dy * along_y + dz * along_z
            total = total + height * factor * lanes.load(sources, CHANNELS * j, zero)
    return total


@parallel
def _sum_pairs(
    pairs: _Binned,
    bin_of: IntArray,
    neighbours: IntArray,
    like: Vector,
    velocities: FloatArray,
    out: Sums,
    batch: int,
) -> None:
    (start, stop), sums = chunk_of(len(bin_of), batch, _BATCH), lanes.scratch((0,))
    for i in range(start, stop):
        lanes.store(sums, CHANNELS * (i - start), _sum_for_agent(pairs, neighbours[bin_of[i]], i))
    unpack_sums(sums, like, (start, stop), velocities, out)
