"""The force of a Gaussian hill and of all its periodic images."""

from typing import NamedTuple

from boids import lanes
from boids.arrays import FloatArray, Vector
from boids.engine.functions import exp, inverse_periods, nearest_image
from boids.jit import chunk_of, formula, parallel
from boids.lanes import Lanes, Width

RANGE = 6.2  # radii; exp(-6.2^2) is below the rounding of the peak


class Shape(NamedTuple):
    strength: float
    radius: float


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
    positions: FloatArray,
    out: FloatArray,
    centre: Vector,
    periods: Vector,
    hill: Shape,
    width: Width,
    chunk: int,
) -> None:
    start, stop = chunk_of(positions.shape[1], chunk)
    middle = lanes.widened(lanes.repeat(centre), width)
    box = lanes.widened(lanes.repeat(periods), width)
    inverses, limit = inverse_periods(box), (RANGE * hill.radius) ** 2
    heights, level = positions[-1], lanes.components(middle)[-1]
    side, inverse = lanes.components(box)[-1], lanes.components(inverses)[-1]
    for i in range(start, stop, len(width)):
        # Agents are sorted into layers along the last axis, so it alone rules out most of them.
        rise = nearest_image(lanes.load_before(heights, i, stop, level) - level, side, inverse)
        if not lanes.any_below(rise * rise, limit):
            continue
        offset = nearest_image(
            lanes.load_before(positions, i, stop, middle) - middle, box, inverses
        )
        square = lanes.dot(offset, offset)
        if lanes.any_below(square, limit):
            before = lanes.load_before(out, i, stop, middle)
            scale = lanes.where(square < limit, hill.strength / hill.radius, 0.0)
            after = _pushed(lanes.components(before), offset, periods, hill.radius, scale)
            lanes.store_before(out, i, stop, after)


add_hill_to_chunk, add_hill = formula(_add), parallel(_add)
