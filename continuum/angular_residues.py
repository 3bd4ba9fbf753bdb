"""Fourier coefficients, in the wave vector's angle, of the density's response at tau = 0.

With lengths in obstacle radii and speeds in cs, the response to a potential is

    F(k, phi) = -sin^2 phi / (c2 sin^2 phi - u^2 + i mu u) = sum_n F_n(k) exp(i n phi)

where u = vx cos phi + vy sin phi and mu = nu(k) / k. In w = exp(-i phi) it is a ratio of quartics,

    F = (1 - w^2)^2 / (2 i mu w p - p^2 - c2 (1 - w^2)^2),   p = vx (1 + w^2) - i vy (1 - w^2)

so F_n, for n >= 0, is the sum of the residues of F w^(n-1) inside the unit circle.
"""

import numpy as np

from continuum.arrays import ComplexArray, FloatArray

SIDEWAYS = 1e-9  # a flow along x below this many cs counts as none
_ON_CIRCLE = 1e-12  # rounding cannot tell on which side a nearer pole lies
_POLISHING_STEPS = 4


def angular_coefficients(
    flow: tuple[float, float], c2: FloatArray, mu: FloatArray, orders: int
) -> ComplexArray:
    """F_0 to F_orders, of shape (order, wavenumber), given c2 and mu at each wavenumber."""
    vx, vy = flow
    mean, poles, residues = (
        _sideways_poles(vy, c2, mu) if abs(vx) < SIDEWAYS else _oblique_poles(vx, vy, c2, mu)
    )
    terms = np.empty((orders, *poles.shape), dtype=np.complex128)
    terms[0], terms[1:] = residues, poles
    return np.vstack([mean, np.cumprod(terms, axis=0).sum(axis=1)])


def _oblique_poles(
    vx: float, vy: float, c2: FloatArray, mu: FloatArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """F_0, then the poles and their residues on (pole, wavenumber), zero for those outside."""
    a = complex(vx, -vy)
    constant = -c2 - a**2
    leading = constant.conj().astype(np.complex128)
    lower = [2j * mu * a.conjugate(), 2 * (c2 - abs(a) ** 2), 2j * mu * a, constant]
    companion = np.tile(np.eye(4, k=-1, dtype=np.complex128), (len(c2), 1, 1))
    companion[:, 0] = (-np.array(lower) / leading).T
    w = np.linalg.eigvals(companion).T.astype(np.complex128)

    # A nearly sideways flow crowds the poles around w = +-1, where only the factored form keeps
    # its digits. Durand-Kerner steps on that form separate them.
    for _ in range(_POLISHING_STEPS):
        sine, p, slope = _factors(vx, vy, leading, w)
        w = w - (2j * mu * w * p - p**2 - c2 * sine**2) / slope
    sine, p, slope = _factors(vx, vy, leading, w)

    # Causality: an undamped pole belongs to the side to which damping would move it.
    moves_inward = (2j * p / slope).real > 0
    inside = np.where(abs(abs(w) - 1) < _ON_CIRCLE, moves_inward, abs(w) < 1)
    residues = np.where(inside, sine**2 / slope, 0)
    return 1 / constant + (residues / w).sum(axis=0), np.where(inside, w, 0), residues


def _factors(
    vx: float, vy: float, leading: ComplexArray, w: ComplexArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """1 - w^2, p, and the derivative of the quartic whose roots are ``w``, at each of them."""
    sine = (1 - w) * (1 + w)
    gaps = w[:, None] - w + np.eye(4)[..., None]
    return sine, vx * (1 + w**2) - 1j * vy * sine, leading * gaps.prod(axis=1)


def _sideways_poles(
    vy: float, c2: FloatArray, mu: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The same at vx = 0, where F = (1 - w^2) / ((vy^2 - c2) (1 - w^2) + 2 mu vy w)."""
    excess, drag = vy**2 - c2, mu * vy
    root = np.copysign(np.hypot(excess, drag), drag)
    pole = -excess / (drag + root)
    return -pole / root, pole[None], ((1 - pole**2) / (2 * root))[None]
