"""A measured medium as a theory: its wake, the paper's nearest to it, and the parts of its gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from bridge.agreement.uncertainty import Uncertainty, estimate_uncertainty
from bridge.aliases import FloatArray
from bridge.planning.plan import Plan
from bridge.scenario import Scenario
from continuum import Flock, Obstacle, TonerTuFlock, damping_rate, steady_wake, wave_frequencies
from continuum.media import AnyFlock

# The paper's alignment is sought from these ranges, in obstacle radii; a short one is a viscosity.
_RANGES = (3, 0.7, 0.15)
_STRENGTHS = (0.5, 1.1)  # over that which damps a ridge as the medium does
_BOUNDS = tuple(np.log([(0.05, 0.1, 0.5), (20, 5, 2)]))
_ALONG, _ACROSS = np.linspace(-2.5, 9, 24), np.linspace(-9, 9, 37)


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


def in_tunnel(flock: AnyFlock, plan: Plan) -> xr.Dataset:
    """The steady wake in the plan's window, with what comes round the tunnel's sides."""
    (x, y), obstacle = plan.axes, plan.scenario.obstacle
    wake, *images = (
        steady_wake(flock, obstacle, x, y + shift, smoothing=plan.bandwidth)
        for shift in (0, -plan.box[1], plan.box[1])
    )
    return sum((image.assign_coords(y=wake["y"]) for image in images), wake)


def with_one_speed(scenario: Scenario, medium: TonerTuFlock) -> Scenario:
    """The scenario with the paper's flock that is nearest to the medium, and no rule or walls.

    That has the medium's sound speed, and yields fully to a force. Its one speed, and the range and
    strength of its alignment, are those with which its wake is most like the medium's.
    """
    if medium.density_speed <= 0:
        raise ValueError("the medium's density_speed must be positive, along the flock's heading")
    radius = scenario.obstacle.radius
    obstacle = Obstacle(radius=radius, velocity=scenario.obstacle.velocity)
    normal = np.array([medium.sound_speed, medium.density_speed])
    ridge = math.sqrt(2) / radius * normal / math.hypot(*normal)
    rate = max(0.0, -float(wave_frequencies(medium, ridge).imag.sum()))
    x, y = (
        radius * _ALONG * (1 if medium.density_speed >= obstacle.velocity[0] else -1),
        radius * _ACROSS,
    )

    def contrast(flock: AnyFlock) -> FloatArray:
        wake = steady_wake(flock, obstacle, np.sort(x), y, smoothing=radius / 3)
        return np.asarray(wake["density_contrast"].values)

    def tried(point: FloatArray) -> Flock:
        reach, strength, pace = np.exp(point).tolist()
        unit = Flock(
            density=scenario.flock.density,
            speed=pace * (medium.density_speed + max(medium.heading_speed, 0)) / 2,
            sound_speed=medium.sound_speed,
            attraction=0,
            alignment=1,
            alignment_screening=1 / (reach * radius),
        )
        alignment = strength * rate / float(damping_rate(unit, math.sqrt(2) / radius))
        return replace(unit, alignment=alignment)

    target = contrast(medium)

    def misfit(point: FloatArray) -> FloatArray:
        return np.ravel(contrast(tried(point)) - target) / (np.linalg.norm(target) or 1.0)

    starts = np.log([(reach, strength, 1) for reach in _RANGES for strength in _STRENGTHS])
    start = min(starts, key=lambda point: float(np.linalg.norm(misfit(point))))
    steps = np.full(len(start), 1e-4)
    flock = tried(least_squares(misfit, start, bounds=_BOUNDS, diff_step=steps, ftol=1e-3).x)
    validation = replace(scenario.validation, theory="linear", method=None)
    return replace(scenario, flock=flock, validation=validation, rule=None, walls=(), sweep=())


def split_gap(
    found: Uncertainty,
    theory: xr.DataArray,
    even: xr.DataArray,
    changes: Sequence[FloatArray],
    *,
    linear: bool,
) -> GapParts:
    """``even`` holds each replica's mean of the contrasts at both signs, less that with none."""
    second = estimate_uncertainty((even + theory).values, theory.values).gap
    medium = math.hypot(*map(np.linalg.norm, changes)) / float(np.linalg.norm(theory.values))
    nonlinearity = second**2 if linear else second
    return GapParts(
        noise=found.noise,
        nonlinearity=nonlinearity,
        medium=medium,
        rest=math.sqrt(max(found.gap**2 - nonlinearity**2 - medium**2, 0.0)),
        second_order=second,
    )
