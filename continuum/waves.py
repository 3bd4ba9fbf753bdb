"""How small waves in the uniform flock travel and decay: every branch of their dispersion."""

import math

import numpy as np
from numpy.typing import ArrayLike

from continuum.arrays import ComplexArray, FloatArray, wavevectors
from continuum.media import AnyFlock
from continuum.medium import Medium
from continuum.parameters import Flock, Obstacle, TonerTuFlock
from continuum.toner_tu import TonerTuMedium


def damping_rate(flock: Flock, k: ArrayLike) -> FloatArray:
    r"""The rate at which alignment damps a wave of velocity.

    .. math:: \nu(k) = \frac{4\pi w_0}{\kappa_w^2} \frac{k^2}{k^2 + \kappa_w^2}

    It is zero at k = 0, because a flock that turns as one feels no alignment.

    Parameters
    ----------
    flock
        A `Flock`.
    k
        Wavenumbers [1/length].

    Returns
    -------
    numpy.ndarray
        nu [1/time].
    """
    return Medium.of(flock).damping_rate(np.asarray(k, dtype=np.float64) ** 2)


def short_wave_damping(flock: Flock) -> float:
    """The limit of `damping_rate` at large k, 4 pi w0 / kappa_w^2 [1/time]."""
    return Medium.of(flock).damping


def squared_sound_speed(flock: Flock, k: ArrayLike) -> FloatArray:
    r"""The squared speed of a wave of density.

    .. math:: c^2(k) = c_s^2 - \frac{4\pi\rho_0 u_0}{k^2 + \kappa_\rho^2}

    Attraction softens the flock. The paper prints a plus here, but its own transforms give the
    minus.

    Parameters
    ----------
    flock
        A `Flock`.
    k
        Wavenumbers [1/length].

    Returns
    -------
    numpy.ndarray
        c^2 [length^2/time^2].
    """
    return Medium.of(flock).squared_sound_speed(np.asarray(k, dtype=np.float64) ** 2)


def is_stable(flock: Flock) -> bool:
    r"""Whether pressure beats attraction at every wavelength.

    .. math:: 4\pi\rho_0 u_0 < (c_s \kappa_\rho)^2

    Parameters
    ----------
    flock
        A `Flock`.

    Returns
    -------
    bool
        True if no wave grows.
    """
    return Medium.of(flock).is_stable


def unstable_wavenumber(flock: Flock) -> float:
    r"""The wavenumber below which waves grow.

    .. math:: k_c^2 = 4\pi\rho_0 u_0 / c_s^2 - \kappa_\rho^2

    Alignment and speed regulation slow the growth, but do not move the band.

    Parameters
    ----------
    flock
        A `Flock`.

    Returns
    -------
    float
        k_c [1/length], or 0 in a stable flock.
    """
    deficit = max(0.0, -float(squared_sound_speed(flock, 0.0)))
    return flock.attraction_screening * math.sqrt(deficit) / flock.sound_speed


def wave_frequencies(flock: AnyFlock, k: ArrayLike) -> ComplexArray:
    r"""The frequencies of the small waves exp(i k.x - i omega t), in the ground's frame.

    .. math::

        &s\,a\,b + c^2(k) (k_x^2 b + k_\perp^2 a) = 0 \\
        &s = -i(\omega - k_x v_0), \quad a = s + \nu(k) + 2/\tau, \quad b = s + \nu(k)

    Three dimensions add a shear wave, b = 0. A wave decays where Im omega < 0. Subtract k.vp for a
    predator's frame.

    Parameters
    ----------
    flock
        A `Flock`, or a `TonerTuFlock`, which has two branches.
    k
        Wavevectors, of shape (..., 2 or 3) [1/length].

    Returns
    -------
    numpy.ndarray
        The complex omega [1/time]. The last axis holds the branches: one for the density and one
        for each free component of the velocity, so tau = 0 has one fewer. They are sorted by
        falling Re omega, then by falling Im omega. Where sound travels, it is thus the first and
        the last.
    """
    k = wavevectors(k)
    if isinstance(flock, TonerTuFlock):
        medium = TonerTuMedium.around(Obstacle(radius=1), flock, k.shape[-1])
        rates = _in_order(medium.rates(k[..., 0], k[..., 1]))
        return flock.sound_speed * (1j * rates + medium.flow[0] * k[..., :1])
    return 1j * _sorted_rates(flock, k) + flock.speed * k[..., :1]


def group_velocity(flock: Flock, k: ArrayLike) -> FloatArray:
    """The gradient of Re omega, for each branch of `wave_frequencies`.

    At tau = 0 with neither alignment nor attraction, sound has the paper's velocity: v0 along x,
    and cs to either side. A branch that does not oscillate in the flock's frame is carried at v0.
    Close to critical damping the derivative diverges, and is no longer the speed of a signal.

    Parameters
    ----------
    flock
        A `Flock`.
    k
        Wavevectors, of shape (..., 2 or 3) [1/length].

    Returns
    -------
    numpy.ndarray
        Of shape (..., branch, 2 or 3), in the ground's frame [length/time]. Subtract a predator's
        velocity for its own frame.
    """
    k = wavevectors(k)
    s = _sorted_rates(flock, k)[..., None]
    k = k[..., None, :]
    heading = np.eye(k.shape[-1])[0]
    along, across = k * heading, k * (1 - heading)
    kx2, k_perp2 = ((part**2).sum(axis=-1, keepdims=True) for part in (along, across))
    medium, k2 = Medium.of(flock), kx2 + k_perp2
    nu, c2 = medium.damping_rate(k2), medium.squared_sound_speed(k2)
    nu_slope, c2_slope = (2 * k * slope for slope in medium.slopes(k2))

    # Implicit differentiation of s + c2 S = 0, where S = kx^2 / a + k_perp^2 / b.
    oscillates = s.imag != 0
    b = np.where(oscillates, s + nu, 1j)
    over_a = 1 / (b + medium.regulation) if math.isfinite(medium.regulation) else 0 * b
    by_damping = -c2 * (kx2 * over_a**2 + k_perp2 / b**2)
    by_k = c2_slope * (kx2 * over_a + k_perp2 / b) + 2 * c2 * (along * over_a + across / b)
    slope = -(by_k + by_damping * nu_slope) / np.where(oscillates, 1 + by_damping, 1)
    velocity: FloatArray = flock.speed * heading - np.where(oscillates, slope.imag, 0)
    return velocity


def growth_rate(flock: AnyFlock, k: ArrayLike) -> FloatArray:
    """The largest Im omega of `wave_frequencies`.

    Parameters
    ----------
    flock
        A `Flock`, or in 2-D a `TonerTuFlock`.
    k
        Wavevectors, of shape (..., 2 or 3) [1/length].

    Returns
    -------
    numpy.ndarray
        The rate [1/time], which is positive where the flock clumps.
    """
    rate: FloatArray = wave_frequencies(flock, k).imag.max(axis=-1)
    return rate


def _sorted_rates(flock: Flock, k: FloatArray) -> ComplexArray:
    medium, kx2, k_perp2 = Medium.of(flock), k[..., 0] ** 2, (k[..., 1:] ** 2).sum(axis=-1)
    rates, nu = medium.rates(kx2, k_perp2), medium.damping_rate(kx2 + k_perp2)
    shear_waves = k.shape[-1] - 2 + (medium.regulation == 0)
    return _in_order(np.concatenate([rates, *[-nu[..., None]] * shear_waves], axis=-1))


def _in_order(rates: ComplexArray) -> ComplexArray:
    return np.take_along_axis(rates, np.lexsort((-rates.real, rates.imag)), axis=-1)
