"""A run with no obstacle, long and large enough for its small waves to tell its medium."""

import math
from dataclasses import dataclass, replace

import numpy as np

import boids
from boids import starts
from boids.forces.predators import Hill
from bridge.planning.launch import launch
from bridge.planning.layout import Layout, cruising
from bridge.planning.plan import Plan
from bridge.planning.planner import plan_simulation
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow

Band = tuple[float, float]
"""The lowest and the highest wavenumber."""

USUAL_WAVENUMBER = 0.18  # over the mean spacing; waves up to it are hydrodynamic
WAKE_WAVENUMBERS = (0.6, 2.1)  # over the obstacle's radius, where its wake has its power
SMALLEST_OBSTACLE = 1.0  # spacings; individuals pass a smaller one singly, and not as a medium
_SIDE = 23  # over the highest wavenumber, which gives about twenty modes
_SIDE_FOR_A_WAKE = 12  # obstacle radii, which gives about as many
_PHASE_PER_FRAME = 0.6  # radians, of the shortest sound wave
_FRAMES = 1300
_RULE_SOUND = 0.5  # of the agents' speed: a guess, which only sets the times


@dataclass(frozen=True, kw_only=True)
class FreeFlock:
    """Agents with no obstacle, which are there to be run, and the scales for watching them."""

    simulation: boids.Simulation
    spacing: float
    sound_speed: float
    """A guess."""
    wavenumbers: Band | None
    """None leaves them to the flock's spacing."""
    duration: float | None = None

    @property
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


def wake_band(scenario: Scenario) -> Band | None:
    """Where the wake of the scenario's obstacle has its power, if the flock has such waves."""
    given, radius, spacing = scenario.agents, scenario.obstacle.radius, mean_spacing(scenario)
    sides = given.box or [spacing * math.sqrt(given.count or math.inf)]
    fits = SMALLEST_OBSTACLE * spacing <= radius <= 1.5 * min(sides) / _SIDE_FOR_A_WAKE
    lowest, highest = WAKE_WAVENUMBERS
    return (lowest / radius, highest / radius) if fits and scenario.obstacle.strength else None


@refusing_overflow()
def free_flock_of(scenario: Scenario, wavenumbers: Band | None, *, confined: bool) -> FreeFlock:
    """The scenario's flock alone, in its own box and for its own duration if it gives them.

    If it is ``confined``, it keeps its walls, and may be in open space.
    """
    given, spacing = scenario.agents, mean_spacing(scenario)
    finite = given.space == "open" or given.start_kind in ("blob", "file")
    if finite and not confined:
        raise ValueError(
            "the spectrum needs a flock that fills a periodic box: give --method pairs"
        )
    if scenario.window.z or 3 in (given.dimensions, len(given.box or ())):
        raise ValueError("waves are measured in 2-D, and this scenario is 3-D")
    if not (scenario.rule or given.disordered):
        raise ValueError("a quiet lattice has no fluctuations to listen to: give agents.noise")
    wavenumbers, sound_speed = wavenumbers or wake_band(scenario), rough_sound_speed(scenario)
    highest = wavenumbers[1] if wavenumbers else USUAL_WAVENUMBER / spacing
    side = spacing * math.sqrt(given.count) if given.count else _SIDE / highest
    duration = given.duration or _FRAMES * _PHASE_PER_FRAME / (sound_speed * highest)
    alone = {"obstacle.strength": 0, "predators": [], "agents.duration": duration}
    if not (finite or (confined and scenario.walls)):
        alone |= {"walls": [], "agents.box": given.box or (side, side)}
    plan = plan_simulation(scenario.updated(alone))
    return FreeFlock(
        simulation=launch(plan),
        spacing=plan.spacing,
        sound_speed=sound_speed,
        wavenumbers=wavenumbers,
        duration=given.duration,
    )


def free_copy_of(run: boids.Simulation, wavenumbers: Band | None, *, confined: bool) -> FreeFlock:
    """The same for agents that are already running."""
    positions, velocities = run.positions, run.velocities
    if positions.shape[1] != 2:
        raise ValueError("waves are measured in 2-D, and this simulation is 3-D")
    if run.box is None and not confined:
        raise ValueError('the spectrum needs a periodic box: for open space, give method="pairs"')
    area = math.prod(run.box) if run.box else 12 * math.sqrt(np.linalg.det(np.cov(positions.T)))
    spacing = math.sqrt(area / len(positions))
    stiffness = sum(force.strength for force in run.forces if isinstance(force, boids.Pressure))
    speed = run.cruise.speed if run.cruise else float(np.linalg.norm(velocities, axis=1).mean())
    pressure = 0.0 if run.rule else math.sqrt(stiffness * run.mass) / (spacing or 1)
    if not (spacing > 0 and (pressure or speed)):
        raise ValueError("this simulation's agents fill no area, or neither move nor push")
    forces = [force for force in run.forces if not isinstance(force, Hill)]
    return FreeFlock(
        simulation=run.updated(forces=forces, walls=run.walls if confined else ()),
        spacing=spacing,
        sound_speed=pressure or _RULE_SOUND * speed,
        wavenumbers=wavenumbers,
    )


def listening_for(tunnel: Plan) -> FreeFlock:
    """The very agents and step of a wind tunnel, at the wavenumbers of its obstacle's wake."""
    scenario, radius = tunnel.scenario, tunnel.scenario.obstacle.radius
    lowest, highest = (each / radius for each in WAKE_WAVENUMBERS)
    across = round(_SIDE_FOR_A_WAKE * radius / tunnel.spacing)
    box = (across * tunnel.spacing,) * 2
    positions = starts.random(across**2, box, seed=scenario.agents.seed)
    velocities = cruising(scenario, positions)
    start = Layout(positions=positions, velocities=velocities, box=box, volume=math.prod(box))
    return FreeFlock(
        simulation=launch(replace(tunnel.changed({"obstacle.strength": 0}), box=box, start=start)),
        spacing=tunnel.spacing,
        sound_speed=rough_sound_speed(scenario),
        wavenumbers=(lowest, highest),
    )
