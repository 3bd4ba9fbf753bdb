"""The steady linear wake of obstacles in an infinite flock."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from continuum.arrays import ComplexArray, FloatArray, wavevectors
from continuum.media import AnyFlock, AnyMedium, medium_around
from continuum.medium import RESONANCE, Medium
from continuum.oblique import oblique_wake
from continuum.parameters import Obstacle, components
from continuum.quadrature import NoConvergenceError
from continuum.superposition import grid_axes, obstacle_list, source_of, wake_dataset
from continuum.transverse import axial_wake, planar_wake


def steady_wake(
    flock: AnyFlock,
    obstacle: Obstacle | Sequence[Obstacle],
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike | None = None,
    *,
    smoothing: float = 0.0,
) -> xr.Dataset:
    """The steady wake on the grid ``x`` by ``y``, or with ``z`` that of a sphere in 3-D.

        drho/rho0 = integral i S eta(k) / (q - i S c2(k)) exp(i k.x) d^dk / (2 pi)^d
        S = kx^2 / (i q + nu(k) + 2/tau) + k_perp^2 / (i q + nu(k)),   q = k.(v0 x_hat - vp)

    A `TonerTuFlock` has its own response in place of that fraction, and is two-dimensional.
    The grid moves with the obstacle, which stays at its ``position``. The wakes of several add.
    This is first order in their strength, and otherwise exact to 1e-6 of the peak or better.
    Points may be in any order, up to 10,000 radii from an obstacle; in 3-D up to 300 if it
    crosses the flock's heading. Without alignment the wake is the limit of weak alignment, in
    which waves leave the obstacle and never arrive.

    Returns ``density_contrast`` (drho/rho0) on (x, y[, z]) and ``velocity_change`` (v - v0 x_hat)
    on (x, y[, z], component), both convolved with a Gaussian of standard deviation ``smoothing``.
    Raises ValueError where no steady wake exists: in an unstable flock, at an undamped
    resonance with sound, or among obstacles with different velocities.
    """
    obstacles, axes = obstacle_list(obstacle), grid_axes(x, y, z)
    if len({components("velocity", each.velocity, len(axes)) for each in obstacles}) > 1:
        raise ValueError(
            "obstacles with different velocities are at rest in no common frame, so they have "
            "no steady wake (forming_wake takes them)"
        )
    sources = [source_of(each, flock, axes, smoothing) for each in obstacles]
    parts = (source.amplitude * _unit_wake(source.medium, source.axes) for source in sources)
    return wake_dataset(flock, axes, parts)


def wake_spectrum(flock: AnyFlock, obstacle: Obstacle, k: ArrayLike) -> ComplexArray:
    """The transform of the steady drho/rho0 [length^d], for ``k`` of shape (..., d = 2 or 3).

        i S eta(k) / (q - i S c2(k)),   eta(k) = eta0 (pi l^2)^(d/2) exp(-k^2 l^2 / 4 - i k.x0)

    S and q are those of `steady_wake`. It is not finite where an undamped wave stands still at
    the obstacle, and nan where both q and nu vanish, as at k = 0.
    """
    k = wavevectors(k)
    dimensions, radius = k.shape[-1], obstacle.radius
    medium = medium_around(obstacle, flock, dimensions)
    scaled = np.moveaxis(k * radius, -1, 0).astype(np.complex128)
    numerators, denominator = medium.steady_response(list(scaled), np.zeros_like(scaled[0]))
    shift = k @ components("position", obstacle.position, dimensions)
    eta = obstacle.strength * (math.pi * radius**2) ** (dimensions / 2)
    eta = eta * np.exp(-(scaled**2).sum(axis=0) / 4 - 1j * shift)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(eta * numerators[0] / denominator / flock.sound_speed**2)


def _unit_wake(medium: AnyMedium, axes: Sequence[FloatArray]) -> FloatArray:
    """Density and velocity, of shape (field, *axes), where eta0 = l = cs = 1."""
    medium, axis = medium.streamwise()
    try:
        if len(axes) == 2:
            return planar_wake(medium, axis, axes)
        assert isinstance(medium, Medium)  # no other exists in three dimensions
        symmetric = not np.delete(medium.flow, axis).any() and (axis == 0 or medium.regulation == 0)
        return (axial_wake if symmetric else oblique_wake)(medium, axis, axes)
    except NoConvergenceError:
        raise ValueError(f"no steady wake was found: {RESONANCE}") from None
