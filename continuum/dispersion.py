"""How small waves in the uniform flock travel and decay."""

import math

import numpy as np
from numpy.typing import ArrayLike

from continuum.arrays import FloatArray
from continuum.medium import Medium
from continuum.parameters import Flock


def damping_rate(flock: Flock, k: ArrayLike) -> FloatArray:
    """Rate at which alignment damps a velocity wave of wavenumber ``k`` [1/time].

        nu(k) = (4 pi w0 / kappa_w^2) k^2 / (k^2 + kappa_w^2)

    Zero at k = 0, because a flock that turns as one feels no alignment.
    """
    return Medium.of(flock).damping_rate(np.asarray(k, dtype=np.float64) ** 2)


def short_wave_damping(flock: Flock) -> float:
    """The limit of `damping_rate` at large k, 4 pi w0 / kappa_w^2 [1/time]."""
    return Medium.of(flock).damping


def squared_sound_speed(flock: Flock, k: ArrayLike) -> FloatArray:
    """Squared speed of a density wave of wavenumber ``k`` [length^2/time^2].

        c2(k) = cs^2 - 4 pi rho0 u0 / (k^2 + kappa_rho^2)

    Attraction softens the flock. The paper prints a plus here; its own transforms give the minus.
    """
    return Medium.of(flock).squared_sound_speed(np.asarray(k, dtype=np.float64) ** 2)


def is_stable(flock: Flock) -> bool:
    """Whether pressure beats attraction at any wavelength: 4 pi rho0 u0 < (cs kappa_rho)^2."""
    return Medium.of(flock).is_stable


def unstable_wavenumber(flock: Flock) -> float:
    """The upper end of the band of growing waves, 0 < |k| < k_c [1/length]; 0 in a stable flock.

        k_c^2 = 4 pi rho0 u0 / cs^2 - kappa_rho^2

    Alignment and speed regulation slow the growth, but do not move the band.
    """
    deficit = max(0.0, -float(squared_sound_speed(flock, 0.0)))
    return flock.attraction_screening * math.sqrt(deficit) / flock.sound_speed
