"""The linearised flock. This is its one definition: every linear solver asks it for its physics.

Only the closed form and the Bessel series, which check the others, have their own algebra.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from continuum.arrays import ComplexArray, FloatArray
from continuum.parameters import Flock, Obstacle, paper_flock, relative_velocity
from continuum.polynomials import Polynomials, separations

Algebra = TypeVar("Algebra", ComplexArray, Polynomials)
Square = TypeVar("Square", FloatArray, ComplexArray, Polynomials)

# Beyond this ratio of rates, a finite relaxation time cannot be told from 0 or inf.
_NEGLIGIBLE = 1e-12
# Slight, unequal damping of the branches, so that a resonance or a double root is no 0/0.
_DETUNING = 1e-10
_FASTEST = 1.1  # attraction lifts the group velocity to at most 1.09 cs
SONIC = 1e-9
CREEPING = 0.02  # of the sound speed
RESONANCE = "the obstacle keeps pace with the flock's own waves, so they pile up without bound"


def detuned(rates: ComplexArray, k2: FloatArray) -> ComplexArray:
    """Rates of shape (mode, branch), of which no two are equal and none is imaginary."""
    return rates - _DETUNING * np.sqrt(k2)[:, None] * np.arange(1, rates.shape[1] + 1)


@dataclass(frozen=True, kw_only=True)
class Medium:
    """In the flock's frame, a Fourier mode that goes as exp(s t) answers a potential eta with

        drho/rho0 = -S eta / (s + c2 S),   dv = -i (kx / a, k_perp / b) s eta / (s + c2 S)
        S = kx^2 / a + k_perp^2 / b,   a = s + nu + 2/tau,   b = s + nu

    The dispersion relation is s + c2 S = 0.
    """

    regulation: float
    """2 / tau: inf holds the speed, and 0 frees it."""
    damping: float
    """nu of short waves, 4 pi w0 / kappa_w^2."""
    damping_screening: float
    pull: float
    """4 pi rho0 u0."""
    pull_screening: float
    pressure: float = 1.0
    """cs^2."""
    flow: tuple[float, ...] = ()
    """vr, the flock's velocity past an obstacle."""

    @classmethod
    def of(cls, flock: Flock) -> Self:
        """In the flock's own units."""
        flock = paper_flock(flock)
        return cls(
            regulation=2 / flock.relaxation_time if flock.relaxation_time else math.inf,
            damping=4 * math.pi * flock.alignment / flock.alignment_screening**2,
            damping_screening=flock.alignment_screening,
            pull=4 * math.pi * flock.density * flock.attraction,
            pull_screening=flock.attraction_screening,
            pressure=flock.sound_speed**2,
        )

    @classmethod
    def around(cls, obstacle: Obstacle, flock: Flock, dimensions: int) -> Self:
        """In units of the obstacle's radius and the sound speed. The flock must be stable."""
        own, length, speed = cls.of(flock), obstacle.radius, flock.sound_speed
        if not own.is_stable:
            limit = (speed * flock.attraction_screening) ** 2 / (4 * math.pi * flock.density)
            raise ValueError(
                "the uniform flock is unstable and has no steady wake: attraction "
                f"({flock.attraction:g}) must be below (sound_speed * attraction_screening)^2 "
                f"/ (4 pi density) = {limit:g}"
            )
        time = length / speed
        regulation = own.regulation * time
        if not 2 * _NEGLIGIBLE < regulation <= 2 / _NEGLIGIBLE:
            regulation = math.inf if regulation > 1 else 0.0
        return cls(
            regulation=regulation,
            damping=own.damping * time,
            damping_screening=own.damping_screening * length,
            pull=own.pull * time**2,
            pull_screening=own.pull_screening * length,
            flow=tuple(part / speed for part in relative_velocity(flock, obstacle, dimensions)),
        )

    # These two are fractions, so that k^2 may be a polynomial. A force that is absent must not
    # leave its screening behind as a spurious pole.

    def _nu(self, k2: Square) -> tuple[Square, Square]:
        """nu(k) = damping k^2 / (k^2 + damping_screening^2)"""
        return k2 * self.damping, k2 + self.damping_screening**2 if self.damping else k2 * 0 + 1

    def _c2(self, k2: Square) -> tuple[Square, Square]:
        """c2(k) = pressure - pull / (k^2 + pull_screening^2)"""
        below: Square = k2 + self.pull_screening**2 if self.pull else k2 * 0 + 1
        return below * self.pressure + -self.pull, below

    def damping_rate(self, k2: FloatArray) -> FloatArray:
        above, below = self._nu(k2)
        return above / below

    def squared_sound_speed(self, k2: FloatArray) -> FloatArray:
        above, below = self._c2(k2)
        return above / below

    def slopes(self, k2: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The derivatives of nu and of c2 by k^2."""
        damping = self.damping * self.damping_screening**2
        return damping / self._nu(k2)[1] ** 2, self.pull / self._c2(k2)[1] ** 2

    @property
    def is_stable(self) -> bool:
        return bool(self.squared_sound_speed(np.zeros(())) > 0)

    @property
    def force_range(self) -> float:
        """How far the screened forces reach at once."""
        forces = [(self.damping, self.damping_screening), (self.pull, self.pull_screening)]
        return max((1 / screening for force, screening in forces if force), default=0)

    def spread(self, age: float) -> float:
        """How far a wave of this age can be from where the flow alone would have taken it."""
        return _FASTEST * age

    def streamwise(self) -> tuple[Self, int]:
        """The medium for a steady wake, and the axis along which to integrate it first.

        A flow that holds undamped, undispersed sound still is refused. Any other flow of exactly
        cs along the axis is nudged, as it would send a pole to infinity.
        """
        dispersive, flow, axis = self.damping or self.pull, list(self.flow), self._stream_axis()
        sonic = abs(math.hypot(*flow) - 1) < SONIC
        if sonic and not dispersive and (abs(flow[0]) < SONIC or self.regulation == 0):
            raise ValueError(
                f"there is no steady wake at the sound speed without alignment: {RESONANCE}"
            )
        nudge = 1e-12 if dispersive else SONIC
        if abs(abs(flow[axis]) - 1) < nudge:
            flow[axis] = math.copysign(1 + nudge, flow[axis])
        return replace(self, flow=tuple(flow)), axis

    def _stream_axis(self) -> int:
        """If possible, one along which all waves go one way: that keeps the integrand smooth."""
        speeds = np.abs(self.flow)
        if math.isinf(self.regulation):
            if len(speeds) == 3 and speeds[0] > CREEPING and speeds.max() < 1.2:
                return 0
            if speeds[0] > SONIC and not self.damping and abs(speeds.max() - 1) < 2 * SONIC:
                return 0  # along the sonic axis, the nudge would shift a slow, undamped wave
        return int(speeds.argmax())

    def steady_response(
        self, k: Sequence[Algebra], growth: Algebra
    ) -> tuple[list[Algebra], Algebra]:
        """Numerators of drho/rho0 and of each part of dv per unit eta, and their denominator.

        The obstacle stands in the flow, so s = i q with q = k.vr - i growth. One that has grown at
        a tiny positive rate makes waves leave it and never arrive. Every fraction is cleared, so
        the components of ``k`` may be numbers or polynomials.
        """
        zero: Algebra = k[0] * 0
        k_perp2, q = zero, growth * -1j
        for part in k[1:]:
            k_perp2 = k_perp2 + part * part
        for part, flow in zip(k, self.flow, strict=True):
            q = q + part * flow
        k2 = k[0] * k[0] + k_perp2
        (nu_above, nu_below), (c2_above, c2_below) = self._nu(k2), self._c2(k2)
        if not any(self.flow):
            # An obstacle that rides along just presses a hollow: drho/rho0 = -eta / c2.
            return [c2_below * -1] + [zero] * len(k), c2_above

        b = q * nu_below * 1j + nu_above
        along, across = self._yielding(b, nu_below)
        compliance = (k[0] * k[0] * along + k_perp2 * across) * nu_below
        push = q * nu_below * c2_below * -1j
        numerators = [compliance * c2_below * 1j, push * k[0] * along]
        numerators += [push * part * across for part in k[1:]]
        return numerators, q * b * across * c2_below + compliance * c2_above * -1j

    def _yielding(self, b: Algebra, unit: Algebra) -> tuple[Algebra, Algebra]:
        """How freely the velocity yields along the heading and across it, in the ratio b : a."""
        if 0 < self.regulation < math.inf:
            return b, b + unit * self.regulation
        return unit * 0 + (self.regulation == 0), unit * 0 + 1

    def rates(self, kx2: FloatArray, k_perp2: FloatArray) -> ComplexArray:
        """The roots s of the dispersion relation, along a new last axis.

        There are three, or two where the speed is held or free. A real root is exactly real.
        """
        nu, c2 = self.damping_rate(kx2 + k_perp2), self.squared_sound_speed(kx2 + k_perp2)
        if 0 < self.regulation < math.inf:
            # The equations of (i dvx, drho/rho0, i dv_perp). With the fastest rate in the first
            # corner, the slow ones stay accurate however short tau is.
            motion = np.zeros((*np.shape(kx2), 3, 3))
            motion[..., 1, 0], motion[..., 1, 2] = -np.sqrt(kx2), -np.sqrt(k_perp2)
            motion[..., 0, 1], motion[..., 2, 1] = c2 * np.sqrt(kx2), c2 * np.sqrt(k_perp2)
            motion[..., 0, 0], motion[..., 2, 2] = -nu - self.regulation, -nu
            return np.linalg.eigvals(motion).astype(np.complex128)
        root = np.sqrt(nu**2 / 4 - c2 * (k_perp2 if self.regulation else kx2 + k_perp2) + 0j)
        return np.stack([root - nu / 2, -root - nu / 2], axis=-1)

    def branches(self, kx2: FloatArray, k_perp2: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """The response as a sum of r_j / (s - s_j) over the branches j.

        Returns s_j as (mode, branch), and the r_j of drho/rho0, i dvx/kx and i dv_perp/k_perp.
        """
        k2, rates = (kx2 + k_perp2)[:, None], detuned(self.rates(kx2, k_perp2), kx2 + k_perp2)
        along, across = self._yielding(rates + self.damping_rate(k2), np.ones_like(rates))
        density = -kx2[:, None] * along - k_perp2[:, None] * across
        return rates, np.stack([density, rates * along, rates * across]) / separations(rates)
