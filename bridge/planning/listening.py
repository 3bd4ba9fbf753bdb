"""A run with no obstacle, long and large enough for its small waves to tell its medium."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import boids
from boids import starts
from boids.forces.predators import Potential
from bridge.planning.launch import launch
from bridge.planning.layout import Layout, cruising
from bridge.planning.plan import Plan
from bridge.planning.planner import plan_simulation
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow

Band = tuple[float, float]
"""The lowest and the highest wavenumber."""

USUAL_WAVENUMBER = 0.18  # over the mean spacing; waves up to it are hydrodynamic
BANDS = {"spectrum": (0.6, 2.1), "kicks": (0.4, 2.6)}
"""Over an obstacle's radius, the wavenumbers of its wake that each method uses."""
SMALLEST_OBSTACLE = 1.0  # spacings; individuals pass a smaller one singly, and not as a medium
SETTLING_STEPS = 1000  # Reynolds' boids take about so long to even out their spacing
_USUAL_OBSTACLE = 6.0  # spacings, for kicks where no obstacle is given
_SIDES = {"spectrum": 25.2, "kicks": 36.4}  # over the highest wavenumber, for about 20 and 50 modes
_PHASE_PER_FRAME = 0.6  # radians, of the shortest sound wave
_FRAMES = 1300
_STEERED = "a medium is that of a flock that is free to turn, so its agents must have no goal"
_RULE_SOUND = 0.5  # of the agents' speed: a guess, which only sets the times


@dataclass(frozen=True, kw_only=True)
class FreeFlock:
    """Agents with no obstacle, which are there to be run, and the scales for watching them."""

    simulation: boids.Simulation
    method: str
    spacing: float
    speed: float
    sound_speed: float
    """A guess."""
    wavenumbers: Band | None
    """None leaves them to the flock's spacing."""
    duration: float | None = None

    @cached_property
    def count(self) -> int:
        return len(self.simulation.positions)

    @property
    def steps_per_frame(self) -> int:
        """For the spectrum."""
        highest = self.wavenumbers[1] if self.wavenumbers else USUAL_WAVENUMBER / self.spacing
        return max(1, round(_PHASE_PER_FRAME / (self.sound_speed * highest * self.simulation.dt)))

    @property
    def steps(self) -> int:
        if self.duration:
            return round(self.duration / self.simulation.dt)
        return _FRAMES * self.steps_per_frame


def mean_spacing(scenario: Scenario) -> float:
    """Of a 2-D flock's agents."""
    if scenario.agents.box and scenario.agents.count:
        return math.sqrt(math.prod(scenario.agents.box) / scenario.agents.count)
    if scenario.rule:
        return 1 / math.sqrt(scenario.flock.density)
    return scenario.obstacle.radius / scenario.agents.resolution


def rough_sound_speed(scenario: Scenario) -> float:
    return _RULE_SOUND * scenario.flock.speed if scenario.rule else scenario.flock.sound_speed


def _usual_band(method: str, radius: float | None, spacing: float, side: float) -> Band | None:
    """That of the wake of an obstacle, if there is one and the flock has room for its waves."""
    if method not in BANDS:
        return None
    lowest, highest = BANDS[method]
    largest = side * highest / _SIDES[method]
    if not (radius and SMALLEST_OBSTACLE * spacing <= radius <= 1.5 * largest):
        radius = min(_USUAL_OBSTACLE * spacing, largest) if method == "kicks" else None
    return (lowest / radius, highest / radius) if radius else None


