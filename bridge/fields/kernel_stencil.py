"""Compiled loops that add a small Gaussian stencil to a grid for every point, and smooth the grid.

Points are sorted by tile, so that the part of the grid being written stays in cache. A slab of
tiles is one stencil thick: the even slabs never touch each other, and nor do the odd ones. Running
one kind and then the other fixes the order of every sum, whatever the number of threads.

The loops make no arrays, and so count no references. Threads that count references to the same
array fight over one cache line, and are then slower together than one is alone.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from scipy.sparse import csr_array

from boids.numba_guards import cached_tasks, thread_count
from bridge.aliases import FloatArray, IntArray

STENCIL = 16
"""Nodes along each side of a stencil. The point lies between nodes BEHIND and BEHIND + 1."""
BEHIND = STENCIL // 2 - 1
USUAL_WIDTH = 1.2  # in nodes; the stencil's edge is then at 2e-10 of its peak

_CHUNK = 4096  # points that are worth a thread
_MIN_RECURRENCE_WIDTH = 0.25  # in nodes; well below it the recurrence's factors overflow
_DEGREE = 13  # of the polynomials, which are then right to 1e-10 of each weight
_FLAGS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_ROW = ir.VectorType(ir.DoubleType(), STENCIL)

_parallel: Callable[[Any], Callable[..., None]] = partial(cached_tasks, **_FLAGS)
_inlined: Callable[[Any], Any] = numba.njit(
    forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FLAGS
)


def _usual_polynomials() -> FloatArray:
    """Each node's weight in powers of the point's offset from mid-cell, the highest first."""
    offsets = np.polynomial.chebyshev.chebpts1(4 * _DEGREE) / 2
    distances = np.arange(STENCIL) - BEHIND - 0.5 - offsets[:, None]
    return np.polyfit(offsets, np.exp(-0.5 * (distances / USUAL_WIDTH) ** 2), _DEGREE)


_POLYNOMIALS = _usual_polynomials().tolist()


class Placing(NamedTuple):
    """Node i of an axis lies at ``origin + i * step``. Each has an entry for each axis."""

    origin: tuple[float, ...]
    step: tuple[float, ...]
    widths: tuple[float, ...]  # standard deviations, in steps
    wrap_start: tuple[float, ...]  # Points are first wrapped to lie from here.
    periods: tuple[float, ...]  # 0 in open space


# Written as loops, rows this short are unrolled into scalar code before they can be vectorised.


def _row_at(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _ROW.as_pointer())


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_ROW(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), STENCIL)(None))


def _define_add_row(_: Any, grid: Any, start: Any, scale: Any, row: Any) -> Any:
    """``grid[start:start + STENCIL] += scale * row``"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target = _row_at(context, builder, grid, values[0], values[1])
        weights = builder.load(
            _row_at(context, builder, row, values[3], values[1].type(0)), align=8
        )
        gain = builder.fmul(_repeated(builder, values[2]), weights)
        builder.store(builder.fadd(builder.load(target, align=8), gain), target, align=8)

    return numba.void(grid, numba.int64, numba.float64, row), generate


def _define_fill_usual(_: Any, weights: Any, offset: Any) -> Any:
    """Horner's rule for all the nodes at once."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        offsets, total = _repeated(builder, values[1]), _ROW(_POLYNOMIALS[0])
        for coefficients in _POLYNOMIALS[1:]:
            total = builder.fadd(builder.fmul(total, offsets), _ROW(coefficients))
        builder.store(
            total, _row_at(context, builder, weights, values[0], ir.IntType(64)(0)), align=8
        )

    return numba.void(weights, numba.float64), generate


_add_row, _fill_usual = intrinsic(_define_add_row), intrinsic(_define_fill_usual)


@_inlined
def _fill_weights(weights: FloatArray, place: float, width: float, bell: FloatArray) -> int:
    """Set ``weights`` to exp(-distance^2 / (2 width^2)), and return the stencil's first node."""
    first = int(place)
    offset, rate = place - first, 0.5 / width**2
    if width == USUAL_WIDTH:
        _fill_usual(weights, offset - 0.5)
    elif width < _MIN_RECURRENCE_WIDTH:
        for node in range(STENCIL):
            weights[node] = math.exp(-rate * (node - BEHIND - offset) ** 2)
    else:  # A shifted Gaussian is the centred one times a geometric series.
        term = math.exp(-rate * offset * (offset + 2 * BEHIND))
        ratio = math.exp(2 * rate * offset)
        for node in range(STENCIL):
            weights[node] = term * bell[node]
            term *= ratio
    return first


@_inlined
def _place(x: float, placing: Placing, axis: int) -> float:
    """Of the stencil's first node, in steps."""
    period = placing.periods[axis]
    if period:
        x -= period * np.floor((x - placing.wrap_start[axis]) / period)
    return (x - placing.origin[axis]) / placing.step[axis] - BEHIND


