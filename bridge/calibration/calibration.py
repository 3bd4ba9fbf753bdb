"""Everything that a run of agents needs, derived from a scenario.

Each length and time is tied to the agents' spacing, so that every error of the agents falls with
the square of the resolution, and nothing depends on the units.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from boids.lattice import Lattice, stable_lattice
from bridge.aliases import FloatArray
from bridge.calibration.domain import Window, default_window, plan_domain
from bridge.calibration.memory import require_memory
from bridge.scenario import Scenario
from continuum import damping_rate
from continuum.parameters import relative_velocity

BANDWIDTH = 1.6  # spacings; the lattice's own ripple is then below rounding
# In supports, by dimensions. The lattices' highest frequencies are 3.7 and 4.55 cs / support.
_SOUND_PER_STEP = {2: 0.45, 3: 0.37}
_UNSTABLE_SOUND_PER_STEP = {2: 0.54, 3: 0.43}
_FLOW_PER_STEP = 3.0  # spacings that the obstacle moves through the flock
_DAMPING_PER_STEP = 0.2
_SOFTENING_ERROR = 0.25  # times resolution^-2, which is small beside the pressure's error
_SAMPLES_PER_RADIUS = {2: 10, 3: 5}
_MOST_SAMPLES = 1_000_000
MOST_STEPS = 10_000_000
_LARGEST_SUPPORT = 30  # spacings
BYTES_PER_AGENT = {2: 260, 3: 400}
_BYTES_PER_MESH_NODE = 300


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """The agents that stand for a scenario's flock, their box and steps, and how to read them."""

    window: Window
    axes: tuple[FloatArray, ...] = field(compare=False, repr=False)
    bandwidth: float
    lattice: Lattice
    cells: tuple[int, ...]
    spacing: float
    mass: float
    support: float
    pressure_strength: float
    attraction_softening: float
    alignment_softening: float
    duration: float
    ramp: float
    steps: int
    box_mismatch: float
    """Linear theory's estimate of the error that the finite box and duration alone cause."""

    @property
    def dimensions(self) -> int:
        return len(self.cells)

    @property
    def agents(self) -> int:
        return math.prod(self.cells) * len(self.lattice.basis)

    @property
    def box(self) -> tuple[float, ...]:
        return tuple((self.lattice.cell * self.cells * self.spacing).tolist())

    @property
    def neighbours(self) -> int:
        return len(self.lattice.neighbours(self.support / self.spacing))

    @property
    def dt(self) -> float:
        return self.duration / self.steps


def calibrate(scenario: Scenario) -> Calibration:
    """Raises ValueError, naming the setting, for a run that cannot be made on this machine."""
    flock, obstacle, given = scenario.flock, scenario.obstacle, scenario.agents
    window = scenario_window(scenario)
    domain = plan_domain(flock, obstacle, window, box=given.box, duration=given.duration)

    lattice = stable_lattice(len(window))
    spacing = obstacle.radius / given.resolution
    box, duration = domain.box, domain.duration
    support = given.support or lattice.support * spacing
    softenings = widest_softenings(scenario, spacing, duration)
    require_room(scenario, box, spacing, softenings)

    return Calibration(
        window=window,
        axes=sample_axes(window, obstacle.radius),
        bandwidth=scenario.validation.bandwidth or BANDWIDTH * spacing,
        lattice=lattice,
        cells=lattice.cells_to_fill([side / spacing for side in box]),
        spacing=spacing,
        mass=flock.density * spacing ** len(box),
        support=support,
        pressure_strength=lattice_pressure(scenario, lattice, support, spacing),
        attraction_softening=softenings[0],
        alignment_softening=softenings[1],
        duration=duration,
        ramp=domain.ramp,
        steps=step_count(scenario, len(window), spacing, support, duration),
        box_mismatch=domain.mismatch,
    )


def scenario_window(scenario: Scenario) -> Window:
    given, obstacle = scenario.window, scenario.obstacle
    if given.z is None and any(obstacle.velocity[2:]):
        raise ValueError(
            "obstacle.velocity has a z component, but the scenario is 2-D: "
            "give window.z to make it 3-D"
        )
    x, y = default_window(scenario.flock, obstacle, 3 if given.z else 2)
    section = (given.x or x, given.y or y)
    return (*section, given.z) if given.z else section


