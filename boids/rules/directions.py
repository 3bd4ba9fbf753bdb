"""Unit vectors, four at a time: normalising them, turning them and drawing them at random."""

import math

import numpy as np

from boids import lanes
from boids.engine.noise import normal, uniform
from boids.jit import formula
from boids.lanes import Lanes
from boids.rules.base import Dice

# Taylor's series, highest power first, which reach the rounding within a quarter turn.
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1)])
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1)])


@formula
def unit_or(vector: Lanes, otherwise: Lanes) -> Lanes:
    """The vector at unit length, or ``otherwise`` if it is zero. An overflow gives NaN."""
    square = lanes.dot(vector, vector)
    return lanes.where(square <= 0.0, otherwise, vector * (lanes.sqrt(square) / square))


@formula
def unit(vector: Lanes) -> Lanes:
    """The vector at unit length, or zero. Equal and opposite results cancel exactly."""
    square = lanes.dot(vector, vector)
    return lanes.where(square <= 0.0, 0.0, vector / lanes.sqrt(square))


@formula
def _cosine_and_sine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """For angles from -pi to pi, by way of half the angle."""
    square = 0.25 * angle * angle
    cosine = sine = lanes.repeat((0.0,))
    for n in range(len(_SINE)):
        cosine, sine = cosine * square + _COSINE[n], sine * square + _SINE[n]
    sine = sine * (0.5 * angle)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine


@formula
def _sideways(e: tuple[Lanes, ...]) -> tuple[Lanes, Lanes]:
    """Two unit vectors at right angles to a heading. In 2-D they point left and right.

    In 3-D they are those of Duff et al., "Building an orthonormal basis, revisited".
    """
    if len(e) == 2:
        return lanes.vector((0.0 - e[1], e[0])), lanes.vector((e[1], 0.0 - e[0]))
    x, y, z = e
    sign = lanes.where(z >= 0.0, 1.0, -1.0)
    a = -1.0 / (sign + z)
    first = lanes.vector((1.0 + sign * x * x * a, sign * x * y * a, 0.0 - sign * x))
    return first, lanes.vector((x * y * a, sign + y * y * a, 0.0 - y))


@formula
def turned(heading: Lanes, wish: Lanes, cosine: float, sine: float) -> Lanes:
    """The heading, turned towards a unit wish by at most the angle with this cosine and sine."""
    along = lanes.dot(heading, wish)
    side = wish - along * heading
    side = side - lanes.dot(heading, side) * heading  # what rounding left along the heading
    opposite = lanes.dot(side, side) < 1e-28
    side = lanes.where(opposite, _sideways(lanes.components(heading))[0], unit(side))
    return unit(lanes.where(along >= cosine, wish, cosine * heading + sine * side))


@formula
def _uniform(dice: Dice, draw: int) -> Lanes:
    key, (a, b, c, d) = dice
    return lanes.of(
        (
            uniform(key, 3 * a + draw),
            uniform(key, 3 * b + draw),
            uniform(key, 3 * c + draw),
            uniform(key, 3 * d + draw),
        )
    )


@formula
def _normal(dice: Dice, draw: int) -> Lanes:
    key, (a, b, c, d) = dice
    return lanes.of(
        (
            normal(key, 3 * a + draw),
            normal(key, 3 * b + draw),
            normal(key, 3 * c + draw),
            normal(key, 3 * d + draw),
        )
    )


@formula
def scattered(heading: Lanes, fraction: float, dice: Dice) -> Lanes:
    """Uniform in the arc or cap about a heading that holds this ``fraction`` of all directions."""
    first, second = _sideways(lanes.components(heading))
    flat = len(lanes.components(heading)) == 2
    widest = math.pi * fraction if flat else math.pi
    cosine, sine = _cosine_and_sine(widest * (2.0 * _uniform(dice, 0) - 1.0))
    if flat:
        return cosine * heading + sine * first
    depth = 2.0 * fraction * _uniform(dice, 1)  # a cap's area grows in step with its depth
    aside = lanes.sqrt(depth * (2.0 - depth))
    return (1.0 - depth) * heading + aside * (cosine * first + sine * second)


@formula
def _normal_vector(like: tuple[Lanes, ...], dice: Dice) -> Lanes:
    if len(like) == 2:
        return lanes.vector((_normal(dice, 0), _normal(dice, 1)))
    return lanes.vector((_normal(dice, 0), _normal(dice, 1), _normal(dice, 2)))


@formula
def jittered(vector: Lanes, deviation: float, dice: Dice) -> Lanes:
    """The vector with a Gaussian added to each component."""
    return vector + deviation * _normal_vector(lanes.components(vector), dice)
