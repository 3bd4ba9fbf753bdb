"""The force of Gaussian potentials and of all their periodic images."""

import math
from typing import NamedTuple

from boids import lanes
from boids.arrays import FloatArray, Vector
from boids.engine.functions import exp
from boids.forces.base import Instant
from boids.geometry import nearest_image
from boids.jit import chunk_of, formula, parallel, routine
from boids.lanes import Lanes, Width

RANGE = 6.2  # radii; exp(-6.2^2) is below the rounding of the peak


class Gaussians(NamedTuple):
    shapes: FloatArray  # for each: its strength, its radius, its ramp, and 1 if it keeps a schedule
    centres: FloatArray
    schedule: FloatArray  # where those that keep one will be, as (step, potential, axis)
    width: Width

    @formula
    def add(self, now: Instant) -> None:
        _add_to_chunk(self, now.positions, now.periods, now.time, now.out, 0)

    @formula
    def advance(self, now: Instant) -> None:
        for n in range(len(self.shapes)):
            for axis in range(len(now.periods) if self.shapes[n, 3] else 0):
                self.centres[n, axis] = self.schedule[now.turn, n, axis]


@formula
def _profile(offset: Lanes, period: float) -> tuple[Lanes, Lanes]:
    """exp(-x^2) and minus its slope, summed over the images on one axis. Lengths are in radii."""
    images = int(RANGE / period + 0.5) if period else 0
    height = slope = lanes.zero_each((offset,))[0]
    for image in range(-images, images + 1):
        x = offset + image * period
        bump = exp(0.0 - x * x)
        height = height + bump
        slope = slope + 2 * x * bump
    return height, slope


@formula
def _pushed(
    before: tuple[Lanes, ...], offset: Lanes, periods: Vector, radius: float, scale: Lanes
) -> Lanes:
    scaled = lanes.components(offset / radius)
    height_x, slope_x = _profile(scaled[0], periods[0] / radius)
    height_y, slope_y = _profile(scaled[1], periods[1] / radius)
    if len(before) == 2:
        return lanes.vector(
            (before[0] + scale * slope_x * height_y, before[1] + scale * height_x * slope_y)
        )
    height_z, slope_z = _profile(scaled[-1], periods[-1] / radius)
    return lanes.vector(
        (
            before[0] + scale * height_z * slope_x * height_y,
            before[1] + scale * height_z * height_x * slope_y,
            before[-1] + scale * height_x * height_y * slope_z,
        )
    )


def _add(
    each: Gaussians,
    positions: FloatArray,
    periods: Vector,
    time: float,
    out: FloatArray,
    chunk: int,
) -> None:
    start, stop = chunk_of(positions.shape[1], chunk)
    box, heights = lanes.widened(lanes.repeat(periods), each.width), positions[-1]
    for n in range(len(each.shapes)):
        strength, radius, ramp = each.shapes[n, 0], each.shapes[n, 1], each.shapes[n, 2]
        strength *= math.sin(math.pi / 2 * time / ramp) ** 2 if time < ramp else 1.0
        middle, limit = lanes.load_each(each.centres[n], 0, box), (RANGE * radius) ** 2
        level, side = lanes.components(middle)[-1], lanes.components(box)[-1]
        for i in range(start, stop, len(each.width)):
            # Agents are sorted into layers along the last axis, so it alone rules out most of them.
            rise = nearest_image(lanes.load_before(heights, i, stop, level) - level, side)
            if not lanes.any_below(rise * rise, limit):
                continue
            offset = nearest_image(lanes.load_before(positions, i, stop, middle) - middle, box)
            square = lanes.dot(offset, offset)
            if lanes.any_below(square, limit):
                before = lanes.components(lanes.load_before(out, i, stop, middle))
                scale = lanes.where(square < limit, strength / radius, 0.0)
                lanes.store_before(out, i, stop, _pushed(before, offset, periods, radius, scale))


_add_to_chunk, add_gaussians = routine(_add), parallel(_add)
