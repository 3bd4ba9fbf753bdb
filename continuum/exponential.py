"""Time steps for du/dt = L u + N(u, t) that are exact in L, however stiff it is.

L is a small matrix for each Fourier mode, laid out as (row, column, *modes).
"""

import math
from collections.abc import Callable

import numpy as np

from continuum.arrays import ComplexArray

_SMALL = 0.5  # a matrix of this norm needs only the Taylor terms below, for 1e-11
_TERMS = 9


class ExponentialStep:
    """Cox and Matthews' fourth-order Runge-Kutta step (ETDRK4). It keeps steady states exactly."""

    def __init__(self, linear: ComplexArray, dt: float) -> None:
        self.dt = dt
        half = _phi_functions(linear * (dt / 2))
        self._half, self._half_push = half[0], dt / 2 * half[1]
        self._whole, phi1, phi2, phi3 = _doubled(half)
        self._first = dt * (phi1 - 3 * phi2 + 4 * phi3)
        self._middle = dt * (2 * phi2 - 4 * phi3)
        self._last = dt * (4 * phi3 - phi2)

    def __call__(
        self, state: ComplexArray, time: float, rates: Callable[[ComplexArray, float], ComplexArray]
    ) -> ComplexArray:
        midway, coasted = time + self.dt / 2, _times(self._half, state)
        first = rates(state, time)
        guess = coasted + _times(self._half_push, first)
        second = rates(guess, midway)
        third = rates(coasted + _times(self._half_push, second), midway)
        end = _times(self._half, guess) + _times(self._half_push, 2 * third - first)
        return (
            _times(self._whole, state)
            + _times(self._first, first)
            + _times(self._middle, second + third)
            + _times(self._last, rates(end, time + self.dt))
        )


def _times(matrix: ComplexArray, vector: ComplexArray) -> ComplexArray:
    product: ComplexArray = matrix[:, 0] * vector[0]
    for column in range(1, len(vector)):
        product += matrix[:, column] * vector[column]
    return product


def _product(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    return _times(left[:, :, None], right)


def _phi_functions(matrix: ComplexArray) -> list[ComplexArray]:
    """phi_p(A) = sum_j A^j / (j + p)!, for p = 0 to 3, by scaling and squaring."""
    halvings = math.ceil(math.log2(max(abs(matrix).sum(axis=1).max() / _SMALL, 1)))
    small = matrix / 2**halvings
    identity = np.eye(len(matrix)).reshape(matrix.shape[:2] + (1,) * (matrix.ndim - 2))
    phis = [identity / math.factorial(_TERMS + 2) + 0 * small]
    for order in range(_TERMS + 1, -1, -1):
        phis = [identity / math.factorial(order) + _product(small, phis[0]), *phis[:3]]
    for _ in range(halvings):
        phis = _doubled(phis)
    return phis


def _doubled(phis: list[ComplexArray]) -> list[ComplexArray]:
    """phi_p(2 A) from phi_p(A)."""
    exp, phi1, phi2, phi3 = phis
    return [
        _product(exp, exp),
        (_product(exp, phi1) + phi1) / 2,
        (_product(exp, phi2) + phi1 + phi2) / 4,
        (_product(exp, phi3) + phi1 / 2 + phi2 + phi3) / 8,
    ]
