"""Spreading from agents to a mesh and gathering back, with quintic B-splines.

A mesh holds four channels per node, which fill one vector register. Its axes are
(z, y, x, channel), so that agents in sorted order walk through it in order. An agent in cell c
touches the nodes c to c + 5 on each axis, so there are five more nodes than cells.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from boids import lanes
from boids.arrays import FloatArray, Run, Vector
from boids.jit import CHUNK, formula, parallel, share, signed, task, thread_count
from boids.lanes import WIDTH, Lanes

ORDER = 6
CHANNELS = WIDTH
_SPILL = 2 * WIDTH - ORDER  # nodes past the stencil that two vectors cover
_BLOCK = 64  # agents whose weights are worked out together


class Grid(NamedTuple):
    """Positions beyond the cells wrap round."""

    origin: Vector
    spacing: Vector
    cells: Vector  # whole numbers

    @property
    def nodes(self) -> tuple[int, ...]:
        """The shape of one channel."""
        return tuple(int(cells) + ORDER - 1 for cells in reversed(self.cells))


def spline_transform(phase: FloatArray) -> FloatArray:
    """What spreading, or gathering, does to a wave that advances by ``phase`` per node."""
    return np.asarray(np.sinc(phase / (2 * np.pi)) ** ORDER)


def aligned_zeros(shape: tuple[int, ...]) -> FloatArray:
    """An array that starts on a cache line, so that no node's channels straddle two."""
    size = math.prod(shape)
    memory = np.zeros(size + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:size].reshape(shape)


def empty_mesh(grid: Grid) -> FloatArray:
    return aligned_zeros((*grid.nodes, CHANNELS))


def spread(grid: Grid, positions: FloatArray, values: FloatArray | None) -> FloatArray:
    """The mesh of ``values``, which has shape (agents, channels). With None, one channel of 1s."""
    *leading, row = grid.nodes
    mesh = aligned_zeros((*leading, row + _SPILL, 1)) if values is None else empty_mesh(grid)
    flat = None if values is None else values.reshape(-1)
    _spread(*grid, positions, flat, mesh.reshape(-1), thread_count())
    return mesh[..., :row, :]


def gather(grid: Grid, positions: FloatArray, mesh: FloatArray, out: FloatArray) -> None:
    """Write the mesh's values at the agents into ``out``, of shape (agents, channels)."""
    _gather(*grid, positions, mesh.reshape(-1), out.reshape(-1))


@formula
def _near(t: Lanes) -> Lanes:
    return 11 / 20 + t * t * (-1 / 2 + t * t * (1 / 4 - t * (1 / 12)))


@formula
def _middle(t: Lanes) -> Lanes:
    return 13 / 60 + t * (-5 / 12 + t * (1 / 6 + t * (1 / 6 + t * (-1 / 6 + t * (1 / 24)))))


@formula
def _far(rest: Lanes) -> Lanes:
    square = rest * rest
    return square * square * (rest * (1 / 120))


@formula
def _wrapped(cell: Lanes, count: Lanes) -> Lanes:
    cell = cell - count * lanes.floor((cell + 0.5) * (1.0 / count))
    return lanes.minimum(lanes.maximum(cell, 0.0), count - 1)


@formula
def _locate(grid: Grid, positions: FloatArray, start: int, stop: int, table: FloatArray) -> None:
    """Fill ``table[axis]`` with seven runs of `_BLOCK`: the six weights, then the cells."""
    origin, spacing, cells = grid
    corner, density, count = lanes.repeat(origin), 1.0 / lanes.repeat(spacing), lanes.repeat(cells)
    for i in range(start, stop, WIDTH):
        place = (lanes.load_before(positions, i, stop, corner) - corner) * density
        cell = lanes.floor(place)
        t = place - cell
        rest = 1.0 - t
        column = i - start
        lanes.store(table, column, _far(rest))
        lanes.store(table, column + _BLOCK, _middle(t))
        lanes.store(table, column + 2 * _BLOCK, _near(t))
        lanes.store(table, column + 3 * _BLOCK, _near(rest))
        lanes.store(table, column + 4 * _BLOCK, _middle(rest))
        lanes.store(table, column + 5 * _BLOCK, _far(t))
        lanes.store(table, column + 6 * _BLOCK, _wrapped(cell, count))


@formula
def _entry(table: FloatArray, axis: int, run: int, column: int) -> float:
    return table[axis, np.uint64(run * _BLOCK + column)]  # type: ignore[no-any-return]


@formula
def _strides(cells: Vector, row: int) -> tuple[int, int]:
    """Steps through the flat mesh along y in 3-D, and along the last axis."""
    return (row, row * (int(cells[1]) + ORDER - 1)) if len(cells) == 3 else (0, row)


@formula
def _weights_along_x(table: FloatArray, column: int) -> Vector:
    return (
        _entry(table, 0, 0, column),
        _entry(table, 0, 1, column),
        _entry(table, 0, 2, column),
        _entry(table, 0, 3, column),
        _entry(table, 0, 4, column),
        _entry(table, 0, 5, column),
    )


