"""The wind tunnel of a validation with a measured theory.

In a periodic box such a flock's wake would come round, and its heading would wander. An inlet cures
both. The plan does not depend on the medium, so it is known before any agent moves.
"""

from dataclasses import replace

import boids
from boids import starts
from boids.forces.predators import Well
from bridge.planning.calibration import MOST_STEPS
from bridge.planning.launch import launch_from
from bridge.planning.layout import cruising
from bridge.planning.listening import mean_spacing, rough_sound_speed
from bridge.planning.plan import BANDWIDTH, Ensemble, Plan
from bridge.planning.planner import plan_simulation
from bridge.planning.window import Window
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow

# Lengths are in obstacle radii.
_WINDOW = (-2.5, 10.0)
_BESIDE_RIDGES = 3.0
_STEEPEST = 1.5  # of the ridges, for the window's height
_SETTLING_LENGTH = 4.0  # from the inlet to the window, over which the flock's fluctuations build up
_CLEARANCE = 1.2  # between the window and the box's other faces
_BANDWIDTH = 1 / 3  # finer detail is mostly noise
_FORMING = 2.0  # crossings of the tunnel
_TRAVEL_PER_READING = 3.5  # bandwidths; sound that passes faster than that would alias to a wake
_REPLICAS = 8
# Agents times steps in all of those. A Vicsek flock's noise is then near a tenth of its wake.
_WORK_OF_RULES, _WORK_OF_FORCES = 4e9, 6e8
_SHORTEST_AVERAGE, _LONGEST_AVERAGE = 8.0, 400.0  # crossings


def tunnel_window(scenario: Scenario) -> Window:
    radius, given = scenario.obstacle.radius, scenario.window
    along = given.x or (_WINDOW[0] * radius, _WINDOW[1] * radius)
    slope = min(rough_sound_speed(scenario) / scenario.flock.speed, _STEEPEST)
    half = slope * max(along[1], 0) + _BESIDE_RIDGES * radius
    return along, given.y or (-half, half)


@refusing_overflow()
def plan_tunnel(scenario: Scenario) -> Plan:
    given, radius, window = scenario.validation, scenario.obstacle.radius, tunnel_window(scenario)
    if not (scenario.rule or scenario.agents.disordered):
        raise ValueError(
            'validation.theory = "measured" listens to a flock\'s fluctuations, and a quiet '
            "lattice has none: give agents.noise, or a [rule]"
        )
    reach = max(map(abs, (*window[1], *tunnel_window(scenario.updated({"window.y": None}))[1])))
    upstream, downstream = _upstream(window, radius), max(window[0][1], 3 * radius)
    needed = upstream + downstream + _CLEARANCE * radius, 2 * reach + _CLEARANCE * radius
    box = scenario.agents.box or needed
    if box[0] < upstream + downstream or box[1] < window[1][1] - window[1][0]:
        raise ValueError(
            f"agents.box is too small for the window and the way to it from the inlet: it needs "
            f"about [{needed[0]:.4g}, {needed[1]:.4g}]"
        )

    crossing = box[0] / scenario.flock.speed
    forming = (scenario.agents.duration or _FORMING * crossing) + (given.settling_time or 0)
    sized = {"box": box, "duration": forming, "start": "random", "jitter": None}
    plan = plan_simulation(scenario.updated({"agents": sized}))
    bandwidth = given.bandwidth or max(BANDWIDTH * mean_spacing(scenario), _BANDWIDTH * radius)
    work = _WORK_OF_RULES if scenario.rule else _WORK_OF_FORCES
    affordable = work / (2 * _REPLICAS * plan.agents) * plan.dt - forming
    usual = min(max(affordable, _SHORTEST_AVERAGE * crossing), _LONGEST_AVERAGE * crossing)
    averaging = usual if given.averaging_time is None else given.averaging_time
    if not averaging / plan.dt <= MOST_STEPS:
        raise ValueError(
            f"each replica would take {averaging / plan.dt:.3g} steps, and the limit is "
            f"{MOST_STEPS:,}: lower validation.averaging_time"
        )
    every = max(1, int(_TRAVEL_PER_READING * bandwidth / scenario.flock.speed / plan.dt))
    ensemble = Ensemble(
        replicas=given.replicas or _REPLICAS,
        twins=True,
        settling_steps=0,
        forming_steps=plan.steps,
        readings=1 + round(averaging / (every * plan.dt)),
        steps_per_reading=every,
    )
    return replace(
        plan, scenario=scenario, start=None, window=window, bandwidth=bandwidth, ensemble=ensemble
    )


def _upstream(window: Window, radius: float) -> float:
    """From the inlet to the obstacle."""
    return max(-window[0][0], -_WINDOW[0] * radius) + _SETTLING_LENGTH * radius


def launch_tunnel(plan: Plan, seeds: tuple[int, int], sign: int) -> boids.Simulation:
    """Agents at random in the tunnel, with its obstacle or, for a negative sign, the opposite."""
    positions = starts.random(plan.agents, plan.box, seed=seeds[0])
    simulation = launch_from(plan, positions, cruising(plan.scenario, positions), seeds[1])
    *forces, obstacle = simulation.forces
    inlet = (plan.origin[0] - _upstream(plan.window, plan.scenario.obstacle.radius)) % plan.box[0]
    return simulation.updated(
        forces=[*forces, obstacle if sign > 0 else Well(**vars(obstacle))],
        walls=[boids.Inlet(x=inlet)],
    )
