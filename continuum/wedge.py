"""The paper's formulae for the wedge. Its height and width assume a held speed (tau = 0)."""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from continuum.arrays import FloatArray
from continuum.media import AnyFlock
from continuum.parameters import Flock, Obstacle, TonerTuFlock, paper_flock, relative_velocity
from continuum.toner_tu import TonerTuMedium
from continuum.waves import short_wave_damping

_STILL = 1e-12  # of the sound speed


def wedge_angles(flock: AnyFlock, obstacle: Obstacle) -> tuple[float, float]:
    r"""The directions of the wake's two ridges, in the obstacle's frame.

    Waves run sideways at cs while the flock carries them past, so the ridges lie along

    .. math:: v_r \pm c_s \hat y, \qquad v_r = v_0 \hat x - v_p

    Unlike the paper's tangent, this holds for a predator that comes from the side or overtakes.

    With tau > 0 it holds once the waves are much older than tau, and younger ones are plain sound.
    At tau = inf they stay so, and a supersonic flow gets Mach's angles, asin(cs / vr) to either
    side of it. No ridge forms in a free subsonic flow, or where vr = 0. The sideways directions are
    returned there, and mark nothing.

    Parameters
    ----------
    flock
        A `Flock`, or a `TonerTuFlock`, in which a static obstacle has tan theta = c / sqrt(u_rho
        u_v).
    obstacle
        An `Obstacle`.

    Returns
    -------
    tuple of float
        The angles for the plus and the minus sign, from +x, in (-pi, pi] [radians].

    Raises
    ------
    ValueError
        If the obstacle's speed lies so between a medium's two that waves surround it.

    Examples
    --------
    >>> np.degrees(continuum.wedge_angles(continuum.Flock(), continuum.Obstacle())).round(2)
    array([ 26.57, -26.57])
    """
    if isinstance(flock, TonerTuFlock):
        ridges = TonerTuMedium.around(obstacle, flock, 2).ridge_velocities()
        if not ridges:
            raise ValueError(
                "there is no wedge: the obstacle moves between density_speed and heading_speed, "
                "so waves leave it in every direction"
            )
        upper, lower = sorted(ridges, key=lambda ridge: -ridge.imag)
        return cmath.phase(upper), cmath.phase(lower)
    vx, vy = relative_velocity(flock, obstacle)
    speed = math.hypot(vx, vy)
    if math.isinf(flock.relaxation_time) and speed > flock.sound_speed:
        turn = cmath.rect(1, math.copysign(math.asin(flock.sound_speed / speed), vx))
        return cmath.phase(complex(vx, vy) * turn), cmath.phase(complex(vx, vy) / turn)
    return math.atan2(vy + flock.sound_speed, vx), math.atan2(vy - flock.sound_speed, vx)


def cone_directions(flock: Flock, obstacle: Obstacle, azimuth: ArrayLike) -> FloatArray:
    r"""The directions of the cone behind a spherical obstacle, in its frame.

    .. math:: v_r + c_s (0, \cos\phi, \sin\phi)

    The flock passes the obstacle at vr. Each section at constant x is a circle, so the cone is
    oblique unless the obstacle moves along x.

    Parameters
    ----------
    flock
        A `Flock`.
    obstacle
        An `Obstacle`.
    azimuth
        phi [radians]. The azimuths 0 and pi give `wedge_angles`.

    Returns
    -------
    numpy.ndarray
        Unit vectors, of shape (..., 3).

    Raises
    ------
    ValueError
        Where that vector vanishes, and at tau = inf, where waves do not run sideways.
    """
    if math.isinf(paper_flock(flock).relaxation_time):
        raise ValueError(
            "with relaxation_time = inf the cone is Mach's, about vr, or there is none"
        )
    angle = np.asarray(azimuth, dtype=np.float64)
    if not np.isfinite(angle).all():
        raise ValueError("azimuth must be finite")
    sideways = np.stack([np.zeros_like(angle), np.cos(angle), np.sin(angle)], axis=-1)
    rays = relative_velocity(flock, obstacle, 3) + flock.sound_speed * sideways
    lengths = np.linalg.norm(rays, axis=-1, keepdims=True)
    if (lengths < _STILL * flock.sound_speed).any():
        raise ValueError("the obstacle keeps pace with a wave, whose ridge has no direction")
    directions: FloatArray = rays / lengths
    return directions


def ridge_height(flock: Flock, obstacle: Obstacle, x: ArrayLike) -> FloatArray:
    r"""The paper's estimate of the ridge's peak.

    .. math::

        H = \frac{\eta_0 \gamma}{c_s^2 (1 + \gamma^2)} \sqrt{\frac{\pi}{2}}
        \exp\Big(-\frac12 + \frac{\epsilon^2 l^2 - 4x\gamma\epsilon}{4\gamma^2}\Big), \qquad
        \gamma = \frac{|v_r|}{c_s}, \quad \epsilon = \frac{\nu(\infty)}{2c_s}

    It is derived for a flock that passes the obstacle at a velocity vr along its heading. It is
    only a guide for an oblique predator, whose two ridges differ.

    Parameters
    ----------
    flock
        A `Flock`.
    obstacle
        An `Obstacle`.
    x
        Distances downstream of the obstacle [length].

    Returns
    -------
    numpy.ndarray
        H, as a density contrast.
    """
    gamma = _mach_number(flock, obstacle)
    decay = short_wave_damping(flock) / (2 * flock.sound_speed * gamma)
    undamped = obstacle.strength / flock.sound_speed**2 * gamma / (1 + gamma**2)
    exponent = (decay * obstacle.radius) ** 2 / 4 - decay * np.asarray(x, dtype=np.float64)
    return undamped * math.sqrt(math.pi / 2) * np.exp(exponent - 0.5)


def ridge_width(flock: Flock, obstacle: Obstacle) -> float:
    r"""The paper's estimate of the distance along y from the ridge's trough to its peak.

    .. math:: W = \sqrt{2 (1 + \gamma^2)}\, l / \gamma

    The symbols and the assumptions are those of `ridge_height`.

    Parameters
    ----------
    flock
        A `Flock`.
    obstacle
        An `Obstacle`.

    Returns
    -------
    float
        W [length].
    """
    gamma = _mach_number(flock, obstacle)
    return math.sqrt(2 * (1 + gamma**2)) * obstacle.radius / gamma


def _mach_number(flock: Flock, obstacle: Obstacle) -> float:
    speed = math.hypot(*relative_velocity(flock, obstacle))
    if speed == 0:
        raise ValueError("an obstacle whose velocity is the flock's leaves no ridge")
    return speed / flock.sound_speed
