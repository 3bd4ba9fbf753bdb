"""The wind tunnel of a validation with a measured theory.

In a plain periodic box such a flock's wake would come round, and its heading would wander. So the
flock also runs with no obstacle, and feeds a strip upstream of the obstacle with its own agents.
A first plan guesses the wedge, and the last one has room for that of the measured medium.
"""

import math
from dataclasses import replace

from bridge.planning.calibration import MOST_STEPS
from bridge.planning.listening import (
    SETTLING_STEPS,
    SMALLEST_OBSTACLE,
    mean_spacing,
    rough_sound_speed,
)
from bridge.planning.parts import rule_of
from bridge.planning.plan import BANDWIDTH, Ensemble, Plan
from bridge.planning.planner import plan_simulation
from bridge.planning.window import Window
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow
from continuum import TonerTuFlock, wedge_angles

# Lengths are in obstacle radii, and run downstream.
_WINDOW = (-2.5, 10.0)
_BESIDE_RIDGES = 3.0
_STEEPEST, _LONGEST_LAG = 3.0, 4.0
_STRIP = 3.0  # or as many times a rule's reach, so that nobody sees across it
_CLEARANCE = 1.2  # between the window and the strip, or the box's sides
_BANDWIDTH = 1 / 3  # finer detail is mostly noise
_TRAVEL_PER_FEEDING = 0.7
_TRAVEL_PER_READING = 2.5  # bandwidths; sound that passes faster than that would alias to a wake
_SLOWEST_PASSING = 0.2  # along x, over the flock's speed or the obstacle's sideways one
_FORMING = 1.5  # crossings of the tunnel
_SHORTEST_AVERAGE, _LONGEST_AVERAGE = 3.0, 20.0  # crossings
_REPLICAS, _MOST_REPLICAS = 8, 48
_WORK_OF_RULES, _WORK_OF_FORCES = 1e9, 2.5e8  # agents times steps, which the defaults keep to
_WORK_AGAINST_NOISE = 2.5  # times that, if the first replicas are too noisy


@refusing_overflow()
def plan_tunnel(scenario: Scenario, medium: TonerTuFlock | None = None) -> Plan:
    """The plan's scenario has its window, box and duration filled in, so it gives the same plan."""
    _require_a_medium(scenario)
    given, radius = scenario.validation, scenario.obstacle.radius
    passing = _passing_speed(scenario, (scenario.flock.speed,), _SLOWEST_PASSING)
    slopes, lag = _ridges(scenario, medium)
    window, box, strip = _lay_out(scenario, slopes, math.copysign(1, passing))
    crossing = box[0] / abs(passing)
    duration = scenario.agents.duration or _FORMING * lag * crossing
    scenario = scenario.updated(
        {"window": {"x": window[0], "y": window[1]}, "agents": {"box": box, "duration": duration}}
    )
    plan = plan_simulation(scenario.updated({"agents": {"start": "random", "jitter": None}}))
    bandwidth = given.bandwidth or max(BANDWIDTH * mean_spacing(scenario), _BANDWIDTH * radius)
    travel = min(_TRAVEL_PER_READING * bandwidth, _TRAVEL_PER_FEEDING * radius)
    every = max(1, int(travel / (plan.flow_speed * plan.dt)))
    plan = replace(plan, scenario=scenario, start=None, window=window, bandwidth=bandwidth)
    return replace(plan, strip=strip, ensemble=_ensemble(plan, crossing, every))


def _require_a_medium(scenario: Scenario) -> None:
    if not (scenario.rule or scenario.agents.disordered):
        raise ValueError(
            'validation.theory = "measured" listens to a flock\'s fluctuations, and a quiet '
            "lattice has none: give agents.noise, or a [rule]"
        )
    radius, spacing = scenario.obstacle.radius, mean_spacing(scenario)
    if radius < SMALLEST_OBSTACLE * spacing * (1 - 1e-9):
        key = "obstacle.radius" if scenario.rule else "agents.resolution"
        raise ValueError(
            f"the obstacle's radius, {radius:g}, is under the agents' spacing of {spacing:.3g}, "
            f"so it meets single agents and no medium: raise {key} to about "
            f"{6 * spacing if scenario.rule else 4:.2g}"
        )


def _passing_speed(scenario: Scenario, speeds: tuple[float, ...], least: float) -> float:
    """The slowest of the flock's ``speeds`` past the obstacle. It is negative if that overtakes."""
    speed, (vx, vy, *_) = scenario.flock.speed, scenario.obstacle.velocity
    slowest = min((math.copysign(1, speed - vx) * (each - vx) for each in speeds), default=0)
    if slowest < least * max(speed, abs(vy)):
        carried = " and ".join(f"{each:.3g}" for each in speeds)
        raise ValueError(
            f"the flock does not pass this obstacle along x: it carries a wake at {carried}, and "
            f"obstacle.velocity is ({vx:g}, {vy:g}). The wake would not leave, and the obstacle "
            "would never meet fresh flock. Let it move against the flock, or well ahead of it"
        )
    return math.copysign(slowest, speed - vx)


