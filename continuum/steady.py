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
    r"""The steady linear wake of an obstacle in an infinite flock.

    .. math::

        \frac{\delta\rho}{\rho_0} &= \int \frac{iS\,\eta(k)}{q - iS\,c^2(k)}\,
        e^{ik\cdot x} \frac{d^dk}{(2\pi)^d} \\
        S &= \frac{k_x^2}{iq + \nu(k) + 2/\tau} + \frac{k_\perp^2}{iq + \nu(k)}, \qquad
        q = k\cdot(v_0 \hat x - v_p)

    This is first order in the strength, and otherwise exact to 1e-6 of the peak or better. Without
    alignment the wake is the limit of weak alignment, in which waves leave the obstacle and never
    arrive.

    Parameters
    ----------
    flock
        A `Flock`, or a `TonerTuFlock`, which has its own response in place of that fraction.
    obstacle
        An `Obstacle`, or a list of them, whose wakes add. The grid moves with them.
    x, y, z
        The grid's axes, in any order [length]. Giving z makes the obstacle a sphere. Points may be
        up to 10,000 radii from an obstacle, or in 3-D 300 if it crosses the flock's heading.
    smoothing
        The standard deviation of a Gaussian that blurs the result [length].

    Returns
    -------
    xarray.Dataset
        The ``density_contrast``, drho/rho0, on the grid, and the ``velocity_change`` [length/time],
        which has a further dimension ``component``.

    Raises
    ------
    ValueError
        Where no steady wake exists: in an unstable flock, at an undamped resonance with sound, or
        among obstacles with different velocities.

    Examples
    --------
    >>> y = np.linspace(0, 2, 201)
    >>> wake = continuum.steady_wake(continuum.Flock(), continuum.Obstacle(), [2], y)
    >>> print(wake.density_contrast.sel(x=2).idxmax().values.round(2))
    1.08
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
    r"""The Fourier transform of the steady wake's density contrast.

    .. math::

        \frac{iS\,\eta(k)}{q - iS\,c^2(k)}, \qquad
        \eta(k) = \eta_0 (\pi l^2)^{d/2} \exp(-k^2 l^2/4 - ik\cdot x_0)

    S and q are those of `steady_wake`.

    Parameters
    ----------
    flock
        A `Flock`, or in 2-D a `TonerTuFlock`.
    obstacle
        An `Obstacle`.
    k
        Wavevectors, of shape (..., 2 or 3) [1/length].

    Returns
    -------
    numpy.ndarray
        Complex values [length^d]. They are not finite where an undamped wave stands still at the
        obstacle, and NaN where both q and nu vanish, as at k = 0.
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
