"""The approximate wake of a static obstacle that the paper's appendix derives.

It holds the speed (tau = 0), takes nu and c2 at their short-wave limits, and keeps the first
order in epsilon / (gamma kx), where gamma = v0 / cs and epsilon = nu(inf) / (2 cs).
"""

import math
from numbers import Integral

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import erfcx, roots_hermite

from continuum.arrays import ComplexArray, FloatArray
from continuum.parameters import Flock, Obstacle, paper_flock
from continuum.superposition import grid_axes, source_of
from continuum.waves import short_wave_damping

_MOST_NODES = 300  # beyond, the outer Gauss-Hermite weights underflow


def ridge_offset(flock: Flock, obstacle: Obstacle, x: ArrayLike) -> FloatArray:
    r"""The paper's estimate of the ridge's centre, between trough and peak.

    .. math:: y_0 = \frac{x - l^2 \epsilon / (2\gamma)}{\gamma}

    The symbols are those of `ridge_height`.

    Parameters
    ----------
    flock
        A `Flock` whose speed is held.
    obstacle
        A static `Obstacle`.
    x
        Distances downstream of the obstacle [length].

    Returns
    -------
    numpy.ndarray
        y0, how far the ridges lie to either side of the obstacle's centre [length].
    """
    gamma, decay = _mach_number_and_decay(flock, obstacle)
    return (np.asarray(x, dtype=np.float64) - decay * obstacle.radius / 2) / gamma


def closed_form_wake(
    flock: Flock, obstacle: Obstacle, x: ArrayLike, y: ArrayLike, *, nodes: int | None = None
) -> xr.Dataset:
    r"""The approximation to the steady wake in the paper's appendix.

    Lengths are in units of l from the obstacle's position. With gamma and epsilon as in
    `ridge_height`, and y0 from `ridge_offset`,

    .. math::

        \delta\rho/\rho_0 &= (\eta_0 / c_s^2) [R(y) + R(-y) - e^{-x^2 - y^2}] \\
        R(y) &= \frac{\gamma}{2g^2} e^{d^2/4 - dx - b^2}
        \int e^{-w^2} (b + iw) \operatorname{erfc}\frac{z + i\gamma w}{g}\,dw \\
        g^2 &= 1 + \gamma^2, \quad d = \epsilon/\gamma, \quad b = \gamma (y - y_0)/g, \quad
        z = -(\gamma^2 y_0 + y)/g

    Parameters
    ----------
    flock
        A `Flock`.
    obstacle
        A static `Obstacle`.
    x, y
        The grid's axes [length].
    nodes
        The points of a Gauss-Hermite rule for the integral. The paper's 10 are poor beside and
        ahead of the obstacle, and useless there once d is more than a few. The default is the exact
        value, sqrt(pi) b erfc(z) + gamma exp(-z^2).

    Returns
    -------
    xarray.Dataset
        The ``density_contrast``, drho/rho0, on (x, y).

    Raises
    ------
    ValueError
        Unless the obstacle is static, the speed is held and the flock is stable.
    """
    gamma, decay = _mach_number_and_decay(flock, obstacle)
    if nodes is not None and (
        isinstance(nodes, bool) or not isinstance(nodes, Integral) or not 1 <= nodes <= _MOST_NODES
    ):
        raise ValueError(f"nodes must be None or an integer from 1 to {_MOST_NODES}, not {nodes!r}")
    x, y = grid_axes(x, y, None)
    source = source_of(obstacle, flock, (x, y), smoothing=0)
    along, across = source.axes[0][:, None], source.axes[1]
    with np.errstate(over="ignore", invalid="ignore"):
        ridges = sum(_ridge(gamma, decay, along, side * across, nodes) for side in (1, -1))
    if nodes is not None and not np.isfinite(ridges).all():
        raise ValueError(
            f"the Gauss-Hermite sum overflows, as it needs epsilon l / gamma ({decay:.3g}) to be "
            "small: leave out nodes for the exact integral"
        )
    contrast = source.amplitude * (ridges - np.exp(-(along**2) - across**2))
    return xr.Dataset(
        {"density_contrast": (("x", "y"), contrast, {"long_name": "drho / rho0"})},
        coords={"x": x, "y": y},
    )


def _mach_number_and_decay(flock: Flock, obstacle: Obstacle) -> tuple[float, float]:
    """gamma, and the ridge's decay over one radius of x, d = epsilon l / gamma."""
    if paper_flock(flock).relaxation_time != 0:
        raise ValueError(
            "the closed form is derived for a held speed: relaxation_time must be 0, "
            f"not {flock.relaxation_time:g} (steady_wake takes any)"
        )
    if any(obstacle.velocity):
        raise ValueError(
            "the closed form is derived for a static obstacle: velocity must be zero, "
            f"not {obstacle.velocity} (steady_wake takes any)"
        )
    decay = short_wave_damping(flock) * obstacle.radius / (2 * flock.speed)
    return flock.speed / flock.sound_speed, decay


def _ridge(
    gamma: float, decay: float, x: FloatArray, y: FloatArray, nodes: int | None
) -> FloatArray:
    """R(y) of `closed_form_wake`."""
    g = math.hypot(1, gamma)
    centre = (x - decay / 2) / gamma
    b = gamma * (y - centre) / g
    z = -(gamma**2 * centre + y) / g
    log_envelope = decay**2 / 4 - decay * x - b**2
    if nodes is None:
        integral = math.sqrt(math.pi) * b * _exp_erfc(log_envelope, z).real
        integral += gamma * np.exp(-(x**2) - y**2)  # log_envelope - z^2, simplified
    else:
        integral = np.zeros_like(b)
        for w, weight in zip(*roots_hermite(nodes), strict=True):
            argument = np.asarray((z + 1j * gamma * w) / g, dtype=np.complex128)
            term = _exp_erfc(log_envelope + math.log(weight), argument)
            integral += ((b + 1j * w) * term).real
    return gamma / (2 * g**2) * integral


def _exp_erfc(exponent: FloatArray, z: FloatArray | ComplexArray) -> FloatArray | ComplexArray:
    """exp(exponent) erfc(z), where either factor alone may overflow."""
    left = z.real < 0
    tail = np.exp(exponent - z**2) * erfcx(np.where(left, -z, z))
    return np.where(left, 2 * np.exp(np.where(left, exponent, 0)) - tail, tail)
