"""Where a run stands in relation to the range in which agents and linear theory should agree."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bridge.agreement.theory import peak_contrast
from bridge.planning.calibration import stable_step
from bridge.planning.plan import Plan
from bridge.scenario import Scenario
from continuum.parameters import relative_velocity

# Round limits, past which an effect can use up much of the default tolerance by itself.
_LEAST_RESOLUTION = {2: 12, 3: 8}  # 3-D windows are shorter, and the error grows with distance
_FEWEST_NEIGHBOURS = 30
_MOST_STRENGTH = 0.015
_MOST_CONTRAST = 0.01
_LEAST_CONTRAST = 1e-6  # an undisturbed lattice reads as a contrast of 1e-9, rms
_MOST_BOX_MISMATCH = 0.02
_MOST_STRIDE = 1.0  # radii; the obstacle's push, sampled so, is off by 2 exp(-pi^2) or more
_LEAST_RANGE = 5  # a blur of a fifth of the range changes the force by 2%
_NARROWEST_WINDOW = 2  # bandwidths
_LOOSEST_TOLERANCE = 0.5
_GOOD_CONTRAST = 0.06  # among individuals: visible within minutes, and still near linear
# Each of these moves the paper's ridges by 0.1 degrees, which is an error of about 4%.
MOST_TURN = 0.1  # degrees
MOST_SPEED_CHANGE = 0.005


@dataclass(frozen=True, kw_only=True)
class Indicator:
    """One number that describes the regime, with a warning if it is out of range."""

    name: str
    meaning: str
    value: float
    warning: str | None = None


@dataclass(frozen=True, kw_only=True)
class HeldCourse:
    """How a flock held its course while it was read."""

    heading: float
    """The rms angle, in radians, of its mean velocity from +x."""
    speed: float
    """The size of its mean velocity, over the scenario's speed."""
    polarisation: float


def assess_regime(
    plan: Plan, theory: xr.Dataset, *, extrapolated: bool = False
) -> tuple[Indicator, ...]:
    """Runs that are ``extrapolated`` may be coarse, as their order is checked."""
    scenario, least = plan.scenario, _LEAST_RESOLUTION[plan.dimensions]
    resolution = round(scenario.obstacle.radius / plan.spacing, 9)
    return (
        _assess_step(plan),
        Indicator(
            name="Resolution",
            meaning="obstacle radius / mean spacing",
            value=resolution,
            warning=_when(
                resolution < least and not extrapolated,
                f"Below a resolution of {least} the agents are too coarse to be a "
                "continuum: the error goes as its inverse square. Raise agents.resolution.",
            ),
        ),
        *_assess_ranges(plan),
        Indicator(
            name="Neighbours",
            meaning="agents within the reach of pressure",
            value=plan.neighbours,
            warning=_when(
                plan.neighbours < _FEWEST_NEIGHBOURS,
                f"With under {_FEWEST_NEIGHBOURS} neighbours, pair forces are a poor pressure. "
                "Raise agents.support, or leave it out.",
            ),
        ),
        *assess_theory(scenario, theory, plan.bandwidth),
        Indicator(
            name="Box mismatch",
            meaning="relative error expected from the finite box and duration",
            value=plan.box_mismatch,
            warning=_when(
                plan.box_mismatch > _MOST_BOX_MISMATCH,
                "The wake is not yet steady, or has come round the periodic box. Raise "
                "agents.box and agents.duration, or narrow the window."
                + _shorter_average(scenario),
            ),
        ),
    )


def _assess_step(plan: Plan) -> Indicator:
    stable, stride = stable_step(plan), plan.flow_speed * plan.dt / plan.scenario.obstacle.radius
    return Indicator(
        name="Time step",
        meaning="time step / the longest stable one",
        value=plan.dt / stable,
        warning=_when(
            plan.dt > stable,
            f"The time step is unstable, so short waves grow. Lower agents.dt below {stable:.3g}.",
        )
        or _when(
            stride > _MOST_STRIDE and plan.scenario.agents.dt is not None,
            f"The flock moves {stride:.2g} obstacle radii in a step, so agents feel the obstacle "
            "unevenly. Lower agents.dt.",
        ),
    )


def _assess_ranges(plan: Plan) -> Iterator[Indicator]:
    flock, given = plan.scenario.flock, plan.scenario.agents.softening
    grain, remedy = max(
        (plan.spacing, "Raise agents.resolution"), (given or 0.0, "Lower agents.softening")
    )
    for name, strength, screening in (
        ("Attraction", flock.attraction, flock.attraction_screening),
        ("Alignment", flock.alignment, flock.alignment_screening),
    ):
        if strength:
            yield Indicator(
                name=f"{name} range",
                meaning="its range / the mean spacing, or a larger agents.softening",
                value=1 / (screening * grain),
                warning=_when(
                    screening * grain * _LEAST_RANGE > 1,
                    f"{name} reaches only {1 / screening:.3g}, and the agents blur it over "
                    f"{grain:.3g}, so theirs is not the theory's force. {remedy}.",
                ),
            )