def lattice_pressure(scenario: Scenario, lattice: Lattice, support: float, spacing: float) -> float:
    """A from cs^2 = A rho0, with the lattice's own sum over neighbours in place of the integral."""
    reach = support / spacing
    if not (reach <= _LARGEST_SUPPORT and len(lattice.neighbours(reach))):
        raise ValueError(
            f"agents.support is {reach:.3g} spacings of the agents. It must reach their nearest "
            f"neighbours and stay under {_LARGEST_SUPPORT} spacings; "
            f"{lattice.support * spacing:.6g} would suit"
        )
    flock = scenario.flock
    return flock.sound_speed**2 / (flock.density * lattice.squared_sound_speed(reach))


def widest_softenings(scenario: Scenario, spacing: float, duration: float) -> tuple[float, float]:
    """The widest softenings, and so the coarsest meshes, that leave the wake alone.

    A softening s adds at most 2 pi rho0 u0 s^2 to the sound speed squared. It adds 2 pi w0 s^2 to
    the damping rate, which acts on a wave for the duration of the run, or until the wave has died.
    """
    if scenario.agents.softening:
        return scenario.agents.softening, scenario.agents.softening
    flock, radius = scenario.flock, scenario.obstacle.radius
    allowed = _SOFTENING_ERROR * (spacing / radius) ** 2
    fading = 2 * max(float(damping_rate(flock, 2 / radius)), 1 / duration)

    def widest(shift_per_area: float, scale: float) -> float:
        width = math.sqrt(allowed * scale / shift_per_area) if shift_per_area else math.inf
        return max(min(width, radius), spacing)

    attraction = widest(2 * math.pi * flock.density * flock.attraction, flock.sound_speed**2)
    alignment = widest(2 * math.pi * flock.alignment, fading)
    finer, coarser = sorted((attraction, alignment))
    return (finer, finer) if coarser < 2 * finer else (attraction, alignment)  # one mesh serves


def step_count(
    scenario: Scenario, dimensions: int, spacing: float, support: float, duration: float
) -> int:
    flock = scenario.flock
    longest = _UNSTABLE_SOUND_PER_STEP[dimensions] * support / flock.sound_speed
    if (scenario.agents.dt or 0) > longest:
        raise ValueError(f"agents.dt must be under {longest:.3g}, or short sound waves would grow")
    flow = math.hypot(*relative_velocity(flock, scenario.obstacle, dimensions))
    steps_per_time = max(
        flock.sound_speed / (_SOUND_PER_STEP[dimensions] * support),
        flow / (_FLOW_PER_STEP * spacing),
        float(damping_rate(flock, 2 * math.pi / spacing)) / _DAMPING_PER_STEP,
    )
    steps = duration / scenario.agents.dt if scenario.agents.dt else duration * steps_per_time
    if not steps <= MOST_STEPS:
        raise ValueError(
            f"this run would take {steps:.3g} steps, and the limit is {MOST_STEPS:,}: "
            "lower agents.duration or flock.alignment, or raise agents.dt"
        )
    return max(1, math.ceil(steps - 1e-6))


def require_room(
    scenario: Scenario, box: tuple[float, ...], spacing: float, softenings: tuple[float, float]
) -> None:
    def count(step: float) -> float:
        return math.prod(side / step + 1 for side in box) if step else math.inf

    agents = count(spacing)
    region = "agents.box" if scenario.agents.box else "the window"
    fewer = f"lower agents.resolution, or shrink {region}"
    coarser = "raise agents.softening" if scenario.agents.softening else fewer
    require_memory(
        {
            f"it has {agents:.3g} agents, so {fewer}": agents * BYTES_PER_AGENT[len(box)],
            f"its mesh is too fine, so {coarser}": count(min(softenings) / 2)
            * _BYTES_PER_MESH_NODE,
        }
    )


def sample_axes(window: Window, radius: float) -> tuple[FloatArray, ...]:
    intervals = [(high - low) / radius * _SAMPLES_PER_RADIUS[len(window)] for low, high in window]
    thinning = max(1.0, math.prod(intervals) / _MOST_SAMPLES) ** (1 / len(window))
    return tuple(
        np.linspace(low, high, max(round(count / thinning), 8) + 1)
        for (low, high), count in zip(window, intervals, strict=True)
    )
