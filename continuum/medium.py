"""The linearised flock, in units of the obstacle's radius and the sound speed."""

import math
from dataclasses import dataclass
from typing import Self

from continuum.dispersion import require_stable, short_wave_damping
from continuum.parameters import Flock, Obstacle, relative_velocity

# Beyond this ratio of rates, a finite relaxation time cannot be told from 0 or inf.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Medium:
    """The few pure numbers on which a linear wake depends.

    nu(k) = damping k^2 / (k^2 + damping_screening^2)
    c2(k) = 1 - pull / (k^2 + pull_screening^2)
    """

    flow: tuple[float, ...]
    """vr / cs."""
    regulation: float
    """2 l / (tau cs): inf holds the speed, and 0 frees it."""
    damping: float
    damping_screening: float
    pull: float
    pull_screening: float

    @classmethod
    def around(cls, obstacle: Obstacle, flock: Flock, dimensions: int) -> Self:
        require_stable(flock)
        length, speed = obstacle.radius, flock.sound_speed
        time = length / speed
        relaxation = flock.relaxation_time / time
        if relaxation < _NEGLIGIBLE:
            regulation = math.inf
        else:
            regulation = 2 / relaxation if relaxation < 1 / _NEGLIGIBLE else 0.0
        return cls(
            flow=tuple(part / speed for part in relative_velocity(flock, obstacle, dimensions)),
            regulation=regulation,
            damping=short_wave_damping(flock) * time,
            damping_screening=flock.alignment_screening * length,
            pull=4 * math.pi * flock.density * flock.attraction * time**2,
            pull_screening=flock.attraction_screening * length,
        )