def _ridges(scenario: Scenario, medium: TonerTuFlock | None) -> tuple[tuple[float, ...], float]:
    """Their slopes downstream, lower first, and how many times slower than the agents they grow.

    All are rounded, so that the last bits of a fit do not make kept replicas stale.
    """
    speed, (vx, vy, *_) = scenario.flock.speed, scenario.obstacle.velocity
    slopes = [(side * rough_sound_speed(scenario) - vy) / abs(speed - vx) for side in (-1, 1)]
    lag = 1.0
    if medium:
        speeds = medium.density_speed, medium.heading_speed
        if vx or vy:
            _passing_speed(scenario, speeds, _SLOWEST_PASSING / 4)
        elif min(speeds) <= 0:  # the waves surround the obstacle
            return (-_STEEPEST, _STEEPEST), _LONGEST_LAG
        lag = sum((speed - vx) / (each - vx) for each in speeds) / 2
        angles = wedge_angles(medium, scenario.obstacle)
        slopes = sorted(math.sin(angle) / abs(math.cos(angle)) for angle in angles)
    rounded = tuple(round(20 * min(max(each, -_STEEPEST), _STEEPEST)) / 20 for each in slopes)
    return rounded, round(4 * min(max(lag, 1), _LONGEST_LAG)) / 4


def _lay_out(
    scenario: Scenario, slopes: tuple[float, ...], downstream: float
) -> tuple[Window, tuple[float, ...], tuple[float, float]]:
    """The window, the box, and the ends of the strip. ``downstream`` is 1 or -1, along x."""
    radius, given, rule = scenario.obstacle.radius, scenario.window, rule_of(scenario)
    first, last = _WINDOW[0] * radius, _WINDOW[1] * radius / max(1, *map(abs, slopes))
    if given.x:
        first, last = sorted(downstream * end for end in given.x)
    low = min(slopes[0], 0) * max(last, 0) - _BESIDE_RIDGES * radius
    high = max(slopes[1], 0) * max(last, 0) + _BESIDE_RIDGES * radius
    across = given.y or (low, high)
    near = min(first, _WINDOW[0] * radius) - _CLEARANCE * radius
    span = max(last, 3 * radius) - near
    strip = _STRIP * max(radius, rule.reach if rule and math.isfinite(rule.reach) else 0)
    width = max(high - low + _CLEARANCE * radius, across[1] - across[0])
    needed = span + strip + _CLEARANCE * radius, width
    box = scenario.agents.box or needed
    if not given.y:  # a box that was given is not refused for a window that was not
        across = low * min(box[1] / (high - low), 1), high * min(box[1] / (high - low), 1)
    if box[0] < span + _STRIP * radius or box[1] < (across[1] - across[0]) * (1 - 1e-12):
        raise ValueError(
            "agents.box is too small for the window and the strip that feeds it: it needs about "
            f"[{needed[0]:.4g}, {needed[1]:.4g}]"
        )
    (x0, x1), (start, end) = (
        sorted(downstream * end for end in ends)
        for ends in ((first, last), (near - min(strip, box[0] - span), near))
    )
    return ((x0, x1), across), box, (start, end)


def _ensemble(plan: Plan, crossing: float, every: int) -> Ensemble:
    given = plan.scenario.validation
    settling = SETTLING_STEPS * plan.dt if given.settling_time is None else given.settling_time
    work = _WORK_OF_RULES if plan.rule else _WORK_OF_FORCES
    affordable = work / plan.agents * plan.dt  # the time of all runs together
    averaging = given.averaging_time
    if averaging is None:
        crossings = ((affordable / _REPLICAS - settling) / 3 - plan.duration) / crossing
        averaging = crossing * min(max(crossings, _SHORTEST_AVERAGE), _LONGEST_AVERAGE)
    if not (settling + averaging) / plan.dt <= MOST_STEPS:
        raise ValueError(
            f"each replica would take {(settling + averaging) / plan.dt:.3g} steps, and the limit "
            f"is {MOST_STEPS:,}: lower validation.averaging_time or validation.settling_time"
        )
    most = int(_WORK_AGAINST_NOISE * affordable / (settling + 3 * (plan.duration + averaging)))
    derived = given.replicas is None and given.averaging_time is None
    return Ensemble(
        replicas=given.replicas or _REPLICAS,
        most_replicas=min(most, _MOST_REPLICAS) if derived else 0,
        twins=True,
        opposites=True,
        settling_steps=round(settling / plan.dt),
        forming_steps=plan.steps,
        readings=1 + round(averaging / (every * plan.dt)),
        steps_per_reading=every,
    )
