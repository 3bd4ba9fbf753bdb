"""flockwake's continuum theory of a flock that meets an obstacle. It knows no agent."""

from continuum.bessel_series import bessel_series_wake
from continuum.closed_form import closed_form_wake, ridge_offset
from continuum.forming import forming_wake
from continuum.nonlinear import BreakdownError, nonlinear_wake
from continuum.parameters import Flock, Obstacle, TonerTuFlock
from continuum.steady import steady_wake, wake_spectrum
from continuum.waves import (
    damping_rate,
    group_velocity,
    growth_rate,
    is_stable,
    squared_sound_speed,
    unstable_wavenumber,
    wave_frequencies,
)
from continuum.wedge import cone_directions, ridge_height, ridge_width, wedge_angles

__all__ = [
    "BreakdownError",
    "Flock",
    "Obstacle",
    "TonerTuFlock",
    "bessel_series_wake",
    "closed_form_wake",
    "cone_directions",
    "damping_rate",
    "forming_wake",
    "group_velocity",
    "growth_rate",
    "is_stable",
    "nonlinear_wake",
    "ridge_height",
    "ridge_offset",
    "ridge_width",
    "squared_sound_speed",
    "steady_wake",
    "unstable_wavenumber",
    "wake_spectrum",
    "wave_frequencies",
    "wedge_angles",
]
