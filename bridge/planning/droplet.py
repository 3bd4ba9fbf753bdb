"""The drop into which a finite flock settles: it sets the scales that agents must resolve."""

import math
from typing import NamedTuple

from scipy import optimize, special

from continuum import Flock


class Droplet(NamedTuple):
    radius: float
    peak_to_mean: float
    """The density at the centre over the mean density."""


def ball_volume(radius: float, dimensions: int) -> float:
    return (math.pi if dimensions == 2 else 4 * math.pi / 3) * radius**dimensions


def settled_droplet(flock: Flock, dimensions: int) -> Droplet | None:
    """The balance of P = A rho^2 / 2 and attraction, or None if the flock spreads for ever.

        rho ~ f(q r) - f(q R),    f(x) = J_n(x) / x^n,    q^2 = 4 pi u0 / A - kappa^2

    with n = d/2 - 1. The potential joins its decaying tail smoothly if

        kappa J_(n+1)(q R) K_n(kappa R) + q J_n(q R) K_(n+1)(kappa R) = 0,

    so R does not depend on the flock's mass.
    """
    kappa, n = flock.attraction_screening, dimensions / 2 - 1
    q_squared = 4 * math.pi * flock.attraction * flock.density / flock.sound_speed**2 - kappa**2
    if q_squared <= 0:
        return None
    q = math.sqrt(q_squared)

    def kink(x: float) -> float:
        tail = special.kve(n, kappa * x / q) / special.kve(n + 1, kappa * x / q)
        return float(kappa * special.jv(n + 1, x) * tail + q * special.jv(n, x))

    x = optimize.brentq(kink, 2.0, 5.0)  # holds the first zeros of J_n and J_(n+1), and no others
    centre, edge = 1 / (2**n * math.gamma(n + 1)), special.jv(n, x) / x**n
    mean = dimensions * special.jv(n + 1, x) / x ** (n + 1)
    return Droplet(x / q, float((centre - edge) / (mean - edge)))
