"""A measured medium as a theory: its wake, the paper's nearest to it, and the parts of its gap."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from bridge.agreement.uncertainty import Uncertainty, estimate_uncertainty
from bridge.scenario import Scenario
from bridge.sound.waves import Waves
from continuum import Flock, Obstacle, TonerTuFlock, steady_wake, wave_frequencies

_LONG_RANGE = 20  # obstacle radii, at which alignment damps all of a wake's waves alike


@dataclass(frozen=True, kw_only=True)
class GapParts:
    """Relative L2 norms. The squares of all but ``second_order`` add up to about the error's."""

    noise: float
    nonlinearity: float
    """For the linear response this is the third order, taken as the square of the second."""
    medium: float
    """How much the medium's standard errors change its wake."""
    rest: float
    second_order: float
    """The part of the wake that stays when the obstacle's sign is changed."""


def with_one_speed(scenario: Scenario, medium: TonerTuFlock) -> Scenario:
    """The scenario with the paper's flock that is nearest to the medium, and no rule or walls.

    That carries everything at the density's speed, yields fully to a force, and damps all waves
    as the medium damps a ridge.
    """
    if medium.density_speed <= 0:
        raise ValueError("the medium's density_speed must be positive, along the flock's heading")
    radius, screening = scenario.obstacle.radius, 1 / (_LONG_RANGE * scenario.obstacle.radius)
    normal = np.array([medium.sound_speed, medium.density_speed])
    ridge = math.sqrt(2) / radius * normal / math.hypot(*normal)
    rate = max(0.0, -float(wave_frequencies(medium, ridge).imag.sum()))
    flock = Flock(
        density=scenario.flock.density,
        speed=medium.density_speed,
        sound_speed=medium.sound_speed,
        attraction=0,
        alignment=rate * screening**2 / (4 * math.pi),
        alignment_screening=screening,
    )
    validation = replace(scenario.validation, theory="linear")
    return replace(scenario, flock=flock, validation=validation, rule=None, walls=(), sweep=())


def split_gap(
    found: Uncertainty,
    theory: xr.DataArray,
    even: xr.DataArray,
    waves: Waves,
    obstacle: Obstacle,
    bandwidth: float,
    *,
    linear: bool,
) -> GapParts:
    """``even`` holds each replica's mean of the contrasts at both signs, less that with none."""
    axes, expected = [theory[name].values for name in theory.dims], theory.values
    second = estimate_uncertainty((even + theory).values, expected).gap
    changes = (
        steady_wake(variant, obstacle, *axes, smoothing=bandwidth)["density_contrast"].values
        - expected
        for variant in waves.variants
    )
    medium = math.hypot(*map(np.linalg.norm, changes)) / float(np.linalg.norm(expected))
    nonlinearity = second**2 if linear else second
    return GapParts(
        noise=found.noise,
        nonlinearity=nonlinearity,
        medium=medium,
        rest=math.sqrt(max(found.gap**2 - nonlinearity**2 - medium**2, 0.0)),
        second_order=second,
    )
