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
    """A uniform flock that heads along +x.

        dv/dt + v.grad v = (1 - v^2/v0^2) v / tau - grad P / rho - grad U - W - grad eta
        drho/dt + div(rho v) = 0

    An unstable flock can be described (see `is_stable`), but has no wake.
    """

    density: float = 0.8
    """rho0 [individuals per area, or per volume in 3-D]."""
    speed: float = 30.0
    """v0 [length/time]."""
    sound_speed: float = 15.0
    """cs = sqrt(dP/drho) [length/time]."""
    relaxation_time: float = 0.0
    """tau [time]: 0 holds the speed at v0, and inf frees it."""
    attraction: float = 0.001
    """u0, the strength of the screened attraction U."""
    attraction_screening: float = 0.1
    """kappa_rho [1/length]."""
    alignment: float = 0.5
    """w0, the strength of the screened alignment W."""
    alignment_screening: float = 0.5
    """kappa_w [1/length]."""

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
    """A 2-D flock that heads along +x, known only by its small waves (Toner and Tu 1998).

        d delta/dt + u_rho d delta/dx + dv/dy = D lap delta
        dv/dt + u_v dv/dx = -c^2 d delta/dy + Dx d2v/dx2 + Dy d2v/dy2 - gamma v - chi d eta/dy

    delta is the density contrast, and v the sideways flux over the mean density. Such a flock is
    not Galilean, so it carries the two at different speeds. A `Flock` with a held speed, no
    attraction and alignment of endless range is the case u_rho = u_v = v0, gamma = nu.
    """

    density_speed: float
    """u_rho [length/time]."""
    heading_speed: float
    """u_v [length/time]."""
    sound_speed: float
    """c, of waves across the heading [length/time]."""
    viscosity_along: float
    """Dx [length^2/time]."""
    viscosity_across: float
    """Dy [length^2/time]."""
    diffusion: float = 0.0
    """D [length^2/time]."""
    damping: float = 0.0
    """gamma [1/time]."""
    compliance: float = 1.0
    """chi, the flock's sideways acceleration over that of a free particle under the same force."""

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
    """A repelling potential, at rest or moving as a predator.

    eta = eta0 exp(-|x - x0 - vp t|^2 / l^2)
    """

    strength: float = 1.0
    """eta0 [length^2/time^2]."""
    radius: float = 0.1
    """l [length]."""
    velocity: tuple[float, ...] = (0.0, 0.0)
    """vp [length/time], with two or three components."""
    position: tuple[float, ...] = (0.0, 0.0)
    """x0 [length], the centre at t = 0, with two or three components."""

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