@refusing_overflow()
def free_flock_of(scenario: Scenario, method: str, wavenumbers: Band | None) -> FreeFlock:
    """The scenario's flock alone, in its own box and for its own duration if it gives them.

    For pairs it keeps its walls, and may be in open space.
    """
    confined = method == "pairs"
    given, spacing = scenario.agents, mean_spacing(scenario)
    finite = given.space == "open" or given.start_kind in ("blob", "file")
    if finite and not confined:
        raise ValueError("this method needs a flock that fills a periodic box: give --method pairs")
    if scenario.window.z or 3 in (given.dimensions, len(given.box or ())):
        raise ValueError("waves are measured in 2-D, and this scenario is 3-D")
    if any(any(group.goal or ()) for group in scenario.groups):
        raise ValueError(_STEERED)
    if not (scenario.rule or given.disordered):
        raise ValueError("a quiet lattice has no fluctuations to listen to: give agents.noise")
    side = min(given.box or [spacing * math.sqrt(given.count or math.inf)])
    radius = scenario.obstacle.radius if scenario.obstacle.strength else None
    wavenumbers = wavenumbers or _usual_band(method, radius, spacing, side)
    sound_speed = rough_sound_speed(scenario)
    highest = wavenumbers[1] if wavenumbers else USUAL_WAVENUMBER / spacing
    side = side if given.count else _SIDES.get(method, _SIDES["spectrum"]) / highest
    duration = given.duration or _FRAMES * _PHASE_PER_FRAME / (sound_speed * highest)
    alone = {"obstacle.strength": 0, "predators": [], "agents.duration": duration}
    if not (finite or (confined and scenario.walls)):
        alone |= {"walls": [], "agents.box": given.box or (side, side)}
    plan = plan_simulation(scenario.updated(alone))
    return FreeFlock(
        simulation=launch(plan),
        method=method,
        spacing=plan.spacing,
        speed=scenario.flock.speed,
        sound_speed=sound_speed,
        wavenumbers=wavenumbers,
        duration=given.duration,
    )


def free_copy_of(run: boids.Simulation, method: str, wavenumbers: Band | None) -> FreeFlock:
    """The same for agents that are already running."""
    positions, velocities, confined = run.positions, run.velocities, method == "pairs"
    if positions.shape[1] != 2:
        raise ValueError("waves are measured in 2-D, and this simulation is 3-D")
    if not len(positions):
        raise ValueError("nobody is left in this simulation")
    if run._agents.trait_rows.goal >= 0:
        raise ValueError(_STEERED)
    if run.box is None and not confined:
        raise ValueError('this method needs a periodic box: for open space, give method="pairs"')
    area = math.prod(run.box) if run.box else 12 * math.sqrt(np.linalg.det(np.cov(positions.T)))
    spacing = math.sqrt(area / len(positions))
    stiffness = sum(force.strength for force in run.forces if isinstance(force, boids.Pressure))
    speed = run.cruise.speed if run.cruise else float(np.linalg.norm(velocities, axis=1).mean())
    pressure = 0.0 if run.rule else math.sqrt(stiffness * run.mass) / (spacing or 1)
    if not (spacing > 0 and (pressure or speed)):
        raise ValueError("this simulation's agents fill no area, or neither move nor push")
    forces = [force for force in run.forces if not isinstance(force, Potential)]
    return FreeFlock(
        simulation=run.updated(forces=forces, walls=run.walls if confined else ()),
        method=method,
        spacing=spacing,
        speed=speed or pressure,
        sound_speed=pressure or _RULE_SOUND * speed,
        wavenumbers=wavenumbers or _usual_band(method, None, spacing, min(run.box or [0])),
    )


def listening_for(tunnel: Plan, method: str) -> FreeFlock:
    """The very agents and step of a wind tunnel, at the wavenumbers of its obstacle's wake."""
    scenario, radius = tunnel.scenario, tunnel.scenario.obstacle.radius
    lowest, highest = (each / radius for each in BANDS[method])
    across = round(_SIDES[method] / highest / tunnel.spacing)
    box = (across * tunnel.spacing,) * 2
    positions = starts.random(across**2, box, seed=scenario.agents.seed)
    velocities = cruising(scenario, positions)
    start = Layout(positions=positions, velocities=velocities, box=box, volume=math.prod(box))
    return FreeFlock(
        simulation=launch(replace(tunnel.changed({"obstacle.strength": 0}), box=box, start=start)),
        method=method,
        spacing=tunnel.spacing,
        speed=scenario.flock.speed,
        sound_speed=rough_sound_speed(scenario),
        wavenumbers=(lowest, highest),
    )
