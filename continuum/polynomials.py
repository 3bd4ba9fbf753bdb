"""Polynomials in one unknown, many at once, and their roots."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from continuum.arrays import ComplexArray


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
