"""The compiled loop over pairs of individuals, and the cell list that it walks.

Lengths are in reaches. A table of points has the rows x, y, the two parts of the flow's direction,
and the sideways velocity.
"""

import math
from itertools import product
from typing import Any

import numpy as np

from boids.numba_guards import cached_tasks
from bridge.aliases import ComplexArray, FloatArray, IntArray

BINS = 24  # along each axis, from minus one reach to one
RADIUS = 1.2  # pairs that are further apart, in the corners of the bins' square, are left out
_LEAST_HALF_COSINE = math.cos(math.radians(45))  # flows over 90 degrees apart are not one stream
_CELLS_PER_RADIUS = 3
_MOST_CELLS_PER_POINT = 4
_BLOCK = 256  # points whose bins are found at once


def point_table(
    places: ComplexArray, directions: ComplexArray, sideways: FloatArray, periods: FloatArray
) -> Any:
    axes = zip((places.real, places.imag), periods, strict=True)
    x, y = (each % period if period else each for each, period in axes)
    return np.array([x, y, directions.real, directions.imag, sideways], np.float32)


class PointCells:
    """Points and their periodic images, sorted by frame and square cell."""

    def __init__(self, points: Any, names: IntArray, frames: IntArray, periods: FloatArray) -> None:
        owners = np.arange(len(names))
        if periods.any():
            owners, points = _with_images(points, periods)
        sample = points[:2, :: 1 + len(owners) // 10_000]
        self._low, high = np.quantile(sample, [1e-3, 1 - 1e-3], axis=1)
        sides, most = high - self._low, _MOST_CELLS_PER_POINT * len(owners) / (frames.max() + 1) + 1
        self._side = max(
            RADIUS / _CELLS_PER_RADIUS, math.sqrt(sides.prod() / most), sides.max() / most
        )
        self._shape = np.array([frames.max() + 2, *(sides // self._side + 1)], np.int64)
        cells = np.ravel_multi_index(tuple(self._cells(points, frames[owners])), tuple(self._shape))
        order = np.argsort(cells, kind="stable")
        self._starts = np.append(0, np.cumsum(np.bincount(cells, minlength=self._shape.prod())))
        self._points, self._names = points.take(order, axis=1), names[owners[order]]

    def _cells(self, points: Any, frames: IntArray) -> IntArray:
        """Strays count in the outermost cells, and frames past the end in an empty one."""
        places = np.vstack([frames, (points[:2] - self._low[:, None]) / self._side])
        return np.asarray(places.clip(0, self._shape[:, None] - 1).astype(np.int64))

    def sum_around(
        self, sources: Any, names: IntArray, frames: IntArray, groups: IntArray, parts: IntArray
    ) -> FloatArray:
        """Over each source's pairs with the others in its frame: both velocities' product, the
        source's velocity, and 1.

        ``parts`` are the first source of each part and the end of the last. The result is (part,
        group, along, across, 3).
        """
        sums = np.zeros((len(parts) - 1, groups.max(initial=0) + 1, BINS * BINS, 3))
        cells, others = self._cells(sources, frames), (self._points, self._names, self._starts)
        _sum_parts(len(sums), sums, parts, sources, names, cells, groups, *others, self._shape)
        return sums.reshape(*sums.shape[:2], BINS, BINS, 3)


def _with_images(points: Any, periods: FloatArray) -> tuple[IntArray, Any]:
    """Whose each image is, and the images within `RADIUS` of the box."""
    owners, images = [], []
    for shift in product(*((0, -period, period) if period else (0,) for period in periods)):
        near = (abs(points[:2].T + shift - periods / 2) < periods / 2 + RADIUS) | (periods == 0)
        owners.append(np.flatnonzero(near.all(axis=1)))
        images.append(points[:, owners[-1]] + np.array([*shift, 0, 0, 0], np.float32)[:, None])
    return np.concatenate(owners), np.hstack(images)


def _sum_part(
    sums: FloatArray,
    parts: IntArray,
    sources: Any,
    source_names: IntArray,
    cells: IntArray,
    groups: IntArray,
    points: Any,
    names: IntArray,
    starts: IntArray,
    shape: IntArray,
    part: int,
) -> None:
    """One task fills one part's sums, so their bits do not depend on the number of threads."""
    bins, around = np.empty(_BLOCK, np.int32), _CELLS_PER_RADIUS
    one, half, third = np.float32(1), np.float32(1 / 2), np.float32(1 / 3)
    side, middle, last = np.float32(BINS), np.float32(BINS / 2), np.float32(BINS - 1)
    farthest, least = np.float32(RADIUS**2), np.float32(_LEAST_HALF_COSINE**2)
    for j in range(parts[part], parts[part + 1]):
        x, y, flow_x, flow_y, velocity = sources[:, j]
        totals, name = sums[part, groups[j]], source_names[j]
        frame, column, row = cells[:, j]
        for strip in range(max(column - around, 0), min(column + around + 1, shape[1])):
            base = (frame * shape[1] + strip) * shape[2]
            end = starts[base + min(row + around + 1, shape[2])]
            for first in range(starts[base + max(row - around, 0)], end, _BLOCK):
                count = min(_BLOCK, end - first)
                # The bins are found in a loop of their own, which the compiler can vectorise.
                for n in range(count):
                    i = np.uint64(first + n)
                    dx, dy = points[0, i] - x, points[1, i] - y
                    ex, ey = half * (points[2, i] + flow_x), half * (points[3, i] + flow_y)
                    square = ex * ex + ey * ey
                    # On circles about one centre, these are the arc and the radii's difference.
                    along = (dx * ex + dy * ey) * ((one + third) / np.sqrt(square) - third)
                    across = (dy * ex - dx * ey) / square
                    near = (abs(along) < one) & (abs(across) < one) & (square > least)
                    near &= (dx * dx + dy * dy < farthest) & (names[i] != name)
                    place = min(np.floor((along + one) * middle), last) * side
                    place += min(np.floor((across + one) * middle), last)
                    bins[n] = place if near else -one
                for n in range(count):
                    if bins[n] >= 0:
                        index = np.uint64(bins[n])
                        totals[index, 0] += velocity * points[4, np.uint64(first + n)]
                        totals[index, 1] += velocity
                        totals[index, 2] += 1


_sum_parts = cached_tasks(_sum_part, error_model="numpy")
