"""Spreading from agents to a mesh and gathering back, with cubic or quintic B-splines.

A mesh holds four channels per node: a vector's components and then a scalar. Its axes are
(z, y, x, channel), so that agents in sorted order walk through it in order.
With p taps, an agent in cell c touches the nodes c to c + p - 1 on each axis.
"""

import math
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, Run, Vector
from boids.jit import chunk_of, chunks, formula, parallel, share, thread_count
from boids.lanes import EIGHT, WIDE, WIDTH, Lanes
from boids.mesh.kernels import Flow, Sums, carried, deliver

CUBIC, QUINTIC = tuple(range(4)), tuple(range(6))
CHANNELS = WIDTH
_SPILL = 2  # nodes past a quintic stencil that a vector covers
_BLOCK = lanes.SCRATCH // 8  # agents whose weights are worked out together
_CORNER = len(QUINTIC)  # the run of a table that follows the weights


class MeshGrid(NamedTuple):
    """Positions beyond the cells wrap round."""

    origin: Vector
    spacing: Vector
    cells: Vector  # whole numbers
    taps: tuple[int, ...]  # numba knows a tuple's length as it compiles

    @property
    def nodes(self) -> tuple[int, ...]:
        """The shape of one channel."""
        return tuple(int(cells) + len(self.taps) - 1 for cells in reversed(self.cells))


def spline_transform(phase: FloatArray, taps: tuple[int, ...]) -> FloatArray:
    """What spreading, or gathering, does to a wave that advances by ``phase`` per node."""
    return np.asarray(np.sinc(phase / (2 * np.pi)) ** len(taps))


