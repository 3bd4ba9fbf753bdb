"""The agents' forces and time step, from the flock's parameters. Nothing is fitted to the wake.

Each length and time is tied to the agents' spacing, so that every error of the agents falls with
the square of the resolution, and nothing depends on the units.
"""

import math
from dataclasses import replace

from boids.arrays import Vector
from boids.machine import require_memory
from bridge.planning.layout import BYTES_PER_AGENT
from bridge.planning.plan import Plan
from bridge.scenario import Scenario
from continuum import damping_rate
from continuum.waves import short_wave_damping

MOST_STEPS = 10_000_000
# In supports, by dimensions. The lattices' highest frequencies are 3.7 and 4.55 cs / support.
_SOUND_PER_STEP = {2: 0.45, 3: 0.37}
_UNSTABLE_SOUND_PER_STEP = {2: 0.54, 3: 0.43}
_FLOW_PER_STEP = 3.0  # spacings that the obstacle moves through the flock
_DAMPING_PER_STEP = 0.2
_CLUMPING = 2.0  # the density of a disordered flock's densest places, over its mean
_SOFTENING_ERROR = 0.25  # times resolution^-2, which is small beside the pressure's error
_LARGEST_SUPPORT = 30  # spacings
_MOST_GROWTH = 1e3  # of an unstable wave over a run, which would then bury any wake
_BYTES_PER_MESH_NODE = 300


def with_pressure(plan: Plan, *, on_lattice: bool) -> Plan:
    """A from cs^2 = A rho0. On a lattice, its own sum over neighbours replaces the integral."""
    flock, lattice = plan.scenario.flock, plan.lattice
    support = plan.scenario.agents.support or lattice.support * plan.spacing
    reach = support / plan.spacing
    # The support of a uniform flock is checked for any start, as its wake is to be compared.
    if (on_lattice or plan.window) and not (
        reach <= _LARGEST_SUPPORT and len(lattice.neighbours(reach))
    ):
        raise ValueError(
            f"agents.support is {reach:.3g} spacings of the agents. It must reach their nearest "
            f"neighbours and stay under {_LARGEST_SUPPORT} spacings; "
            f"{lattice.support * plan.spacing:.6g} would suit"
        )
    stiffness = flock.density * (lattice.squared_sound_speed(reach) if on_lattice else 1.0)
    return replace(plan, support=support, pressure_strength=flock.sound_speed**2 / stiffness)


def with_softenings(plan: Plan, detail: float) -> Plan:
    """The widest softenings, and so the coarsest meshes, that spare lengths down to ``detail``.

    A softening s adds at most 2 pi rho0 u0 s^2 to the sound speed squared. It adds 2 pi w0 s^2 to
    the damping rate, which acts on a wave for the duration of the run, or until the wave has died.
    """
    flock = plan.scenario.flock
    if given := plan.scenario.agents.softening:
        return replace(plan, attraction_softening=given, alignment_softening=given)
    allowed = _SOFTENING_ERROR * (plan.spacing / detail) ** 2
    fading = 2 * max(float(damping_rate(flock, 2 / detail)), 1 / plan.duration)

    def widest(shift_per_area: float, scale: float) -> float:
        width = math.sqrt(allowed * scale / shift_per_area) if shift_per_area else math.inf
        return max(min(width, detail), plan.spacing)

    attraction = widest(2 * math.pi * flock.density * flock.attraction, flock.sound_speed**2)
    alignment = widest(2 * math.pi * flock.alignment, fading)
    if max(attraction, alignment) < 2 * min(attraction, alignment):  # one mesh serves both
        attraction = alignment = min(attraction, alignment)
    return replace(plan, attraction_softening=attraction, alignment_softening=alignment)


