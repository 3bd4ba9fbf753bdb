"""The linear wake as it forms in a periodic box, exact in time for each Fourier mode."""

import math
from collections.abc import Sequence

import numpy as np

from continuum.arrays import ComplexArray, FloatArray
from continuum.medium import Medium
from continuum.parameters import Flock, Obstacle, non_negative, positive
from continuum.response import separations

# Slight, unequal damping of the branches, so that a resonance or a double root is no 0/0.
_DETUNING = 1e-9


class PeriodicWake:
    """An obstacle that appears at t = 0 in a uniform flock, in a box of two or three dimensions.

    In the flock's frame, each mode of drho/rho0 answers eta with the Laplace transform

        -S / (s + c2 S) = sum_j r_j / (s - s_j),   S = kx^2 / (s + nu + 2/tau) + k_perp^2 / (s + nu)

    Modes beyond ``cutoff`` / l are left out, which costs about exp(-cutoff^2 / 4) of the peak.
    """

    def __init__(
        self, flock: Flock, obstacle: Obstacle, box: Sequence[float], *, cutoff: float = 9.0
    ) -> None:
        sides = [positive("box", side) / obstacle.radius for side in box]
        medium = Medium.around(obstacle, flock, len(sides))
        self._rate_unit = flock.sound_speed / obstacle.radius

        counts = [int(cutoff * side / (2 * math.pi)) for side in sides]
        # The field is real, so the last axis needs no negative wavenumbers.
        orders = [np.arange(-count, count + 1) for count in counts[:-1]]
        orders.append(np.arange(counts[-1] + 1))
        axes = [2 * math.pi * order / side for order, side in zip(orders, sides, strict=True)]
        self._wavenumbers = [axis / obstacle.radius for axis in axes]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        self._kept = (grid**2).sum(axis=-1) <= cutoff**2
        k = grid[self._kept]

        # Mirror images in x share their branches.
        squares = k[:, 0] ** 2 + 1j * (k[:, 1:] ** 2).sum(axis=1)
        distinct, index = np.unique(squares, return_inverse=True)
        rates, residues = _branches(medium, distinct.real, distinct.imag)
        peak = obstacle.strength / flock.sound_speed**2
        forcing = peak * math.pi ** (len(sides) / 2) / math.prod(sides)
        forcing = forcing * np.exp(-(k**2).sum(axis=1) / 4) * np.where(k[:, -1] > 0, 2, 1)
        self._rates = rates[index] - 1j * (k @ medium.flow)[:, None]
        self._steady = -residues[index] * forcing[:, None] / self._rates

    def density_contrast(
        self, axes: Sequence[FloatArray], time: float, *, ramp: float = 0.0
    ) -> FloatArray:
        """drho/rho0 on the grid ``axes`` in the obstacle's frame, once it is at full strength.

        Until t = ``ramp`` the strength rises as sin^2(pi t / (2 ramp)).
        """
        if non_negative("ramp", ramp) > non_negative("time", time):
            raise ValueError(f"time ({time:g}) must not be less than ramp ({ramp:g})")
        time, ramp = time * self._rate_unit, ramp * self._rate_unit
        transient = np.exp(self._rates * time)
        if ramp:
            transient += np.exp(self._rates * (time - ramp))
            transient /= 2 + 2 * (self._rates * (ramp / math.pi)) ** 2
        field = np.zeros(self._kept.shape, dtype=np.complex128)
        field[self._kept] = np.einsum("mb,mb->m", self._steady, 1 - transient)
        for wavenumbers, points in zip(self._wavenumbers, axes, strict=True):
            field = np.tensordot(field, np.exp(1j * np.outer(wavenumbers, points)), axes=(0, 0))
        return field.real


def _branches(
    medium: Medium, kx2: FloatArray, k_perp2: FloatArray
) -> tuple[ComplexArray, ComplexArray]:
    """Each mode's complex growth rates s_j and residues r_j, of shape (mode, branch)."""
    k2 = kx2 + k_perp2
    nu = medium.damping * k2 / (k2 + medium.damping_screening**2)
    c2 = 1 - medium.pull / (k2 + medium.pull_screening**2)
    if 0 < medium.regulation < math.inf:
        # The equations of motion of (drho/rho0, i dvx, i dv_perp).
        motion = np.zeros((len(k2), 3, 3))
        motion[:, 0, 1], motion[:, 0, 2] = -np.sqrt(kx2), -np.sqrt(k_perp2)
        motion[:, 1:, 0] = -c2[:, None] * motion[:, 0, 1:]
        motion[:, 1, 1], motion[:, 2, 2] = -nu - medium.regulation, -nu
        rates = np.linalg.eigvals(motion).astype(np.complex128)
        numerator = k2[:, None] * (rates + nu[:, None]) + medium.regulation * k_perp2[:, None]
    else:
        yielding = k_perp2 if medium.regulation else k2
        root = np.sqrt(nu**2 / 4 - c2 * yielding + 0j)
        rates = np.stack([root - nu / 2, -root - nu / 2], axis=1)
        numerator = yielding[:, None] + np.zeros_like(rates)
    rates -= _DETUNING * np.arange(1, rates.shape[1] + 1)
    return rates, -numerator / separations(rates)
