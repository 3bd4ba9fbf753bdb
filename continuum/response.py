"""The steady linear response to the obstacle, as a rational function of the wavevector."""

import math
from collections.abc import Sequence
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from continuum.arrays import ComplexArray
from continuum.medium import Medium


class Polynomials:
    """Many polynomials at once: one row each, lowest power first."""

    def __init__(self, coefficients: ComplexArray) -> None:
        self.coefficients = coefficients

    def __add__(self, other: Self | complex) -> "Polynomials":
        if isinstance(other, Polynomials):
            terms = [self.coefficients, other.coefficients]
        else:
            terms = [self.coefficients, np.array([[other]], dtype=np.complex128)]
        short, long = sorted(terms, key=lambda term: term.shape[1])
        total = long + np.zeros((len(short), 1))
        total[:, : short.shape[1]] += short
        return Polynomials(total)

    def __mul__(self, other: Self | complex) -> "Polynomials":
        if not isinstance(other, Polynomials):
            return Polynomials(self.coefficients * other)
        rows, size = self.coefficients.shape
        product = np.zeros((rows, size + other.coefficients.shape[1] - 1), dtype=np.complex128)
        for power, column in enumerate(other.coefficients.T):
            product[:, power : power + size] += self.coefficients * column[:, None]
        return Polynomials(product)

    def roots(self) -> tuple[ComplexArray, ComplexArray]:
        """Each row's roots, and its derivative at them."""
        degree = int(np.flatnonzero(self.coefficients.any(axis=0))[-1])
        leading = self.coefficients[:, degree, None]
        monic = self.coefficients[:, degree::-1] / leading
        companion = np.tile(np.eye(degree, k=-1, dtype=np.complex128), (len(monic), 1, 1))
        companion[:, :1] = -monic[:, None, 1:]
        roots = np.linalg.eigvals(companion).astype(np.complex128)
        # Eigenvalues are only accurate relative to the largest, and the side of the real axis on
        # which a small root lies decides where its wave goes. Weierstrass steps mend that.
        for _ in range(2):
            roots = roots - _evaluate(monic, roots) / separations(roots)
        # A lone root takes its slope from the coefficients, as a cluster elsewhere is ill defined.
        derivative = monic[:, :-1] * np.arange(degree, 0, -1)
        slopes = _evaluate(derivative, roots)
        alone = abs(slopes) > 1e-4 * abs(_evaluate(abs(derivative), abs(roots)))
        return roots, leading * np.where(alone, slopes, separations(roots))


def _evaluate(rows: NDArray[np.inexact], points: NDArray[np.inexact]) -> ComplexArray:
    """Horner's rule for each row of coefficients, highest power first."""
    value = np.zeros(points.shape, dtype=np.complex128)
    for column in rows.T:
        value = value * points + column[:, None]
    return value


def separations(roots: ComplexArray) -> ComplexArray:
    """The product of each root's distances from the others along the last axis.

    This is the monic polynomial's derivative. Taken from the computed roots, it keeps a sum over
    partial fractions accurate even where two roots nearly meet.
    """
    differences = roots[..., :, None] - roots[..., None, :] + np.eye(roots.shape[-1])
    product: ComplexArray = differences.prod(axis=-1)
    return product


Algebra = TypeVar("Algebra", ComplexArray, Polynomials)


def response(
    medium: Medium, k: Sequence[Algebra], growth: Algebra
) -> tuple[list[Algebra], Algebra]:
    """Numerators of drho/rho0 and of each velocity component per unit eta, and their denominator.

        a = i q + nu + 2/tau,   b = i q + nu,   S = kx^2 / a + k_perp^2 / b,   q = k.vr - i growth

        drho/rho0 = i S eta / (q - i S c2)
        dv        = -i (kx / a, k_perp / b) q eta / (q - i S c2)

    An obstacle that has grown at a tiny positive rate makes waves leave it and never arrive.
    Every fraction is cleared, so the components of ``k`` may be numbers or polynomials.
    """
    zero: Algebra = k[0] * 0
    one = zero + 1
    k_perp2, q = zero, growth * -1j
    for part in k[1:]:
        k_perp2 = k_perp2 + part * part
    for part, flow in zip(k, medium.flow, strict=True):
        q = q + part * flow
    k2 = k[0] * k[0] + k_perp2

    # A force that is absent must not leave its screening behind as a spurious pole.
    nu_below = k2 + medium.damping_screening**2 if medium.damping else one
    c2_below = k2 + medium.pull_screening**2 if medium.pull else one
    c2_above = c2_below + -medium.pull
    if not any(medium.flow):
        # An obstacle that rides along just presses a hollow: drho/rho0 = -eta / c2.
        return [c2_below * -1] + [zero] * len(k), c2_above

    b = q * nu_below * 1j + k2 * medium.damping
    # How freely the velocity yields along the heading and across it, in the ratio b : a.
    if math.isinf(medium.regulation):
        along, across = zero, one
    elif medium.regulation == 0:
        along, across = one, one
    else:
        along, across = b, b + nu_below * medium.regulation
    compliance = (k[0] * k[0] * along + k_perp2 * across) * nu_below
    push = q * nu_below * c2_below * -1j
    numerators = [compliance * c2_below * 1j, push * k[0] * along]
    numerators += [push * part * across for part in k[1:]]
    return numerators, q * b * across * c2_below + compliance * c2_above * -1j
