"""Distances and centres, in open space or a periodic box. Points have shape (..., axes)."""

from typing import Any

import numpy as np

from boids.arrays import FloatArray, Vector
from boids.jit import shared

_WHOLE = 1.5 * 2**52  # adding this rounds a double to a whole number


def wrap(points: FloatArray, box: Vector) -> FloatArray:
    """Move points into the box, in place."""
    points %= box
    points[points >= box] = 0.0  # -1e-17 % side rounds to side
    return points


@shared
def nearest_image(offset: Any, period: Any) -> Any:
    """For numbers, arrays or `Lanes`. The period is 0 along an open axis."""
    laps = offset * (period / (period * period + 1e-300))
    return offset - period * (laps + _WHOLE - _WHOLE)


def shortest(offsets: FloatArray, box: Vector | None) -> FloatArray:
    """The offsets to the nearest image."""
    return offsets if box is None else nearest_image(offsets, np.array(box))


def centre(points: FloatArray, box: Vector | None) -> FloatArray:
    """The mean position. In a box, it is taken over the images nearest to the circular mean."""
    if box is None:
        return np.asarray(points.mean(axis=0))
    angles = points * (2 * np.pi / np.array(box))
    guess = np.arctan2(np.sin(angles).sum(axis=0), np.cos(angles).sum(axis=0)) / (2 * np.pi) * box
    return np.asarray(guess + shortest(points - guess, box).mean(axis=0))
