"""The force of a Gaussian obstacle, with all its periodic images."""

import math

import numpy as np
from numba import prange

from boids.arrays import FloatArray, Vector
from boids.engine.agents import Agents
from boids.forces import Hill
from boids.jit import CHUNK, formula, parallel, signed, task

_RANGE = 6.2  # radii; exp(-6.2^2) is below the rounding of the peak


def add_hill(hill: Hill, centre: FloatArray, agents: Agents, time: float, out: FloatArray) -> None:
    strength = hill.strength
    if time < hill.ramp:
        strength *= math.sin(math.pi / 2 * time / hill.ramp) ** 2
    _add_hill(agents.positions, out, tuple(centre.tolist()), agents.periods, strength, hill.radius)


@formula
def _nearest_image(offset: float, period: float, inverse_period: float) -> float:
    return offset - period * float(np.rint(offset * inverse_period))


@formula
def _profile(offset: float, period: float) -> tuple[float, float]:
    """exp(-x^2) and minus its slope, summed over the images on one axis. Lengths are in radii."""
    images = int(_RANGE / period + 0.5) if period else 0
    height = slope = 0.0
    for image in range(-images, images + 1):
        x = offset + image * period
        bump = math.exp(-x * x)
        height += bump
        slope += 2 * x * bump
    return height, slope


@task
def _add_chunk(
    positions: FloatArray,
    out: FloatArray,
    centre: Vector,
    periods: Vector,
    strength: float,
    radius: float,
    start: int,
) -> None:
    inverse_x = 1 / periods[0] if periods[0] else 0.0
    inverse_y = 1 / periods[1] if periods[1] else 0.0
    inverse_z = 1 / periods[-1] if periods[-1] else 0.0
    for i in range(np.uint64(start), np.uint64(min(start + CHUNK, positions.shape[1]))):
        x = _nearest_image(positions[0, i] - centre[0], periods[0], inverse_x)
        y = _nearest_image(positions[1, i] - centre[1], periods[1], inverse_y)
        z = 0.0
        if len(centre) == 3:
            z = _nearest_image(positions[2, i] - centre[-1], periods[-1], inverse_z)
        if x * x + y * y + z * z > (_RANGE * radius) ** 2:
            continue
        height_x, slope_x = _profile(x / radius, periods[0] / radius)
        height_y, slope_y = _profile(y / radius, periods[1] / radius)
        scale = strength / radius
        if len(centre) == 3:
            height_z, slope_z = _profile(z / radius, periods[-1] / radius)
            out[2, i] += scale * height_x * height_y * slope_z
            scale *= height_z
        out[0, i] += scale * slope_x * height_y
        out[1, i] += scale * height_x * slope_y


@parallel
def _add_hill(
    positions: FloatArray,
    out: FloatArray,
    centre: Vector,
    periods: Vector,
    strength: float,
    radius: float,
) -> None:
    for chunk in prange(-(-positions.shape[1] // CHUNK)):
        _add_chunk(positions, out, centre, periods, strength, radius, signed(chunk) * CHUNK)
