"""The continuum theory of a flock that meets an obstacle. It knows no agent."""

from continuum.dispersion import damping_rate, is_stable, squared_sound_speed
from continuum.parameters import Flock, Obstacle
from continuum.steady import steady_wake
from continuum.wedge import ridge_height, ridge_width, wedge_angles

__all__ = [
    "Flock",
    "Obstacle",
    "damping_rate",
    "is_stable",
    "ridge_height",
    "ridge_width",
    "squared_sound_speed",
    "steady_wake",
    "wedge_angles",
]
