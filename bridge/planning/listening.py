"""A run with no obstacle, long and large enough for its fluctuations to tell its medium."""

import math
from dataclasses import replace

from boids import starts
from bridge.planning.layout import Layout, cruising
from bridge.planning.plan import Listening, Plan
from bridge.planning.planner import plan_simulation
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow

USUAL_WAVENUMBER = 0.18  # over the mean spacing; waves up to it are hydrodynamic
WAKE_WAVENUMBERS = (0.6, 2.1)  # over the obstacle's radius, where its wake has its power
_SIDE = 23  # over the highest wavenumber, which gives about twenty modes
_SIDE_FOR_A_WAKE = 12  # obstacle radii, which gives about as many
_PHASE_PER_FRAME = 0.6  # radians, of the shortest sound wave
_FRAMES = 1300
_RULE_SOUND = 0.5  # of the agents' speed: a guess, which only sets the times


def mean_spacing(scenario: Scenario) -> float:
    """Of a 2-D flock's agents, unless a count and a box set it."""
    if scenario.rule:
        return 1 / math.sqrt(scenario.flock.density)
    return scenario.obstacle.radius / scenario.agents.resolution


def rough_sound_speed(scenario: Scenario) -> float:
    return _RULE_SOUND * scenario.flock.speed if scenario.rule else scenario.flock.sound_speed


@refusing_overflow()
def plan_listening(scenario: Scenario, wavenumbers: tuple[float, float] | None) -> Plan:
    """The scenario's flock alone, in its own box and for its own duration if it gives them."""
    given, spacing = scenario.agents, mean_spacing(scenario)
    if given.space == "open" or given.start_kind in ("blob", "file"):
        raise ValueError("waves are measured in a flock that fills a periodic box")
    if scenario.window.z or 3 in (given.dimensions, len(given.box or ())):
        raise ValueError("waves are measured in 2-D, and this scenario is 3-D")
    if not (scenario.rule or given.disordered):
        raise ValueError("a quiet lattice has no fluctuations to listen to: give agents.noise")
    if given.box and given.count:
        spacing = math.sqrt(math.prod(given.box) / given.count)
    highest = wavenumbers[1] if wavenumbers else USUAL_WAVENUMBER / spacing
    side = spacing * math.sqrt(given.count) if given.count else _SIDE / highest
    interval = _PHASE_PER_FRAME / (rough_sound_speed(scenario) * highest)
    sized = {"box": given.box or (side, side), "duration": given.duration or _FRAMES * interval}
    alone = {"obstacle.strength": 0, "predators": [], "walls": [], "agents": sized}
    plan = plan_simulation(scenario.updated(alone))
    every = max(1, min(round(interval / plan.dt), plan.steps // 2))
    return replace(plan, listening=Listening(steps_per_frame=every, wavenumbers=wavenumbers))


def listening_for(tunnel: Plan) -> Plan:
    """The very agents and step of a wind tunnel, at the wavenumbers of its obstacle's wake."""
    scenario, radius = tunnel.scenario, tunnel.scenario.obstacle.radius
    lowest, highest = (each / radius for each in WAKE_WAVENUMBERS)
    every = max(1, round(_PHASE_PER_FRAME / (rough_sound_speed(scenario) * highest * tunnel.dt)))
    across = round(_SIDE_FOR_A_WAKE * radius / tunnel.spacing)
    box = (across * tunnel.spacing,) * 2
    positions = starts.random(across**2, box, seed=scenario.agents.seed)
    velocities = cruising(scenario, positions)
    return replace(
        tunnel.changed({"obstacle.strength": 0}),
        agents=across**2,
        box=box,
        start=Layout(positions=positions, velocities=velocities, box=box, volume=math.prod(box)),
        steps=_FRAMES * every,
        duration=_FRAMES * every * tunnel.dt,
        ensemble=None,
        listening=Listening(steps_per_frame=every, wavenumbers=(lowest, highest)),
    )
