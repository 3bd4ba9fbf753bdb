"""The wind tunnel of a validation with a measured theory.

In a periodic box such a flock's wake would come round, and its heading would wander. An inlet cures
both. A first plan guesses the wedge, and the last one has room for that of the measured medium.
"""

import math
from dataclasses import replace

import boids
from boids import starts
from boids.forces.predators import Well
from boids.walls import TunnelInlet
from bridge.planning.calibration import MOST_STEPS
from bridge.planning.launch import launch_from
from bridge.planning.layout import cruising
from bridge.planning.listening import mean_spacing, rough_sound_speed
from bridge.planning.plan import BANDWIDTH, Ensemble, Plan
from bridge.planning.planner import plan_simulation
from bridge.planning.window import Window
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow
from continuum import TonerTuFlock

# Lengths are in obstacle radii.
_WINDOW = (-2.5, 10.0)
_BESIDE_RIDGES = 3.0
_STEEPEST, _LONGEST_LAG = 3.0, 4.0
_INLET_GAP = 1.0
_SETTLING_LENGTH = 4.0  # from the inlet to the window, over which the flock's fluctuations build up
_CLEARANCE = 1.2  # between the window and the box's other faces
_BANDWIDTH = 1 / 3  # finer detail is mostly noise
_FORMING = 1.5  # crossings of the tunnel
_TRAVEL_PER_READING = 2.5  # bandwidths; sound that passes faster than that would alias to a wake
SIGNS = (1, -1, 0)  # of the obstacle in a replica's runs
_REPLICAS, _MOST_REPLICAS = 8, 24
_WORK_OF_RULES, _WORK_OF_FORCES = 1.2e9, 3e8  # agents times steps, which the defaults keep to
# In crossings. Twins slowly fall out of step, so beyond that a new replica does more.
_SHORTEST_AVERAGE, _LONGEST_AVERAGE = 3.0, 12.0


@refusing_overflow()
def plan_tunnel(scenario: Scenario, medium: TonerTuFlock | None = None) -> Plan:
    """The plan's scenario has its window, box and duration filled in, so it gives the same plan."""
    if not (scenario.rule or scenario.agents.disordered):
        raise ValueError(
            'validation.theory = "measured" listens to a flock\'s fluctuations, and a quiet '
            "lattice has none: give agents.noise, or a [rule]"
        )
    given, radius = scenario.validation, scenario.obstacle.radius
    slope, lag = _ridges(scenario, medium)
    window, box = _window_and_box(scenario, slope)
    crossing = box[0] / scenario.flock.speed
    duration = scenario.agents.duration or _FORMING * lag * crossing
    scenario = scenario.updated(
        {"window": {"x": window[0], "y": window[1]}, "agents": {"box": box, "duration": duration}}
    )
    forming = duration + (given.settling_time or 0)
    started = {"duration": forming, "start": "random", "jitter": None}
    plan = plan_simulation(scenario.updated({"agents": started}))
    bandwidth = given.bandwidth or max(BANDWIDTH * mean_spacing(scenario), _BANDWIDTH * radius)
    work = _WORK_OF_RULES if scenario.rule else _WORK_OF_FORCES
    affordable = work / (len(SIGNS) * plan.agents) * plan.dt  # the time of all replicas together
    averaging, replicas = given.averaging_time, _REPLICAS
    if averaging is None:
        crossings = (affordable / _REPLICAS - forming) / crossing
        averaging = crossing * min(max(crossings, _SHORTEST_AVERAGE), _LONGEST_AVERAGE)
        replicas = min(max(int(affordable / (forming + averaging)), _REPLICAS), _MOST_REPLICAS)
    if not averaging / plan.dt <= MOST_STEPS:
        raise ValueError(
            f"each replica would take {averaging / plan.dt:.3g} steps, and the limit is "
            f"{MOST_STEPS:,}: lower validation.averaging_time"
        )
    every = max(1, int(_TRAVEL_PER_READING * bandwidth / scenario.flock.speed / plan.dt))
    ensemble = Ensemble(
        replicas=given.replicas or replicas,
        twins=True,
        opposites=True,
        settling_steps=0,
        forming_steps=plan.steps,
        readings=1 + round(averaging / (every * plan.dt)),
        steps_per_reading=every,
    )
    return replace(
        plan, scenario=scenario, start=None, window=window, bandwidth=bandwidth, ensemble=ensemble
    )


def _ridges(scenario: Scenario, medium: TonerTuFlock | None) -> tuple[float, float]:
    """Their slope, and how many times slower than the agents they grow downstream.

    Both are rounded, so that the last bits of a fit do not make kept replicas stale.
    """
    speed = scenario.flock.speed
    slope, lag = rough_sound_speed(scenario) / speed, 1.0
    if medium and min(speeds := (medium.density_speed, medium.heading_speed)) > 0:
        slope = medium.sound_speed / math.sqrt(math.prod(speeds))
        lag = speed * sum(speeds) / (2 * math.prod(speeds))
    elif medium:
        slope = lag = math.inf
    return round(20 * min(slope, _STEEPEST)) / 20, round(4 * min(max(lag, 1), _LONGEST_LAG)) / 4


def _window_and_box(scenario: Scenario, slope: float) -> tuple[Window, tuple[float, ...]]:
    radius, given = scenario.obstacle.radius, scenario.window
    along = given.x or (_WINDOW[0] * radius, _WINDOW[1] * radius / max(slope, 1))
    half = slope * max(along[1], 0) + _BESIDE_RIDGES * radius
    window = along, given.y or (-half, half)
    length = _upstream(window, radius) + max(along[1], 3 * radius)
    needed = length + _CLEARANCE * radius, 2 * max(half, *map(abs, window[1])) + _CLEARANCE * radius
    box = scenario.agents.box or needed
    if not given.y:  # a box that was given is not refused for a window that was not
        half = min(half, box[1] / 2)
        window = along, (-half, half)
    if box[0] < length or box[1] < window[1][1] - window[1][0]:
        raise ValueError(
            f"agents.box is too small for the window and the way to it from the inlet: it needs "
            f"about [{needed[0]:.4g}, {needed[1]:.4g}]"
        )
    return window, box


def _upstream(window: Window, radius: float) -> float:
    """From the inlet to the obstacle."""
    return max(-window[0][0], -_WINDOW[0] * radius) + (_INLET_GAP + _SETTLING_LENGTH) * radius


def launch_tunnel(plan: Plan, seeds: tuple[int, int], sign: int) -> boids.Simulation:
    """Agents at random in the tunnel, with its obstacle, the opposite or none, as ``sign`` says."""
    positions = starts.random(plan.agents, plan.box, seed=seeds[0])
    simulation = launch_from(plan, positions, cruising(plan.scenario, positions), seeds[1])
    *forces, obstacle = simulation.forces
    radius = plan.scenario.obstacle.radius
    inlet = (plan.origin[0] - _upstream(plan.window, radius)) % plan.box[0]
    lap = math.ceil(plan.box[0] / (plan.scenario.flock.speed * plan.dt))
    return simulation.updated(
        forces=[*forces, obstacle if sign > 0 else Well(**vars(obstacle))] if sign else forces,
        walls=[TunnelInlet(x=inlet, gap=_INLET_GAP * radius, hold=lap)],
    )