@formula
def _reaches(grid: Grid, x: FloatArray, run: Run, own: Run) -> bool:
    """Whether an agent of ``run``, at ``x`` on the last axis, touches the planes ``own``."""
    corner, count, hits = lanes.repeat(grid.origin[-1:]), lanes.repeat(grid.cells[-1:]), 0
    middle, half = (own[0] - ORDER + own[1]) / 2, (own[1] - own[0] + ORDER) / 2
    for i in range(run[0], run[1], WIDTH):
        place = (lanes.load_before(x, i, run[1], corner) - corner) * (1.0 / grid.spacing[-1])
        offset = _wrapped(lanes.floor(place), count) - middle
        hits |= lanes.any_below(offset * offset, half * half)
    return hits > 0


@formula
def _add_to(mesh: FloatArray, node: int, amount: Lanes) -> None:
    lanes.store(mesh, node, lanes.load(mesh, node, amount) + amount)


@task
def _spread_planes(
    grid: Grid, positions: FloatArray, values: FloatArray | None, mesh: FloatArray, own: Run
) -> None:
    """A vector holds the channels of a node, or with no values, four nodes along x."""
    cells, last, zero = grid.cells, len(grid.cells) - 1, lanes.repeat((0.0,))
    depth, spill = (1, _SPILL) if values is None else (CHANNELS, 0)
    row_stride, plane_stride = _strides(cells, depth * (int(cells[0]) + ORDER - 1 + spill))
    table = np.empty((len(cells), (ORDER + 1) * _BLOCK))
    heights = positions[last]
    for start in range(0, positions.shape[1], _BLOCK):
        stop = min(start + _BLOCK, positions.shape[1])
        if not _reaches(grid, heights, (start, stop), own):
            continue
        _locate(grid, positions, start, stop, table)
        for column in range(stop - start):
            weights = _weights_along_x(table, column)
            if values is None:
                value, rest = lanes.of(weights[:4]), lanes.of((*weights[4:], 0.0, 0.0))
            else:
                value = rest = lanes.load(values, CHANNELS * (start + column), zero)
            corner = depth * int(_entry(table, 0, ORDER, column))
            corner += row_stride * int(_entry(table, 1, ORDER, column))
            cell = int(_entry(table, last, ORDER, column))
            for plane in range(ORDER):
                if not own[0] <= cell + plane < own[1]:
                    continue
                for row in range(ORDER if last == 2 else 1):
                    weight = _entry(table, last, plane, column)
                    if last == 2:
                        weight *= _entry(table, 1, row, column)
                    node = corner + (cell + plane) * plane_stride + row * row_stride
                    if values is None:
                        _add_to(mesh, node, weight * value)
                        _add_to(mesh, node + WIDTH, weight * rest)
                    else:
                        for k in range(ORDER):
                            _add_to(mesh, node + CHANNELS * k, weights[k] * (weight * value))


@parallel
def _spread(
    origin: Vector,
    spacing: Vector,
    cells: Vector,
    positions: FloatArray,
    values: FloatArray | None,
    mesh: FloatArray,
    workers: int,
) -> None:
    """Each worker owns some planes, so every node adds up its agents in their order."""
    planes = int(cells[-1]) + ORDER - 1
    for worker in prange(workers):
        own = share(planes, signed(worker), workers)
        _spread_planes(Grid(origin, spacing, cells), positions, values, mesh, own)


@task
def _gather_chunk(
    grid: Grid, positions: FloatArray, mesh: FloatArray, out: FloatArray, first: int
) -> None:
    cells, last = grid.cells, len(grid.cells) - 1
    row_stride, plane_stride = _strides(cells, CHANNELS * (int(cells[0]) + ORDER - 1))
    table = np.empty((len(cells), (ORDER + 1) * _BLOCK))
    zero = lanes.repeat((0.0,))
    for start in range(first, min(first + CHUNK, positions.shape[1]), _BLOCK):
        stop = min(start + _BLOCK, positions.shape[1])
        _locate(grid, positions, start, stop, table)
        for column in range(stop - start):
            weights = _weights_along_x(table, column)
            corner = CHANNELS * int(_entry(table, 0, ORDER, column))
            corner += row_stride * int(_entry(table, 1, ORDER, column))
            corner += plane_stride * int(_entry(table, last, ORDER, column))
            total = zero
            for plane in range(ORDER):
                for row in range(ORDER if last == 2 else 1):
                    node = corner + plane * plane_stride + row * row_stride
                    on_row = weights[0] * lanes.load(mesh, node, zero)
                    for k in range(1, ORDER):
                        on_row = on_row + weights[k] * lanes.load(mesh, node + CHANNELS * k, zero)
                    weight = _entry(table, last, plane, column)
                    if last == 2:
                        weight *= _entry(table, 1, row, column)
                    total = total + weight * on_row
            lanes.store(out, CHANNELS * (start + column), total)


@parallel
def _gather(
    origin: Vector,
    spacing: Vector,
    cells: Vector,
    positions: FloatArray,
    mesh: FloatArray,
    out: FloatArray,
) -> None:
    for chunk in prange(-(-positions.shape[1] // CHUNK)):
        _gather_chunk(Grid(origin, spacing, cells), positions, mesh, out, signed(chunk) * CHUNK)
