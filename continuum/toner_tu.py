"""The linear medium of a `TonerTuFlock`. Its methods mean what those of `Medium` do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from continuum.arrays import ComplexArray, FloatArray
from continuum.medium import CREEPING, RESONANCE, SONIC, Algebra, detuned
from continuum.parameters import Obstacle, TonerTuFlock, components
from continuum.polynomials import separations

_DIFFUSION_LENGTHS = 8.5  # of sqrt(D t), where a spreading Gaussian is 1e-8 of its peak


@dataclass(frozen=True, kw_only=True)
class TonerTuMedium:
    """In the frame that moves at (u_rho + u_v) / 2, with c = 1, a mode exp(s t) answers eta with

    delta = -chi ky^2 eta / (a b + ky^2),   v = -i chi ky a eta / (a b + ky^2)
    a = s + i slip kx + D k^2,   b = s - i slip kx + Dx kx^2 + Dy ky^2 + gamma
    """

    flow: tuple[float, ...]
    """The velocity of that frame past the obstacle."""
    slip: float
    """(u_rho - u_v) / 2."""
    viscosity_along: float
    viscosity_across: float
    diffusion: float
    damping: float
    compliance: float
    force_range = 0.0

    @classmethod
    def around(cls, obstacle: Obstacle, flock: TonerTuFlock, dimensions: int) -> Self:
        if dimensions != 2:
            raise ValueError("a TonerTuFlock is two-dimensional, so there can be no z")
        length, speed = obstacle.radius, flock.sound_speed
        vx, vy = components("velocity", obstacle.velocity, 2)
        return cls(
            flow=(((flock.density_speed + flock.heading_speed) / 2 - vx) / speed, -vy / speed),
            slip=(flock.density_speed - flock.heading_speed) / (2 * speed),
            viscosity_along=flock.viscosity_along / (speed * length),
            viscosity_across=flock.viscosity_across / (speed * length),
            diffusion=flock.diffusion / (speed * length),
            damping=flock.damping * length / speed,
            compliance=flock.compliance,
        )

    def _losses(self, kx: Algebra, ky: Algebra) -> tuple[Algebra, Algebra]:
        """a - s and b - s."""
        viscous = kx * kx * self.viscosity_along + ky * ky * self.viscosity_across
        return (
            kx * (1j * self.slip) + (kx * kx + ky * ky) * self.diffusion,
            kx * (-1j * self.slip) + viscous + self.damping,
        )

    def spread(self, age: float) -> float:
        diffusivity = max(self.viscosity_along, self.viscosity_across, self.diffusion)
        return max(1.0, abs(self.slip)) * age + _DIFFUSION_LENGTHS * math.sqrt(diffusivity * age)

    def streamwise(self) -> tuple[Self, int]:
        along, across = map(abs, self.flow)
        lossless = not (self.viscosity_across or self.diffusion or self.damping)
        if lossless and along + abs(self.slip) < SONIC and abs(across - 1) < SONIC:
            raise ValueError(f"there is no steady wake at the sound speed: {RESONANCE}")
        return self, 0 if along + abs(self.slip) > CREEPING else 1

    def steady_response(
        self, k: Sequence[Algebra], growth: Algebra
    ) -> tuple[list[Algebra], Algebra]:
        kx, ky = k
        if not (any(self.flow) or self.slip or self.diffusion):
            # An obstacle that rides along just presses a hollow.
            return [kx * 0 + -self.compliance, kx * 0, kx * 0], kx * 0 + 1
        s = (kx * self.flow[0] + ky * self.flow[1]) * 1j + growth
        of_density, of_heading = self._losses(kx, ky)
        a, b = s + of_density, s + of_heading
        density = (kx * 0 + ky * ky) * -self.compliance
        return [density, a * 0, ky * a * (-1j * self.compliance)], a * b + ky * ky

    def rates(self, kx: FloatArray, ky: FloatArray) -> ComplexArray:
        """The two roots s of a b + ky^2 = 0, along a new last axis."""
        of_density, of_heading = self._losses(kx.astype(np.complex128), ky.astype(np.complex128))
        mean, root = (
            -(of_density + of_heading) / 2,
            np.sqrt((of_density - of_heading) ** 2 / 4 - ky**2),
        )
        return np.stack([mean + root, mean - root], axis=-1)

    def branches(self, kx2: FloatArray, k_perp2: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        kx, ky = np.sqrt(kx2), np.sqrt(k_perp2)
        rates = detuned(self.rates(kx, ky), kx2 + k_perp2)
        a = rates + self._losses(kx.astype(np.complex128), ky.astype(np.complex128))[0][:, None]
        numerators = np.stack([0 * a - k_perp2[:, None], 0 * a, a])
        return rates, self.compliance * numerators / separations(rates)

    def ridge_velocities(self) -> list[complex]:
        """The group velocities, as vx + i vy, of the two undamped waves that stand still.

        All waves spread over the ellipse flow + (slip cos psi, -sin psi), and the ridges are its
        tangents through the obstacle. There are none if the ellipse surrounds the obstacle.
        """
        vx, vy = self.flow
        size, middle = math.hypot(vx, self.slip * vy), math.atan2(-self.slip * vy, vx)
        if size < abs(self.slip):
            return []
        half = math.acos(-self.slip / size) if size else math.pi / 2
        angles = (middle - half, middle + half)
        return [complex(vx + self.slip * math.cos(psi), vy - math.sin(psi)) for psi in angles]