def aligned_zeros(shape: tuple[int, ...]) -> FloatArray:
    """An array that starts on a cache line, and after which a vector can safely be read."""
    size = math.prod(shape)
    memory = np.zeros(size + 2 * WIDE)
    return memory[-memory.ctypes.data % 64 // 8 :][:size].reshape(shape)


def aligned_copy(values: FloatArray) -> FloatArray:
    copy = aligned_zeros(values.shape)
    copy[...] = values
    return copy


class Meshes(NamedTuple):
    """One and the same for a flow. Counts have one channel, and rows with spare nodes."""

    sources: FloatArray
    sums: FloatArray

    @classmethod
    def on(cls, grid: MeshGrid, *, flowing: bool) -> "Meshes":
        *leading, row = grid.nodes
        sums = aligned_zeros((*leading, row, CHANNELS))
        return cls(sums if flowing else aligned_zeros((*leading, row + _SPILL, 1)), sums)


def spread(grid: MeshGrid, positions: FloatArray, flow: Flow | None, mesh: FloatArray) -> None:
    """Add the ``flow`` to a mesh of sources, or with none and quintic splines, count the agents."""
    workers = thread_count()
    _spread(workers, grid, positions, flow, mesh.reshape(-1), workers)


def gather(
    grid: MeshGrid, positions: FloatArray, flow: Flow | None, mesh: FloatArray, out: Sums
) -> None:
    """Take the mesh's values at the agents into ``out``."""
    velocities = flow.velocities if flow else positions[:0]
    _gather(chunks(positions.shape[1]), grid, positions, velocities, mesh.reshape(-1), out)


@formula
def _weights(t: Lanes, taps: tuple[int, ...]) -> tuple[Lanes, ...]:
    """Those of the far half of the stencil, at ``t`` of the way through a cell."""
    square = t * t
    if len(taps) == 4:
        return 1 / 6 + t * (1 / 2 + t * (1 / 2 - t * (1 / 2))), square * (t * (1 / 6))
    return (
        13 / 60 + t * (5 / 12 + t * (1 / 6 + t * (-1 / 6 + t * (-1 / 6 + t * (1 / 12))))),
        1 / 120 + t * (1 / 24 + t * (1 / 12 + t * (1 / 12 + t * (1 / 24 - t * (1 / 24))))),
        square * square * (t * (1 / 120)),
    )


@formula
def _wrapped(cell: Lanes, count: Lanes) -> Lanes:
    cell = cell - count * lanes.floor((cell + 0.5) * (1.0 / count))
    return lanes.minimum(lanes.maximum(cell, 0.0), count - 1)


@formula
def _locate(
    grid: MeshGrid, positions: FloatArray, run: Run, strides: Vector, table: FloatArray
) -> None:
    """Fill ``table[axis]`` with runs of `_BLOCK`: one for each weight. The first nodes follow."""
    start, stop = run
    origin, spacing, cells, taps = grid
    corner, half = lanes.widened(lanes.repeat(origin), EIGHT), len(taps) // 2
    density = lanes.widened(1.0 / lanes.repeat(spacing), EIGHT)
    count = lanes.widened(lanes.repeat(cells), EIGHT)
    steps = lanes.widened(lanes.repeat(strides), EIGHT)
    for i in range(start, stop, WIDE):
        place = (lanes.load_before(positions, i, stop, corner) - corner) * density
        cell = lanes.floor(place)
        ahead, behind = _weights(place - cell, taps), _weights(1.0 - (place - cell), taps)
        for n in range(half):
            lanes.store(table, i - start + (half + n) * _BLOCK, ahead[n])
            lanes.store(table, i - start + (half - 1 - n) * _BLOCK, behind[n])
        lanes.store(table, i - start + _CORNER * _BLOCK, lanes.dot(_wrapped(cell, count), steps))


@formula
def _entry(table: FloatArray, axis: int, run: int, column: int) -> float:
    return table[axis, np.uint64(run * _BLOCK + column)]  # type: ignore[no-any-return]


@formula
def _pair_along_x(table: FloatArray, tap: int, column: int) -> Lanes:
    """The weights of two nodes, each in the four lanes of its channels."""
    low, high = _entry(table, 0, tap, column), _entry(table, 0, tap + 1, column)
    return lanes.joined(lanes.repeat((low,)), lanes.repeat((high,)))


@formula
def _weight_across(table: FloatArray, plane: int, row: int, column: int, cells: Vector) -> float:
    weight = _entry(table, len(cells) - 1, plane, column)
    return weight * _entry(table, 1, row, column) if len(cells) == 3 else weight


@formula
def _strides(cells: Vector, taps: tuple[int, ...], depth: int) -> Vector:
    """Steps through the flat mesh along each axis."""
    row = depth * (cells[0] + len(taps) - 1 + (_SPILL if depth == 1 else 0))
    if len(cells) == 2:
        return float(depth), row
    return float(depth), row, row * (cells[1] + len(taps) - 1)


@formula
def _reaches(grid: MeshGrid, x: FloatArray, run: Run, own: Run) -> bool:
    """Whether an agent of ``run``, at ``x`` on the last axis, touches the planes ``own``."""
    corner, hits = lanes.widened(lanes.repeat(grid.origin[-1:]), EIGHT), 0
    count = lanes.widened(lanes.repeat(grid.cells[-1:]), EIGHT)
    middle, half = (own[0] - len(grid.taps) + own[1]) / 2, (own[1] - own[0] + len(grid.taps)) / 2
    for i in range(run[0], run[1], WIDE):
        place = (lanes.load_before(x, i, run[1], corner) - corner) * (1.0 / grid.spacing[-1])
        offset = _wrapped(lanes.floor(place), count) - middle
        hits |= lanes.any_below(offset * offset, half * half)
    return hits > 0


@formula
def _as_channels(vector: tuple[Lanes, ...], scalar: Lanes) -> tuple[Lanes, ...]:
    return (*vector, scalar, 0.0 * scalar)[:CHANNELS]


@formula
def pack_flow(flow: Flow, cells: Vector, run: Run, values: FloatArray) -> None:
    """Write the channels of each agent of a block."""
    start, stop = run
    for i in range(start, stop, WIDTH):
        flux, volume = carried(flow, i, stop, lanes.repeat(cells))
        agents = lanes.transposed(_as_channels(lanes.components(flux), volume))
        for n in range(WIDTH):
            lanes.store(values, CHANNELS * (i - start + n), agents[n])


@formula
def _add_counts(
    grid: MeshGrid, table: FloatArray, size: int, strides: Vector, mesh: FloatArray, own: Run
) -> None:
    """A vector holds the six nodes along x of a quintic spline, and two spare ones."""
    taps = len(grid.taps)
    for column in range(size):
        corner = int(_entry(table, 0, _CORNER, column))
        a, b = _entry(table, 0, 0, column), _entry(table, 0, 1, column)
        near = lanes.of((a, b, _entry(table, 0, 2, column), _entry(table, 0, 3, column)))
        far = lanes.of((_entry(table, 0, 4, column), _entry(table, 0, 5, column), 0.0, 0.0))
        along_x = lanes.joined(near, far)
        for plane in range(taps):
            first = corner + plane * int(strides[-1])
            if np.uint64(first - own[0]) < np.uint64(own[1] - own[0]):
                for row in range(taps if len(strides) == 3 else 1):
                    weight = _weight_across(table, plane, row, column, strides)
                    _add_to(mesh, first + row * int(strides[1]), weight * along_x)


@formula
def _add_values(
    grid: MeshGrid,
    table: FloatArray,
    values: FloatArray,
    size: int,
    strides: Vector,
    mesh: FloatArray,
    own: Run,
) -> None:
    """A vector holds the channels of two nodes."""
    taps = len(grid.taps)
    for column in range(size):
        corner = int(_entry(table, 0, _CORNER, column))
        value = lanes.load(values, CHANNELS * column, lanes.repeat((0.0,)))
        twice = lanes.joined(value, value)
        near = twice * _pair_along_x(table, 0, column)
        middle = twice * _pair_along_x(table, 2, column)
        far = twice * _pair_along_x(table, 4, column)
        for plane in range(taps):
            first = corner + plane * int(strides[-1])
            if np.uint64(first - own[0]) < np.uint64(own[1] - own[0]):
                for row in range(taps if len(strides) == 3 else 1):
                    weight = _weight_across(table, plane, row, column, strides)
                    node = first + row * int(strides[1])
                    _add_to(mesh, node, weight * near)
                    _add_to(mesh, node + WIDE, weight * middle)
                    if taps > WIDTH:
                        _add_to(mesh, node + 2 * WIDE, weight * far)


@formula
def _add_to(mesh: FloatArray, node: int, amount: Lanes) -> None:
    lanes.store(mesh, node, lanes.load(mesh, node, amount) + amount)


@parallel
def _spread(
    grid: MeshGrid,
    positions: FloatArray,
    flow: Flow | None,
    mesh: FloatArray,
    workers: int,
    worker: int,
) -> None:
    """Each worker owns some planes, so every node adds up its agents in their order."""
    planes = share(int(grid.cells[-1]) + len(grid.taps) - 1, worker, workers)
    strides = _strides(grid.cells, grid.taps, 1 if flow is None else CHANNELS)
    own = planes[0] * int(strides[-1]), planes[1] * int(strides[-1])
    table, values = lanes.scratch(grid.cells), lanes.scratch((0,))
    heights = positions[-1]
    for start in range(0, positions.shape[1], _BLOCK):
        stop = min(start + _BLOCK, positions.shape[1])
        if workers > 1 and not _reaches(grid, heights, (start, stop), planes):
            continue
        _locate(grid, positions, (start, stop), strides, table)
        if flow is not None:
            pack_flow(flow, grid.cells, (start, stop), values)
            _add_values(grid, table, values, stop - start, strides, mesh, own)
        if flow is None:
            _add_counts(grid, table, stop - start, strides, mesh, own)


@formula
def _vector_of(channels: tuple[Lanes, ...], cells: Vector) -> Lanes:
    if len(cells) == 2:
        return lanes.vector(channels[:2])
    return lanes.vector(channels[:3])


@formula
def unpack_sums(
    values: FloatArray, cells: Vector, run: Run, velocities: FloatArray, out: Sums
) -> None:
    """Read the channels of each agent of a block."""
    start, stop = run
    zero = lanes.repeat((0.0,))
    for i in range(start, stop, WIDTH):
        first = CHANNELS * (i - start)
        channels = lanes.transposed(
            (
                lanes.load(values, first, zero),
                lanes.load(values, first + CHANNELS, zero),
                lanes.load(values, first + 2 * CHANNELS, zero),
                lanes.load(values, first + 3 * CHANNELS, zero),
            )
        )
        deliver(_vector_of(channels, cells), channels[len(cells)], velocities, i, stop, out)


@parallel
def _gather(
    grid: MeshGrid,
    positions: FloatArray,
    velocities: FloatArray,
    mesh: FloatArray,
    out: Sums,
    chunk: int,
) -> None:
    taps, zero = len(grid.taps), lanes.widened(lanes.repeat((0.0,)), EIGHT)
    strides = _strides(grid.cells, grid.taps, CHANNELS)
    table, values = lanes.scratch(grid.cells), lanes.scratch((0,))
    first, end = chunk_of(positions.shape[1], chunk)
    for start in range(first, end, _BLOCK):
        stop = min(start + _BLOCK, end)
        _locate(grid, positions, (start, stop), strides, table)
        for column in range(stop - start):
            corner = int(_entry(table, 0, _CORNER, column))
            near = middle = far = zero
            for plane in range(taps):
                for row in range(taps if len(strides) == 3 else 1):
                    weight = _weight_across(table, plane, row, column, strides)
                    node = corner + plane * int(strides[-1]) + row * int(strides[1])
                    near = near + weight * lanes.load(mesh, node, zero)
                    middle = middle + weight * lanes.load(mesh, node + WIDE, zero)
                    if taps > WIDTH:
                        far = far + weight * lanes.load(mesh, node + 2 * WIDE, zero)
            total = near * _pair_along_x(table, 0, column)
            total = total + middle * _pair_along_x(table, 2, column)
            if taps > WIDTH:
                total = total + far * _pair_along_x(table, 4, column)
            lanes.store(values, CHANNELS * column, lanes.folded(total))
        unpack_sums(values, grid.cells, (start, stop), velocities, out)