def signal_speed(
    scenario: Scenario, duration: float, *, compression: float = 1.0, stirring: float = 0.0
) -> float:
    """The fastest that agents pass anything on to their neighbours, over ``duration``.

    The squares add of sound at the highest density, which is ``compression`` times the mean or
    that of the clumps, of three standard deviations of what the noise builds up, and of any other
    speed, whose square is ``stirring``.
    """
    flock, given = scenario.flock, scenario.agents
    rate = short_wave_damping(flock)
    heat = given.noise * min(2 * duration, 1 / rate if rate else math.inf)
    heat = min(heat, flock.speed**2 / 9) if flock.relaxation_time == 0 else heat
    clumping = 1.0 if given.start_kind == "lattice" and not given.noise else _CLUMPING
    return math.sqrt(flock.sound_speed**2 * max(compression, clumping) + stirring + 9 * heat)


def stable_step(plan: Plan) -> float:
    """The step beyond which short waves grow, from (omega dt / 2)^2 + nu dt = 1."""
    half_omega, nu = _fastest_rates(plan)
    return 2 / (nu + math.hypot(nu, 2 * half_omega))


def _fastest_rates(plan: Plan) -> tuple[float, float]:
    """Half the frequency of the shortest sound waves, and the rate at which they are damped."""
    flock = plan.scenario.flock
    crossing = _UNSTABLE_SOUND_PER_STEP[plan.dimensions] * plan.support
    return flock.sound_speed / crossing, float(damping_rate(flock, 2 * math.pi / plan.spacing))


def _refuse_instability(plan: Plan, dt: float) -> None:
    """A step that is only just unstable may serve a short run, which gets a warning instead."""
    half_omega, nu = _fastest_rates(plan)
    # Each step multiplies a damped velocity by a root g of g^2 - (1 - 3z/2) g - z/2, z = nu dt.
    z = nu * dt
    growth = (1.5 * z - 1 + math.hypot(1.5 * z - 1, math.sqrt(2 * z))) / 2
    overshoots = z > 1 and math.log(growth) * plan.duration / dt > math.log(_MOST_GROWTH)
    if half_omega * dt > 1 or overshoots:
        cause = "alignment would overshoot" if overshoots else "short sound waves would grow"
        raise ValueError(f"agents.dt must be under {stable_step(plan):.3g}, or {cause}")


def with_steps(plan: Plan, signal: float, flow: float = 0.0) -> Plan:
    """Steps that follow a ``signal`` of that speed, the ``flow`` past an obstacle, and damping.

    The user's own step is refused only if it is sure to be unstable.
    """
    flock, dt = plan.scenario.flock, plan.scenario.agents.dt
    if dt:
        _refuse_instability(plan, min(dt, plan.duration))
    steps_per_time = max(
        signal / (_SOUND_PER_STEP[plan.dimensions] * plan.support),
        flow / (_FLOW_PER_STEP * plan.spacing),
        float(damping_rate(flock, 2 * math.pi / plan.spacing)) / _DAMPING_PER_STEP,
    )
    steps = plan.duration / dt if dt else plan.duration * steps_per_time
    if not steps <= MOST_STEPS:
        raise ValueError(
            f"this run would take {steps:.3g} steps, and the limit is {MOST_STEPS:,}: "
            "lower agents.duration or flock.alignment, or raise agents.dt"
        )
    return replace(plan, steps=max(1, math.ceil(steps - 1e-6)))


def require_room(plan: Plan, box: Vector) -> None:
    def count(step: float) -> float:
        return math.prod(side / step + 1 for side in box) if step else math.inf

    given, agents = plan.scenario.agents, count(plan.spacing)
    nodes = count(min(plan.attraction_softening, plan.alignment_softening) / 2)
    fewer = f"lower agents.resolution, or shrink {'agents.box' if given.box else 'the window'}"
    coarser = "raise agents.softening" if given.softening else fewer
    require_memory(
        {
            f"it has {agents:.3g} agents, so {fewer}": agents * BYTES_PER_AGENT[len(box)],
            f"its mesh is too fine, so {coarser}": nodes * _BYTES_PER_MESH_NODE,
        }
    )
