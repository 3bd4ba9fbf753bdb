"""Attraction and alignment with no mesh: wave by wave in a box, and pair by pair in open space.

Work arrays have a row for each component of a vector and one for a scalar, as a mesh's channels do.
"""

import math
from typing import NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import Agents
from boids.engine.functions import cosine_and_sine
from boids.forces.screened import SharedMesh
from boids.jit import formula, lean
from boids.lanes import EIGHT, WIDE, WIDTH, Lanes
from boids.mesh.bands import Band, widest
from boids.mesh.direct import FARTHEST, kernel_table, looked_up
from boids.mesh.kernels import Channel, highest_wavenumber


class Screened(NamedTuple):
    """A `SharedMesh`, as compiled code needs it. Arrays that it does not need are empty."""

    pull: float
    alignment: float
    least_density: float
    scalars: FloatArray
    sources: FloatArray
    sums: FloatArray
    # In a box:
    highest: IntArray  # the most wavelengths on each axis
    waves: IntArray  # for each, its row of ``turns`` on each axis
    factors: FloatArray  # for the counts and the flow, and each wave: of cosines, and then of sines
    turns: FloatArray  # each agent's cosine and sine, for each axis and number of wavelengths
    # In open space:
    table: FloatArray  # of the attraction's slope, the density's kernel and the alignment's
    scale: float
    weights: FloatArray  # the alignment's kernel, for each pair


def most_wavelengths(softening: float, box: Vector) -> list[int]:
    return [int(highest_wavenumber(softening, box) * side / math.tau) for side in box]


