"""The full equations on the Fourier modes of a periodic 2-D box, where l = cs = 1.

With n = drho/rho0 and u = v - v0 x_hat, in a frame through which the flock flows at vr,

    dn/dt + vr.grad n = -div((1 + n) u)
    du/dt + vr.grad u = -u.grad u + F + cruise,     F = -grad(c2 n + eta) - nu u

where c2 and nu act on each mode. Both are linear, because P = A rho^2 / 2 and alignment has no
density weight.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import fft

from continuum.arrays import ComplexArray, FloatArray
from continuum.medium import Medium

Dispersion: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

_PADDING = 1.25  # grid points per mode; what still aliases is far smaller than the spectrum's tail
_TAIL = 0.8  # of the highest wavenumber
_STIFF = 2.0  # values of 2 l / (tau cs)
_HELD = 1e7


@dataclass(frozen=True, kw_only=True)
class ScaledObstacle:
    """An obstacle, with its place at t = 0 and its velocity in the frame of the box."""

    strength: float
    radius: float
    position: FloatArray
    velocity: FloatArray


class SpectralFlock:
    """The equations for the modes up to ``cutoffs`` on each axis.

    A state holds the Fourier coefficients of n and of two variables that equal ux and uy to first
    order. Where the cruise is stiff these are v0 times the heading and the excess speed, so that
    the stiff term is linear in one of them; a held speed drops that one. Otherwise they are uy and
    ux themselves, which stay smooth where the flock comes to rest.
    """

    def __init__(
        self,
        medium: Medium,
        speed: float,
        hills: Sequence[ScaledObstacle],
        ramp: float,
        dispersion: Dispersion,
        sides: Sequence[float],
        cutoffs: Sequence[float],
    ) -> None:
        self._medium, self._speed, self._ramp = medium, speed, ramp
        self._is_polar = medium.regulation > _STIFF
        self._variables = 2 if medium.regulation > _HELD else 3
        along, across = (math.ceil(k * L / math.tau) for k, L in zip(cutoffs, sides, strict=True))
        self._orders = np.arange(-along, along + 1), np.arange(across + 1)
        self._points = [
            fft.next_fast_len(math.ceil(_PADDING * (2 * order + 1)), real=True)
            for order in (along, across)
        ]
        self.kx = self._orders[0][:, None].astype(np.float64) * (math.tau / sides[0])
        self.ky = self._orders[1][None, :].astype(np.float64) * (math.tau / sides[1])
        self._gradient = 1j * np.stack(np.broadcast_arrays(self.ky, self.kx))  # y first, as a state
        k2 = self.kx**2 + self.ky**2
        self._nu = medium.damping_rate(k2)
        self._c2 = dispersion(self.kx, self.ky) - 1 + medium.squared_sound_speed(k2)
        self._hills = [
            (
                (hill.strength * math.pi * hill.radius**2 / math.prod(sides))
                * np.exp(-k2 * hill.radius**2 / 4),
                hill,
            )
            for hill in hills
        ]
        self.lowest_density, self.fastest_change = 1.0, 0.0
        """rho/rho0 and |u| in the state whose `rates` were taken last."""

    def uniform(self) -> ComplexArray:
        return np.zeros((self._variables, *self._nu.shape), dtype=np.complex128)

    def adopted(self, coarser: ComplexArray) -> ComplexArray:
        """A state of fewer modes, on these."""
        state = self.uniform()
        margin = (state.shape[1] - coarser.shape[1]) // 2
        state[:, margin : margin + coarser.shape[1], : coarser.shape[2]] = coarser
        return state

    def linear(self) -> ComplexArray:
        """The matrix of the linearised equations, for each mode."""
        matrix = np.zeros((3, 3, *self._nu.shape), dtype=np.complex128)
        matrix[0, 1:], matrix[1:, 0] = -self._gradient, -self._gradient * self._c2
        matrix[0, 0] = -1j * (self._medium.flow[0] * self.kx + self._medium.flow[1] * self.ky)
        matrix[1, 1] = matrix[0, 0] - self._nu
        matrix[2, 2] = matrix[1, 1] - min(self._medium.regulation, _HELD)
        return matrix[: self._variables, : self._variables]

    def rates(self, state: ComplexArray, time: float) -> ComplexArray:
        """The obstacles' push and the nonlinear terms: all that `linear` leaves out."""
        gradient, moving = self._gradient, self._variables - 1
        fields = self._on_points(state)
        density, motion = 1 + fields[0], fields[1:]
        slopes = self._on_points(gradient[:, None] * state[1:])
        push = -gradient * self._potential(time)
        if self._is_polar:
            u, sine, cosine = self._from_polar(motion)
            pressure = -gradient * (self._c2 * state[0])
            fy, fx = self._on_points(push + pressure - self._nu * self._on_modes(u))
            change = -(u[0] * slopes[0] + u[1] * slopes[1])
            turning = fy * cosine - fx * sine
            if moving == 1:
                change[0] += turning
            else:
                excess = motion[1] / self._speed
                change[0] += turning / (1 + excess)
                change[1] += fx * cosine + fy * sine
                change[1] -= self._medium.regulation * motion[1] * excess * (3 + excess) / 2
            known = self._nu * state[1:] - pressure[:moving]
        else:
            u, known = motion, push
            change = -(u[0] * slopes[0] + u[1] * slopes[1])
            if self._medium.regulation:
                rate = self._medium.regulation / self._speed
                square = (u[0] ** 2 + u[1] ** 2) / (2 * self._speed)
                change -= rate * (u[1] + square) * u
                change[1] -= self._medium.regulation * square
        self.lowest_density, self.fastest_change = float(density.min()), float(abs(u).max())
        flux = self._on_modes(density * u)
        flux[:moving] -= state[1:]
        outflow = gradient[0] * flux[0] + gradient[1] * flux[1]
        return np.concatenate([-outflow[None], self._on_modes(change) + known])

    def tails(self, state: ComplexArray) -> FloatArray:
        """The norm of the shortest waves along x and along y, over that of all the waves."""
        sizes = abs(state)
        power = ((sizes / (sizes.max() or 1)) ** 2).sum(axis=0) * (1 + (self.ky > 0))
        tails = [(power * (abs(k) > _TAIL * k.max())).sum() for k in (self.kx, self.ky)]
        shares: FloatArray = np.sqrt(np.array(tails) / (power.sum() or 1))
        return shares

    def fields(self, state: ComplexArray, axes: Sequence[FloatArray], blur: float) -> FloatArray:
        """n, ux and uy on ``axes``. A Gaussian ``blur`` smooths the density and the flux."""
        fields = self._on_points(state)
        u = self._from_polar(fields[1:])[0] if self._is_polar else fields[1:]
        spectra = np.concatenate([state[:1], self._on_modes((1 + fields[0]) * u[::-1])])
        smoothed = self._on_axes(spectra, axes, blur)
        smoothed[1:] /= 1 + smoothed[0]
        return smoothed

    def _on_axes(
        self, spectra: ComplexArray, axes: Sequence[FloatArray], blur: float
    ) -> FloatArray:
        spectra = spectra * (np.exp(-(self.kx**2 + self.ky**2) * blur**2 / 2) * (1 + (self.ky > 0)))
        along, across = np.exp(1j * axes[0][:, None] * self.kx.T), np.exp(1j * self.ky.T * axes[1])
        return np.asarray((along @ spectra @ across).real)

    def _from_polar(self, motion: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """(uy, ux), and the heading's sine and cosine. Half angles keep a weak wake's digits."""
        half = motion[0] / (2 * self._speed)
        half_sine = np.sin(half)
        sine, sag = 2 * half_sine * np.cos(half), 2 * half_sine**2
        excess = motion[1] if len(motion) == 2 else 0.0
        speed = self._speed + excess
        return np.stack([speed * sine, excess - speed * sag]), sine, 1 - sag

    def _potential(self, time: float) -> ComplexArray:
        strength = math.sin(math.pi / 2 * time / self._ramp) ** 2 if time < self._ramp else 1.0
        potential = np.zeros(self._nu.shape, dtype=np.complex128)
        for spectrum, hill in self._hills:
            x, y = hill.position + time * hill.velocity
            potential += strength * np.exp(-1j * x * self.kx) * np.exp(-1j * y * self.ky) * spectrum
        return potential

    def _on_points(self, spectra: ComplexArray) -> FloatArray:
        rows, columns = self._points
        padded = np.zeros((*spectra.shape[:-2], rows, spectra.shape[-1]), dtype=np.complex128)
        padded[..., self._orders[0], :] = spectra
        padded = fft.ifft(padded, axis=-2, norm="forward", overwrite_x=True)
        return np.asarray(fft.irfft(padded, columns, norm="forward"))

    def _on_modes(self, fields: FloatArray) -> ComplexArray:
        kept = fft.rfft(fields, norm="forward")[..., : len(self._orders[1])]
        return np.asarray(fft.fft(kept, axis=-2, norm="forward")[..., self._orders[0], :])


class LinearisedFlock(SpectralFlock):
    """The same to first order in the obstacles' strength, which needs no transforms."""

    def rates(self, state: ComplexArray, time: float) -> ComplexArray:
        rates = np.zeros_like(state)
        rates[1:] = -self._gradient[: self._variables - 1] * self._potential(time)
        return rates

    def fields(self, state: ComplexArray, axes: Sequence[FloatArray], blur: float) -> FloatArray:
        density, across, along = (*state, np.zeros_like(state[0]))[:3]
        return self._on_axes(np.stack([density, along, across]), axes, blur)
