"""Attraction and alignment with no mesh: wave by wave in a box, and pair by pair in open space.

Work arrays have a row for each component of a vector and one for a scalar, as a mesh's channels do.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from boids import lanes
from boids.arrays import FloatArray, IntArray, Vector
from boids.engine.agents import Agents
from boids.engine.functions import cosine_and_sine
from boids.jit import formula, routine
from boids.lanes import EIGHT, WIDE, WIDTH, Lanes
from boids.mesh.direct import FARTHEST, kernel_table, looked_up
from boids.mesh.kernels import (
    Band,
    Channel,
    Flow,
    Sums,
    carried,
    deliver,
    highest_wavenumber,
    widest,
)


class Meshless(NamedTuple):
    """A small flock's sums. In a box they need only the ``waves``, and otherwise the ``pairs``."""

    pull: float
    alignment: float
    least_density: float
    scalars: FloatArray
    sources: FloatArray
    sums: FloatArray
    waves: "_Waves | None"
    pairs: "_PairTable | None"

    @formula
    def add(self, now: Any) -> None:
        _add(self, self.waves, self.pairs, now.positions, now.velocities, now.periods, now.out)


class _Waves(NamedTuple):
    highest: IntArray  # the most wavelengths on each axis
    rows: IntArray  # for each wave, its row of ``turns`` on each axis
    factors: FloatArray  # for the counts and the flow, and each wave: of cosines, and then of sines
    turns: FloatArray  # each agent's cosine and sine, for each axis and number of wavelengths


class _PairTable(NamedTuple):
    table: FloatArray  # of the attraction's slope, the density's kernel and the alignment's
    scale: float
    weights: FloatArray  # the alignment's kernel, for each pair


def most_wavelengths(softening: float, box: Vector) -> list[int]:
    return [int(highest_wavenumber(softening, box) * side / math.tau) for side in box]