def screened_for(mesh: SharedMesh | None, agents: Agents) -> Screened:
    """With no mesh, one that does nothing."""
    axes, columns = agents.dimensions, WIDE * (agents.count // WIDE + 2)
    sources, sums = np.zeros((2, axes + 1, columns))
    none = np.empty((0, 0, 0))
    no_waves = np.empty(0, np.int64), np.empty((0, 0), np.int64), none, none
    no_table = np.empty(0), 0.0, np.empty((0, 0))
    if mesh is None:
        return Screened(0.0, 0.0, 1.0, np.empty(0), sources, sums, *no_waves, *no_table)
    common = mesh.pull, mesh.alignment_strength, mesh.least_density, mesh.scalars, sources, sums
    if agents.box:
        return Screened(*common, *_waves(mesh, agents.box, columns), *no_table)
    channels = [Channel(c.kernel, 0, sloped=True) for c in mesh.of_count if c.axis == 0]
    channels += [Channel(c.kernel, 1) for c in mesh.of_count if not c.sloped]
    channels += [Channel(c.kernel, 2) for c in mesh.of_flow[:1]]
    band = Band(mesh.softening, max(widest(channel.kernel) for channel in channels))
    table, weights = kernel_table(tuple(channels), band, axes), np.zeros((agents.count, columns))
    return Screened(*common, *no_waves, table, band.narrow**-2, weights)


def _waves(
    mesh: SharedMesh, box: Vector, columns: int
) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    highest = np.array(most_wavelengths(mesh.softening, box), np.int64)
    sizes = 2 * highest + 1
    rows = np.indices(tuple(sizes)).reshape(len(box), -1).T
    rows = rows[len(rows) // 2 :]  # zero, and one of each opposite pair
    k = math.tau * (rows - highest) / box
    kept = np.linalg.norm(k, axis=1) <= highest_wavenumber(mesh.softening, box)
    rows, k = rows[kept], k[kept]
    factors = np.zeros((2, len(k), 2, len(box) + 1))
    for own, channels in zip(factors, (mesh.of_count, mesh.of_flow), strict=True):
        for channel in channels:
            transform = 2 * channel.kernel.transform((k * k).sum(axis=1)) / math.prod(box)
            slope = k[:, channel.index] if channel.sloped else 1
            own[:, int(channel.sloped), channel.index] = slope * transform
    factors[:, 0] /= 2
    waves = np.ascontiguousarray(rows + np.cumsum(sizes) - sizes, np.int64)
    # The last of the turns is work space.
    return highest, waves, factors.reshape(2, len(k), -1), np.zeros((sizes.sum() + 1, 2, columns))


@lean
def add_screened(
    part: Screened, positions: FloatArray, velocities: FloatArray, periods: Vector, out: FloatArray
) -> None:
    count, axes = len(part.scalars), len(periods)
    if periods[0]:
        _fill_turns(part, positions, periods)
    for axis in range(axes + 1):
        for i in range(count):
            part.sources[axis, i] = 1.0
    for stage in range(2 if part.alignment else 1):
        if periods[0]:
            _sum_waves(part, part.factors[stage], periods)
        elif stage == 0:
            _sum_counts(part, positions, periods)
        else:
            _sum_flow(part, periods)
        _deliver(part, stage, velocities, periods, out)


@formula
def _deliver(
    part: Screened, stage: int, velocities: FloatArray, periods: Vector, out: FloatArray
) -> None:
    """Add the forces of the counts, and set up the flow; or add the forces of the flow."""
    count, zero = len(part.scalars), lanes.repeat(periods) * 0.0
    for i in range(0, count, WIDTH):
        vector = lanes.load(part.sums, i, zero)
        scalar = lanes.load(part.sums[-1], i, lanes.repeat((0.0,)))
        velocity = lanes.load_before(velocities, i, count, zero)
        force = part.alignment * (vector - scalar * velocity) if stage else part.pull * vector
        lanes.store_before(out, i, count, lanes.load_before(out, i, count, zero) + force)
        lanes.store_before(part.scalars, i, count, scalar)
        volume = 1.0 / lanes.maximum(scalar, part.least_density)
        flow = lanes.vector((*lanes.components(volume * velocity), volume))
        lanes.store_before(part.sources, i, count, flow)


@formula
def _times(a: tuple[Lanes, Lanes], b: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    """The cosine and sine of the sum of two angles."""
    return a[0] * b[0] - a[1] * b[1], a[1] * b[0] + a[0] * b[1]


@formula
def _fill_turns(part: Screened, positions: FloatArray, periods: Vector) -> None:
    zero, first = lanes.widened(lanes.repeat((0.0,)), EIGHT), 0
    for axis in range(len(periods)):
        middle = first + part.highest[axis]
        for i in range(0, positions.shape[1], WIDE):
            place = lanes.load_before(positions[axis], i, positions.shape[1], zero) / periods[axis]
            step, turn = cosine_and_sine(math.tau * (place - lanes.rint(place))), (zero + 1.0, zero)
            for n in range(part.highest[axis] + 1):
                lanes.store(part.turns[middle - n], i, lanes.vector((turn[0], 0.0 - turn[1])))
                lanes.store(part.turns[middle + n], i, lanes.vector(turn))
                turn = _times(turn, step)
        first = middle + part.highest[axis] + 1


@formula
def _sum_waves(part: Screened, factors: FloatArray, periods: Vector) -> None:
    turns, count, phases = part.turns, len(part.scalars), part.turns[-1]
    zero = lanes.widened(lanes.repeat((*periods, 0.0)) * 0.0, EIGHT)
    pair = lanes.widened(lanes.repeat((0.0, 0.0)), EIGHT)
    for i in range(0, count, WIDE):
        lanes.store(part.sums, i, zero)
    for wave in range(len(part.waves)):
        x, y, z = (
            turns[part.waves[wave, 0]],
            turns[part.waves[wave, 1]],
            turns[part.waves[wave, -1]],
        )
        real = imaginary = zero
        for i in range(0, count, WIDE):
            turn = lanes.components(lanes.load(x, i, pair))
            turn = _times(turn, lanes.components(lanes.load(y, i, pair)))
            if len(periods) == 3:
                turn = _times(turn, lanes.components(lanes.load(z, i, pair)))
            lanes.store(phases, i, lanes.vector(turn))
            source = lanes.load(part.sources, i, zero)
            real, imaginary = real + turn[0] * source, imaginary + turn[1] * source
        real, imaginary = lanes.total(real), lanes.total(imaginary)
        even = lanes.load_each(factors[wave], 0, zero)
        odd = lanes.load_each(factors[wave], len(periods) + 1, zero)
        of_cosine, of_sine = even * real + odd * imaginary, even * imaginary - odd * real
        for i in range(0, count, WIDE):
            cosine, sine = lanes.components(lanes.load(phases, i, pair))
            before = lanes.load(part.sums, i, zero)
            lanes.store(part.sums, i, before + cosine * of_cosine + sine * of_sine)


# In both loops over pairs, agent i meets those up to itself, and only then are its sums begun.


@formula
def _sum_counts(part: Screened, positions: FloatArray, periods: Vector) -> None:
    table, sums, x = part.table, part.sums, lanes.scratch((0,))
    zero = lanes.repeat((*periods, 0.0)) * 0.0
    reaction = lanes.vector((*lanes.components(zero - 1.0)[:-1], lanes.repeat((1.0,))))
    for i in range(positions.shape[1]):
        place, own, weights = (
            lanes.load_one(positions, i, lanes.repeat(periods)),
            zero,
            part.weights[i],
        )
        for j in range(0, i + 1, WIDTH):
            offset = place - lanes.load_before(positions, j, i + 1, place)
            lanes.store(x, j, lanes.minimum(1.0 + part.scale * lanes.dot(offset, offset), FARTHEST))
        for j in range(i + 1, i + WIDTH):
            x[0, j] = FARTHEST
        for j in range(np.uint64(0), np.uint64(i + 1), np.uint64(WIDTH)):
            four = x[0, j:]
            a, b = looked_up(table, four[0]), looked_up(table, four[1])
            c, d = looked_up(table, four[2]), looked_up(table, four[3])
            slope, density, weight, _ = lanes.transposed((a, b, c, d))
            offset = place - lanes.load_before(positions, j, i + 1, place)
            gain = lanes.vector((*lanes.components(slope * offset), density))
            lanes.store(sums, j, lanes.load(sums, j, zero) + reaction * gain)
            lanes.store(weights, j, weight)
            own = own + gain
        lanes.store(sums, i, lanes.total(own))


@formula
def _sum_flow(part: Screened, periods: Vector) -> None:
    sources, sums = part.sources, part.sums
    zero = lanes.widened(lanes.repeat((*periods, 0.0)) * 0.0, EIGHT)
    for i in range(len(part.scalars)):
        source, own = lanes.load_one(sources, i, zero), zero
        for j in range(0, i + 1, WIDE):
            weight = lanes.load(part.weights[i], j, lanes.components(zero)[0])
            lanes.store(sums, j, lanes.load(sums, j, zero) + weight * source)
            own = own + weight * lanes.load(sources, j, zero)
        lanes.store(sums, i, lanes.total(own))