def assess_theory(
    scenario: Scenario, theory: xr.Dataset, bandwidth: float
) -> tuple[Indicator, ...]:
    """What holds wherever the agents come from."""
    flock, obstacle = scenario.flock, scenario.obstacle
    dimensions, peak = theory["density_contrast"].ndim, peak_contrast(theory)
    mach = math.hypot(*relative_velocity(flock, obstacle, dimensions)) / flock.sound_speed
    strength = obstacle.strength / flock.sound_speed**2
    linear = scenario.validation.theory == "linear"
    return (
        Indicator(
            name="Mach number",
            meaning="speed past the obstacle / sound speed",
            value=mach,
            warning=_when(
                mach <= 1 and flock.relaxation_time > 0,
                "The flock is subsonic and its speed can change, so it also signals upstream. "
                "The exact theory holds, but the paper's wedge need not form.",
            ),
        ),
        Indicator(
            name="Strength",
            meaning="obstacle strength / sound speed²",
            value=strength,
            warning=_when(
                linear and strength > _MOST_STRENGTH,
                "The obstacle is too strong for linear theory, whose own error grows in step "
                "with it. Lower obstacle.strength.",
            ),
        ),
        Indicator(
            name="Peak contrast",
            meaning="largest |δρ/ρ₀| in the theory",
            value=peak,
            warning=_when(
                linear and peak > _MOST_CONTRAST and strength <= _MOST_STRENGTH,
                "The wake is too large for linear theory. Lower obstacle.strength.",
            )
            or _when(
                peak < _LEAST_CONTRAST,
                "The wake is so faint that numerical error in the agents' density, about 1e-9 of "
                "the mean, adds to the gap. Raise obstacle.strength.",
            ),
        ),
        *assess_settings(scenario, theory, bandwidth),
    )


def assess_settings(
    scenario: Scenario, theory: xr.Dataset, bandwidth: float
) -> tuple[Indicator, ...]:
    """Whether the comparison, as it is set up, can tell one wake from another."""
    sides = {name: float(np.ptp(theory[name].values)) for name in theory["density_contrast"].dims}
    narrowest, tolerance = min(sides, key=sides.__getitem__), scenario.validation.tolerance
    smoothing = bandwidth / scenario.obstacle.radius
    return (
        Indicator(
            name="Smoothing",
            meaning="bandwidth / obstacle radius",
            value=smoothing,
            warning=_when(
                smoothing > 0.5,
                "The bandwidth blurs the ridges, and so hides differences between the models.",
            ),
        ),
        Indicator(
            name="Window",
            meaning="its narrowest side / bandwidth",
            value=sides[narrowest] / bandwidth,
            warning=_when(
                sides[narrowest] < _NARROWEST_WINDOW * bandwidth,
                f"The window is too narrow along {narrowest} to show any change in the smoothed "
                f"field, so the verdict is on a slice of the wake. Widen window.{narrowest}.",
            ),
        ),
        Indicator(
            name="Tolerance",
            meaning="the largest error that passes, as a fraction",
            value=tolerance,
            warning=_when(
                tolerance >= _LOOSEST_TOLERANCE,
                f"A tolerance of {tolerance:g} means {tolerance:.0%}, and a flock with no wake at "
                f"all is off by 100%. For {tolerance:g}%, set validation.tolerance = "
                f"{tolerance / 100:g}.",
            ),
        ),
    )


def assess_measured(
    scenario: Scenario, theory: xr.Dataset, bandwidth: float
) -> tuple[Indicator, ...]:
    """The same for a measured medium, whose wake must be strong to be seen through the noise."""
    peak = peak_contrast(theory)
    advised = advised_strength(scenario, theory)
    advice = f"obstacle.strength = {advised:.2g} would be visible yet near linear."
    return (
        Indicator(
            name="Peak contrast",
            meaning="largest |δρ/ρ₀| in the theory",
            value=peak,
            warning=_when(peak > 2 * _GOOD_CONTRAST, f"The wake is far from linear. {advice}")
            or _when(peak < _GOOD_CONTRAST / 3, f"The wake is faint beside the noise. {advice}"),
        ),
        *assess_settings(scenario, theory, bandwidth),
    )


def advised_strength(scenario: Scenario, theory: xr.Dataset) -> float:
    return scenario.obstacle.strength * _GOOD_CONTRAST / peak_contrast(theory)


def assess_course(course: HeldCourse) -> tuple[Indicator, ...]:
    """Whether a disordered flock still moves as the theory assumes."""
    turn = math.degrees(course.heading)
    return (
        Indicator(
            name="Heading",
            meaning="rms angle of the flock's mean velocity from +x, in degrees",
            value=turn,
            warning=_when(
                turn > MOST_TURN,
                f"The flock's heading wandered by {turn:.2g}°, which turns the wake and blurs its "
                "average. Lower agents.noise or validation.averaging_time, or use more agents.",
            ),
        ),
        Indicator(
            name="Flock speed",
            meaning="size of the mean velocity / flock.speed",
            value=course.speed,
            warning=_when(
                abs(course.speed - 1) > MOST_SPEED_CHANGE,
                f"The flock moved at {course.speed:.1%} of the speed that the theory assumes, "
                "which changes the wedge. Lower agents.noise, or raise flock.alignment or "
                "validation.settling_time.",
            ),
        ),
        Indicator(
            name="Polarisation",
            meaning="length of the mean unit velocity",
            value=course.polarisation,
        ),
    )


def _shorter_average(scenario: Scenario) -> str:
    averaged = scenario.agents.disordered and scenario.validation.averaging_time
    return " Or trade validation.averaging_time for more replicas." if averaged else ""


def _when(condition: bool, warning: str) -> str | None:
    return warning if condition else None