@_parallel
def _sort_part(
    points: FloatArray,
    loads: FloatArray,
    placing: Placing,
    shape: tuple[int, ...],
    cursors: IntArray,
    rows: FloatArray,
    part: int,
) -> None:
    """Advance the cursor of each point's tile. If there are ``rows``, write the point there.

    A point whose stencil leaves the grid has no tile.
    """
    count, per_slab, axes = len(points), shape[1] // STENCIL, len(shape)
    for i in range(
        np.uint64(count * part // len(cursors)), np.uint64(count * (part + 1) // len(cursors))
    ):
        x, y = _place(points[i, 0], placing, 0), _place(points[i, 1], placing, 1)
        z = _place(points[i, 2], placing, axes - 1) if axes == 3 else y
        within = 0 <= x < shape[0] - STENCIL and 0 <= y < shape[1] - STENCIL
        if within and 0 <= z < shape[-1] - STENCIL:
            tile = np.uint64(int(x) // STENCIL * per_slab + int(y) // STENCIL)
            row = np.uint64(cursors[part, tile])
            cursors[part, tile] += 1
            if len(rows):
                rows[row, 0], rows[row, 1], rows[row, axes - 1] = x, y, z
                for load in range(loads.shape[1]):
                    rows[row, axes + load] = loads[i, load]


@_parallel
def _spread_slab(
    grid: FloatArray,
    shape: tuple[int, ...],
    rows: FloatArray,
    slabs: IntArray,
    widths: tuple[float, ...],
    bells: FloatArray,
    work: FloatArray,
    slab: int,
) -> None:
    axes = len(shape)
    channels = 1 + rows.shape[1] - axes
    channel_size = len(grid) // channels
    plane_size = channel_size // shape[0]
    across, middle, along = work[slab, 0], work[slab, 1], work[slab, 2]
    middle[0] = 1.0
    for i in range(np.uint64(slabs[slab, 0]), np.uint64(slabs[slab, 1])):
        corner = _fill_weights(across, rows[i, 0], widths[0], bells[0]) * plane_size
        corner += _fill_weights(along, rows[i, axes - 1], widths[-1], bells[-1])
        if axes == 3:
            corner += _fill_weights(middle, rows[i, 1], widths[1], bells[1]) * shape[-1]
        for channel in range(channels):
            load = rows[i, axes + channel - 1] if channel else 1.0
            for b in range(STENCIL if axes == 3 else 1):
                start = channel * channel_size + corner + b * shape[-1]
                scale = load * middle[b]
                for a in range(STENCIL):
                    _add_row(grid, start + a * plane_size, scale * across[a], along)


def add_stencils(grid: FloatArray, points: FloatArray, loads: FloatArray, placing: Placing) -> None:
    """Add a Gaussian of unit peak at each point to ``grid[0]``, and its loads times it to the rest.

    A point whose stencil does not lie wholly on the grid is left out.
    """
    shape, parts = grid.shape[1:], min(thread_count(), 1 + len(points) // _CHUNK)
    per_slab, columns = shape[1] // STENCIL, len(shape) + loads.shape[1]
    # A stable counting sort, which has only one result however many parts it is made in.
    tallies = np.zeros((parts, shape[0] // STENCIL * per_slab), np.int64)
    _sort_part(parts, points, loads, placing, shape, tallies, np.empty((0, columns)))
    ends = np.cumsum(tallies.T)
    cursors, rows = (ends.reshape(-1, parts).T - tallies).copy(), np.empty((ends[-1], columns))
    edges = np.append(cursors[0, ::per_slab], len(rows))
    _sort_part(parts, points, loads, placing, shape, cursors, rows)

    slabs = np.column_stack([edges[:-1], edges[1:]])
    bells = np.exp(-0.5 * ((np.arange(STENCIL) - BEHIND) / np.c_[list(placing.widths)]) ** 2)
    work = np.empty((len(slabs), 4, STENCIL))  # The fourth row keeps two threads off one line.
    for apart in slabs[::2], slabs[1::2]:
        apart = apart[apart[:, 0] < apart[:, 1]]
        _spread_slab(len(apart), grid.reshape(-1), shape, rows, apart, placing.widths, bells, work)


@_parallel
def _combine_rows(
    starts: IntArray,
    members: IntArray,
    weights: FloatArray,
    field: FloatArray,
    out: FloatArray,
    row: int,
) -> None:
    total = out[row]
    for n in range(len(total)):
        total[n] = 0.0
    for entry in range(starts[row], starts[row + 1]):
        weight, source = weights[entry], field[members[entry]]
        for n in range(len(total)):
            total[n] += weight * source[n]


def smoothed(matrix: csr_array, field: FloatArray) -> FloatArray:
    """The matrix applied to the field's first axis, which then becomes its last."""
    flat = np.ascontiguousarray(field).reshape(len(field), -1)
    out = np.empty((matrix.shape[0], flat.shape[1]))
    entries = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
    _combine_rows(len(out), *entries, flat, out)
    return out.T.reshape(*field.shape[1:], -1)
