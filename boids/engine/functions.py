"""Elementary functions of `Lanes`.

With four lanes, roots and exponentials round as the C library's do. With eight they take quicker
ways, which are right to the last bit or two.
"""

import math

import numpy as np

from boids import lanes
from boids.jit import formula
from boids.lanes import WIDE, WIDE_REGISTERS, Lanes

# Taylor's series, highest power first, which reach the rounding within a quarter turn,
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1)])
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1)])
# and within half a doubling.
_EXPONENTIAL = np.array([1 / math.factorial(n) for n in range(13, -1, -1)])
# Whole multiples of the first part are exact.
_LN2, _LN2_REST = 0.693145751953125, 1.4286068203094173e-06


@formula
def _polished(estimate: Lanes, product: Lanes) -> Lanes:
    """estimate / sqrt(product), for a product within 2^-13 of 1."""
    miss = 1.0 - product
    return estimate + (estimate * miss) * (0.5 + miss * (3 / 8 + miss * (5 / 16)))


@formula
def root(square: Lanes) -> Lanes:
    """The square root of a positive number."""
    if WIDE_REGISTERS and lanes.width_of(square) == WIDE:
        inverse = lanes.rough_inverse_sqrt(square)
        return _polished(square * inverse, square * inverse * inverse)
    return lanes.sqrt(square)


@formula
def inverse_root(square: Lanes) -> Lanes:
    if WIDE_REGISTERS and lanes.width_of(square) == WIDE:
        inverse = lanes.rough_inverse_sqrt(square)
        return _polished(inverse, square * inverse * inverse)
    return 1.0 / lanes.sqrt(square)


@formula
def exp(x: Lanes) -> Lanes:
    """For x up to 700. Below -300 it may stay at exp(-300), which keeps products from underflow."""
    if lanes.width_of(x) != WIDE:
        return lanes.exp(x)
    x = lanes.maximum(x, -300.0)
    doublings = lanes.rint(x * (1 / math.log(2)))
    rest = x - doublings * _LN2 - doublings * _LN2_REST
    series = rest * 0.0
    for n in range(len(_EXPONENTIAL)):
        series = series * rest + _EXPONENTIAL[n]
    return series * lanes.power_of_two(doublings)


@formula
def cosine_and_sine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """For angles from -pi to pi, by way of half the angle."""
    square = 0.25 * angle * angle
    cosine, sine = square * _COSINE[0] + _COSINE[1], square * _SINE[0] + _SINE[1]
    for n in range(2, len(_SINE)):
        cosine, sine = cosine * square + _COSINE[n], sine * square + _SINE[n]
    sine = sine * (0.5 * angle)
    return cosine * cosine - sine * sine, 2.0 * sine * cosine


@formula
def all_finite(values: Lanes) -> bool:
    zeros = lanes.total(0.0 * values)  # NaN in every lane, if any is not finite
    return bool(lanes.any_below(lanes.dot(zeros, zeros), 1.0))