def work_space(
    of_count: list[Channel], of_flow: list[Channel], agents: Agents
) -> tuple[FloatArray, FloatArray, _Waves | None, _PairTable | None]:
    """The last four entries of a `Meshless`."""
    axes, columns = agents.dimensions, WIDE * (agents.count // WIDE + 2)
    sources, sums = np.zeros((2, axes + 1, columns))
    softening = (of_count or of_flow)[0].kernel.softening
    if agents.box:
        return sources, sums, _waves((of_count, of_flow), softening, agents.box, columns), None
    channels = [Channel(c.kernel, 0, sloped=True) for c in of_count if c.axis == 0]
    channels += [Channel(c.kernel, 1) for c in of_count if not c.sloped]
    channels += [Channel(c.kernel, 2) for c in of_flow[:1]]
    band = Band(softening, max(widest(channel.kernel) for channel in channels))
    table, weights = kernel_table(tuple(channels), band, axes), np.zeros((agents.count, columns))
    return sources, sums, None, _PairTable(table, band.narrow**-2, weights)


def _waves(stages: Sequence[list[Channel]], softening: float, box: Vector, columns: int) -> _Waves:
    highest = np.array(most_wavelengths(softening, box), np.int64)
    sizes = 2 * highest + 1
    rows = np.indices(tuple(sizes)).reshape(len(box), -1).T
    rows = rows[len(rows) // 2 :]  # zero, and one of each opposite pair
    k = math.tau * (rows - highest) / box
    kept = np.linalg.norm(k, axis=1) <= highest_wavenumber(softening, box)
    rows, k = rows[kept], k[kept]
    factors = np.zeros((2, len(k), 2, len(box) + 1))
    for own, channels in zip(factors, stages, strict=True):
        for channel in channels:
            transform = 2 * channel.kernel.transform((k * k).sum(axis=1)) / math.prod(box)
            slope = k[:, channel.index] if channel.sloped else 1
            own[:, int(channel.sloped), channel.index] = slope * transform
    factors[:, 0] /= 2
    waves = np.ascontiguousarray(rows + np.cumsum(sizes) - sizes, np.int64)
    turns = np.zeros((sizes.sum() + 1, 2, columns))  # the last is work space
    return _Waves(highest, waves, factors.reshape(2, len(k), -1), turns)


@routine
def _add(
    part: Meshless,
    waves: _Waves | None,
    pairs: _PairTable | None,
    positions: FloatArray,
    velocities: FloatArray,
    periods: Vector,
    out: FloatArray,
) -> None:
    """The first stage sums the counts, and the second the flow."""
    count, zero = positions.shape[1], lanes.repeat(periods) * 0.0
    flow = Flow(velocities, part.scalars, part.least_density)
    if waves is not None:
        _fill_turns(waves, positions, periods)
    for axis in range(len(periods) + 1):
        for i in range(part.sources.shape[1]):
            part.sources[axis, i] = i < count
    for stage in range(2 if part.alignment else 1):
        if waves is not None:
            _sum_waves(part, waves, waves.factors[stage], count, periods)
        if pairs is not None:
            if stage:
                _sum_flow(part, pairs, count, periods)
            else:
                _sum_counts(part.sums, pairs, positions, periods)
        sums = Sums(out, part.scalars, part.alignment if stage else part.pull)
        for i in range(0, count, WIDTH):
            vector, scalar = (
                lanes.load(part.sums, i, zero),
                lanes.load(part.sums[-1], i, lanes.repeat((0.0,))),
            )
            deliver(vector, scalar, velocities if stage else velocities[:0], i, count, sums)
            flux, volume = carried(flow, i, count, zero)
            lanes.store_before(
                part.sources, i, count, lanes.vector((*lanes.components(flux), volume))
            )


@formula
def _times(a: tuple[Lanes, Lanes], b: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    """The cosine and sine of the sum of two angles."""
    return a[0] * b[0] - a[1] * b[1], a[1] * b[0] + a[0] * b[1]


@formula
def _fill_turns(waves: _Waves, positions: FloatArray, periods: Vector) -> None:
    zero, first = lanes.widened(lanes.repeat((0.0,)), EIGHT), 0
    for axis in range(len(periods)):
        middle = first + waves.highest[axis]
        for i in range(0, positions.shape[1], WIDE):
            place = lanes.load_before(positions[axis], i, positions.shape[1], zero) / periods[axis]
            step, turn = cosine_and_sine(math.tau * (place - lanes.rint(place))), (zero + 1.0, zero)
            for n in range(waves.highest[axis] + 1):
                lanes.store(waves.turns[middle - n], i, lanes.vector((turn[0], 0.0 - turn[1])))
                lanes.store(waves.turns[middle + n], i, lanes.vector(turn))
                turn = _times(turn, step)
        first = middle + waves.highest[axis] + 1


@formula
def _sum_waves(
    part: Meshless, waves: _Waves, factors: FloatArray, count: int, periods: Vector
) -> None:
    rows, turns, phases = waves.rows, waves.turns, waves.turns[-1]
    zero = lanes.widened(lanes.repeat((*periods, 0.0)) * 0.0, EIGHT)
    pair = lanes.widened(lanes.repeat((0.0, 0.0)), EIGHT)
    for i in range(0, count, WIDE):
        lanes.store(part.sums, i, zero)
    for wave in range(len(rows)):
        x, y, z = turns[rows[wave, 0]], turns[rows[wave, 1]], turns[rows[wave, -1]]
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
def _sum_counts(
    sums: FloatArray, pairs: _PairTable, positions: FloatArray, periods: Vector
) -> None:
    table, x = pairs.table, lanes.scratch((0,))
    zero = lanes.repeat((*periods, 0.0)) * 0.0
    reaction = lanes.vector((*lanes.components(zero - 1.0)[:-1], lanes.repeat((1.0,))))
    for i in range(positions.shape[1]):
        place = lanes.load_one(positions, i, lanes.repeat(periods))
        own, weights = zero, pairs.weights[i]
        for j in range(0, i + 1, WIDTH):
            offset = place - lanes.load_before(positions, j, i + 1, place)
            square = pairs.scale * lanes.dot(offset, offset)
            lanes.store(x, j, lanes.minimum(1.0 + square, FARTHEST))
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
def _sum_flow(part: Meshless, pairs: _PairTable, count: int, periods: Vector) -> None:
    sources, sums = part.sources, part.sums
    zero = lanes.widened(lanes.repeat((*periods, 0.0)) * 0.0, EIGHT)
    for i in range(count):
        source, own = lanes.load_one(sources, i, zero), zero
        for j in range(0, i + 1, WIDE):
            weight = lanes.load(pairs.weights[i], j, lanes.components(zero)[0])
            lanes.store(sums, j, lanes.load(sums, j, zero) + weight * source)
            own = own + weight * lanes.load(sources, j, zero)
        lanes.store(sums, i, lanes.total(own))
