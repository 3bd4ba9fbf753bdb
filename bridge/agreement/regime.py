"""Where a run stands in relation to the range in which agents and linear theory should agree."""

import math
from dataclasses import dataclass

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
class Course:
    """How a flock held its course while it was read."""

    heading: float
    """The rms angle, in radians, of its mean velocity from +x."""
    speed: float
    """The size of its mean velocity, over the scenario's speed."""
    polarisation: float


def assess_regime(plan: Plan, peak_contrast: float) -> tuple[Indicator, ...]:
    scenario = plan.scenario
    resolution, least = scenario.agents.resolution, _LEAST_RESOLUTION[plan.dimensions]
    return (
        Indicator(
            name="Resolution",
            meaning="obstacle radius / mean spacing",
            value=resolution,
            warning=_when(
                resolution < least,
                f"Below a resolution of {least} the agents are too coarse to be a "
                "continuum: the error goes as its inverse square. Raise agents.resolution.",
            ),
        ),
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
        *assess_theory(scenario, plan.dimensions, plan.bandwidth, peak_contrast),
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


def assess_theory(
    scenario: Scenario, dimensions: int, bandwidth: float, peak_contrast: float
) -> tuple[Indicator, ...]:
    """What holds wherever the agents come from."""
    flock, obstacle = scenario.flock, scenario.obstacle
    mach = math.hypot(*relative_velocity(flock, obstacle, dimensions)) / flock.sound_speed
    strength = obstacle.strength / flock.sound_speed**2
    linear = scenario.validation.theory == "linear"
    smoothing = bandwidth / obstacle.radius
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
            value=peak_contrast,
            warning=_when(
                linear and peak_contrast > _MOST_CONTRAST and strength <= _MOST_STRENGTH,
                "The wake is too large for linear theory. Lower obstacle.strength.",
            )
            or _when(
                peak_contrast < _LEAST_CONTRAST,
                "The wake is so faint that numerical error in the agents' density, about 1e-9 of "
                "the mean, adds to the gap. Raise obstacle.strength.",
            ),
        ),
        Indicator(
            name="Smoothing",
            meaning="bandwidth / obstacle radius",
            value=smoothing,
            warning=_when(
                smoothing > 0.5,
                "The bandwidth blurs the ridges, and so hides differences between the models.",
            ),
        ),
    )


def assess_course(course: Course) -> tuple[Indicator, ...]:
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
