"""Unit vectors, four at a time: normalising them, turning them and drawing them at random."""

import math
from collections.abc import Callable

from boids import lanes
from boids.engine.functions import cosine_and_sine
from boids.engine.noise import normal, uniform
from boids.jit import formula
from boids.lanes import Lanes
from boids.rules.base import Own, RandomKeys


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
def guided(wish: Lanes, own: Own) -> Lanes:
    """unit(wish + goal), for a unit wish. Those who have no goal keep its very bits."""
    size = lanes.dot(own.goal, own.goal)
    if lanes.highest(size) > 0:
        return lanes.where(size > 0.0, unit_or(wish + own.goal, own.heading), wish)
    return wish


@formula
def is_noisy(own: Own) -> bool:
    return bool(lanes.highest(own.noise) > 0)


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
    in_line = lanes.dot(side, side) < 1e-28
    side = lanes.where(in_line, _sideways(lanes.components(heading))[0], unit(side))
    reached = (along >= cosine) | (in_line & (along > 0))  # A slow turn's cosine rounds to 1.
    return unit(lanes.where(reached, wish, cosine * heading + sine * side))


def _for_four(distribution: Callable[[int, int], float]) -> Callable[[RandomKeys, int], Lanes]:
    @formula
    def drawn(dice: RandomKeys, draw: int) -> Lanes:
        key, (a, b, c, d) = dice
        return lanes.of(
            (
                distribution(key, 3 * a + draw),
                distribution(key, 3 * b + draw),
                distribution(key, 3 * c + draw),
                distribution(key, 3 * d + draw),
            )
        )

    return drawn


_uniform, _normal = _for_four(uniform), _for_four(normal)


@formula
def scattered(heading: Lanes, fraction: Lanes, dice: RandomKeys) -> Lanes:
    """Uniform in the arc or cap about a heading that holds this ``fraction`` of all directions."""
    first, second = _sideways(lanes.components(heading))
    flat = len(lanes.components(heading)) == 2
    widest = math.pi * (fraction if flat else 0.0 * fraction + 1.0)
    cosine, sine = cosine_and_sine(widest * (2.0 * _uniform(dice, 0) - 1.0))
    if flat:
        return cosine * heading + sine * first
    depth = 2.0 * fraction * _uniform(dice, 1)  # a cap's area grows in step with its depth
    aside = lanes.sqrt(depth * (2.0 - depth))
    return (1.0 - depth) * heading + aside * (cosine * first + sine * second)


@formula
def _normal_vector(like: tuple[Lanes, ...], dice: RandomKeys) -> Lanes:
    if len(like) == 2:
        return lanes.vector((_normal(dice, 0), _normal(dice, 1)))
    return lanes.vector((_normal(dice, 0), _normal(dice, 1), _normal(dice, 2)))


@formula
def jittered(vector: Lanes, deviation: Lanes, dice: RandomKeys) -> Lanes:
    """The vector with a Gaussian added to each component."""
    return vector + deviation * _normal_vector(lanes.components(vector), dice)
