"""The flock and the obstacle, as the continuum theory sees them. The defaults are the paper's."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np


def real_number(name: str, value: object) -> float:
    """``value`` as a float, which may be infinite; anything else is refused by ``name``."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a floating-point number") from None
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not nan")
    return number


def finite(name: str, value: object) -> float:
    number = real_number(name, value)
    if math.isinf(number):
        raise ValueError(f"{name} must be finite, not {number}")
    return number


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number:g}")
    return number


def non_negative(name: str, value: object) -> float:
    number = finite(name, value)
    if number < 0:
        raise ValueError(f"{name} must be zero or positive, not {number:g}")
    return number


def vector(name: str, value: object) -> tuple[float, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, tuple | list) or len(value) not in (2, 3):
        raise ValueError(f"{name} must be two or three numbers, not {value!r}")
    return tuple(finite(name, part) for part in value)


@dataclass(frozen=True, kw_only=True)
class Flock:
    r"""The paper's uniform flock, which heads along +x. The defaults are the paper's values.

    .. math::

        \partial_t v + v\cdot\nabla v &= \Big(1 - \frac{v^2}{v_0^2}\Big)\frac{v}{\tau}
        - \frac{\nabla P}{\rho} + u_0 \nabla(G * \rho)
        + w_0 \int G(x - x')\,(v' - v)\,dx' - \nabla\eta \\
        \partial_t \rho + \nabla\cdot(\rho v) &= 0

    The kernel G has the transform 4 pi / (k^2 + kappa^2). Any consistent units will do. An unstable
    flock can be described (see `is_stable`), but has no wake.

    Parameters
    ----------
    density
        rho0 [individuals/length^d], in d dimensions.
    speed
        v0 [length/time].
    sound_speed
        cs = sqrt(dP/drho) [length/time].
    relaxation_time
        tau [time]. At 0 the speed is held at v0, and at infinity it is free.
    attraction
        u0 [length^d/(individuals time^2)].
    attraction_screening
        The inverse of its range, kappa_rho [1/length].
    alignment
        w0 [1/(length^2 time)].
    alignment_screening
        The inverse of its range, kappa_w [1/length].

    Examples
    --------
    >>> continuum.is_stable(continuum.Flock(speed=2, sound_speed=1, attraction=0))
    True
    """

    density: float = 0.8
    speed: float = 30.0
    sound_speed: float = 15.0
    relaxation_time: float = 0.0
    attraction: float = 0.001
    attraction_screening: float = 0.1
    alignment: float = 0.5
    alignment_screening: float = 0.5

    def __post_init__(self) -> None:
        checks = {
            "density": positive,
            "speed": positive,
            "sound_speed": positive,
            "relaxation_time": real_number,
            "attraction": non_negative,
            "attraction_screening": positive,
            "alignment": non_negative,
            "alignment_screening": positive,
        }
        for name, check in checks.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        if self.relaxation_time < 0:
            raise ValueError(
                f"relaxation_time must be zero, positive or inf, not {self.relaxation_time:g}"
            )


@dataclass(frozen=True, kw_only=True)
class TonerTuFlock:
    r"""A 2-D flock that heads along +x, known only by its small waves (Toner and Tu 1998).

    .. math::

        \partial_t \delta + u_\rho \partial_x \delta + \partial_y v &= D \nabla^2 \delta \\
        \partial_t v + u_v \partial_x v &= -c^2 \partial_y \delta + D_x \partial_x^2 v
        + D_y \partial_y^2 v - \gamma v - \chi \partial_y \eta

    Here delta is the density contrast, v the sideways flux over the mean density, and eta an
    obstacle's potential. Such a flock is not Galilean, so it carries the first two at different
    speeds. A `Flock` with a held speed, no attraction and alignment of endless range is the case
    u_rho = u_v = v0, gamma = nu.

    Parameters
    ----------
    density_speed
        u_rho, at which the flock carries its density [length/time].
    heading_speed
        u_v, at which it carries a change of heading [length/time].
    sound_speed
        c, of waves across the heading [length/time].
    viscosity_along, viscosity_across
        Dx and Dy [length^2/time].
    diffusion
        D [length^2/time].
    damping
        gamma [1/time].
    compliance
        chi, the flock's sideways acceleration over that of a free particle under the same force.

    Examples
    --------
    >>> medium = continuum.TonerTuFlock(
    ...     density_speed=4, heading_speed=1, sound_speed=2, viscosity_along=1, viscosity_across=1
    ... )
    >>> np.degrees(continuum.wedge_angles(medium, continuum.Obstacle())).round()
    array([ 45., -45.])
    """

    density_speed: float
    heading_speed: float
    sound_speed: float
    viscosity_along: float
    viscosity_across: float
    diffusion: float = 0.0
    damping: float = 0.0
    compliance: float = 1.0

    def __post_init__(self) -> None:
        checks = {"density_speed": finite, "heading_speed": finite, "sound_speed": positive}
        for name, value in vars(self).items():
            object.__setattr__(self, name, checks.get(name, non_negative)(name, value))


def paper_flock(flock: object) -> Flock:
    """Refuse anything but the paper's flock, for what is derived from its own equations."""
    if not isinstance(flock, Flock):
        raise ValueError(
            f"this needs the paper's Flock, not a {type(flock).__name__}. A TonerTuFlock works "
            "with steady_wake, forming_wake, wake_spectrum, wedge_angles, wave_frequencies and "
            "growth_rate"
        )
    return flock


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    r"""A repelling potential, at rest or moving as a predator. The defaults are the paper's.

    .. math:: \eta = \eta_0 \exp(-|x - x_0 - v_p t|^2 / l^2)

    Parameters
    ----------
    strength
        eta0 [length^2/time^2].
    radius
        l [length].
    velocity
        vp [length/time].
    position
        x0, where it is at time 0 [length].
    """

    strength: float = 1.0
    radius: float = 0.1
    velocity: tuple[float, ...] = (0.0, 0.0)
    position: tuple[float, ...] = (0.0, 0.0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "strength", non_negative("strength", self.strength))
        object.__setattr__(self, "radius", positive("radius", self.radius))
        object.__setattr__(self, "velocity", vector("velocity", self.velocity))
        object.__setattr__(self, "position", vector("position", self.position))


def components(name: str, parts: tuple[float, ...], dimensions: int) -> tuple[float, ...]:
    """A vector with exactly ``dimensions`` components, where a missing z is zero."""
    x, y, z = (*parts, 0.0)[:3]
    if dimensions == 2 and z != 0:
        raise ValueError(f"{name} has a z component ({z:g}), but the wake is two-dimensional")
    return (x, y, z)[:dimensions]


def relative_velocity(flock: Flock, obstacle: Obstacle, dimensions: int = 2) -> tuple[float, ...]:
    """The flock's velocity in the obstacle's frame, vr = v0 x_hat - vp."""
    along, *across = components("velocity", obstacle.velocity, dimensions)
    return (paper_flock(flock).speed - along, *(0.0 - part for part in across))
