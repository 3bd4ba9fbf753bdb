"""Compiled loops that add a small Gaussian stencil to a grid for every point.

Points are sorted by tile, so that the part of the grid being written stays in cache. A slab of
tiles is one stencil thick: the even slabs never touch each other, and nor do the odd ones. Running
one kind and then the other fixes the order of every sum, whatever the number of threads.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from boids.numba_guards import cached_loop, cached_tasks
from bridge.aliases import FloatArray, IntArray

Function = TypeVar("Function", bound=Callable[..., Any])

STENCIL = 16
"""Nodes along each side of a stencil. The point lies between nodes BEHIND and BEHIND + 1."""
BEHIND = STENCIL // 2 - 1

_CHUNK = 4096  # points in a task
_MIN_RECURRENCE_WIDTH = 0.25  # in nodes; well below it the recurrence's factors overflow


def _serial(function: Function) -> Function:
    return cast(Function, cached_loop(function, error_model="numpy"))


def _parallel(task: Callable[..., None]) -> Callable[..., None]:
    return cached_tasks(task, error_model="numpy")


def _inlined(function: Function) -> Function:
    flags = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, error_model="numpy", **flags))


def _define_add_row(_context: Any, grid: Any, start: Any, scale: Any, row: Any) -> Any:
    """``grid[start:start + STENCIL] += scale * row`` as one vector operation.

    Written as a loop, a row this short is unrolled into scalar code before it can be vectorised.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), STENCIL)
        grid_data, row_data = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (0, 3)
        )
        target = builder.bitcast(builder.gep(grid_data, [arguments[1]]), vector.as_pointer())
        weights = builder.load(builder.bitcast(row_data, vector.as_pointer()), align=8)
        factor = ir.Constant(vector, None)
        for lane in range(STENCIL):
            factor = builder.insert_element(factor, arguments[2], ir.IntType(32)(lane))
        total = builder.fadd(builder.load(target, align=8), builder.fmul(factor, weights))
        builder.store(total, target, align=8)

    return numba.void(grid, numba.int64, numba.float64, row), generate


_add_row = intrinsic(_define_add_row)


@_inlined
def _fill_weights(weights: FloatArray, place: float, width: float, bell: FloatArray) -> int:
    """Set ``weights`` to exp(-distance^2 / (2 width^2)), and return the stencil's first node."""
    first = int(place)
    offset = place - first
    rate = 0.5 / width**2
    if width < _MIN_RECURRENCE_WIDTH:
        for node in range(STENCIL):
            weights[node] = math.exp(-rate * (node - BEHIND - offset) ** 2)
    else:  # a shifted Gaussian is the centred one times a geometric series
        term = math.exp(-rate * offset * (offset + 2 * BEHIND))
        ratio = math.exp(2 * rate * offset)
        for node in range(STENCIL):
            weights[node] = term * bell[node]
            term *= ratio
    return first


@_parallel
def _find_tiles(
    points: FloatArray,
    origin: FloatArray,
    step: FloatArray,
    shape: IntArray,
    tiles: IntArray,
    chunk: int,
) -> None:
    """Each point's tile over the first two axes, or -1 if its stencil leaves the grid."""
    per_slab = shape[1] // STENCIL
    for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, len(points))):
        tile = 0
        for axis in range(len(shape)):
            place = (points[i, axis] - origin[axis]) / step[axis]
            if not 0 <= place < shape[axis] - STENCIL:
                tile = -1
                break
            if axis < 2:
                tile = tile * per_slab + int(place) // STENCIL
        tiles[i] = tile


@_serial
def _sort_by_tile(tiles: IntArray, starts: IntArray, order: IntArray) -> None:
    for tile in tiles:
        if tile >= 0:
            starts[tile + 2] += 1
    for tile in range(1, len(starts)):
        starts[tile] += starts[tile - 1]
    for i, tile in enumerate(tiles):
        if tile >= 0:
            order[starts[tile + 1]] = i
            starts[tile + 1] += 1


@_parallel
def _spread_slabs(
    grid: FloatArray,
    shape: IntArray,
    places: FloatArray,
    loads: FloatArray,
    slabs: IntArray,
    widths: FloatArray,
    bells: FloatArray,
    slab: int,
) -> None:
    last = len(shape) - 1
    solid = last == 2
    channel_size = len(grid) // (1 + loads.shape[1])
    plane_size = channel_size // shape[0]
    across, middle, along = np.empty(STENCIL), np.empty(STENCIL), np.empty(STENCIL)
    middle[0] = 1.0
    first_bell, middle_bell, last_bell = bells[0], bells[1], bells[last]
    for i in range(slabs[slab, 0], slabs[slab, 1]):
        corner = _fill_weights(across, places[i, 0], widths[0], first_bell) * plane_size
        corner += _fill_weights(along, places[i, last], widths[last], last_bell)
        if solid:
            corner += _fill_weights(middle, places[i, 1], widths[1], middle_bell) * shape[2]
        for channel in range(1 + loads.shape[1]):
            load = loads[i, channel - 1] if channel else 1.0
            for b in range(STENCIL if solid else 1):
                start = channel * channel_size + corner + b * shape[last]
                scale = load * middle[b]
                for a in range(STENCIL):
                    _add_row(grid, start + a * plane_size, scale * across[a], along)


def add_stencils(
    grid: FloatArray,
    points: FloatArray,
    loads: FloatArray,
    *,
    origin: FloatArray,
    step: FloatArray,
    widths: FloatArray,
) -> None:
    """Add a Gaussian of unit peak at each point to ``grid[0]``, and its loads times it to the rest.

    Node ``i`` of an axis lies at ``origin + i * step``, and ``widths`` are standard deviations in
    steps. A point whose stencil does not lie wholly on the grid is left out.
    """
    shape = np.array(grid.shape[1:], np.int64)
    origin = origin + BEHIND * step  # so that a point's place is that of its stencil's first node
    tiles = np.empty(len(points), np.int64)
    _find_tiles(-(-len(points) // _CHUNK), points, origin, step, shape, tiles)
    slab_count, per_slab = shape[:2] // STENCIL
    starts, order = np.zeros(slab_count * per_slab + 2, np.int64), np.empty_like(tiles)
    _sort_by_tile(tiles, starts, order)
    order = order[: starts[-1]]

    places = points.take(order, axis=0)
    for axis in range(len(shape)):
        places[:, axis] -= origin[axis]
        places[:, axis] /= step[axis]
    loads = loads.take(order, axis=0) if loads.size else loads
    edges = starts[:-1:per_slab]
    slabs = np.column_stack([edges[:-1], edges[1:]])
    bells = np.exp(-0.5 * ((np.arange(STENCIL) - BEHIND) / widths[:, None]) ** 2)
    for parity in (0, 1):
        apart = slabs[parity::2].copy()
        _spread_slabs(len(apart), grid.reshape(-1), shape, places, loads, apart, widths, bells)
