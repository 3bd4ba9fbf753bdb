"""The one way from a scenario to its `Plan`. Bad input raises ValueError, naming the setting."""

import math
import warnings
from dataclasses import replace

import numpy as np

from boids.forces import Predator
from bridge.planning.calibration import (
    MOST_STEPS,
    require_room,
    signal_speed,
    with_pressure,
    with_softenings,
    with_steps,
)
from bridge.planning.domain import TARGET_MISMATCH, plan_domain
from bridge.planning.droplet import ball_volume, settled_droplet
from bridge.planning.ensemble import with_ensemble
from bridge.planning.layout import Layout, lay_out
from bridge.planning.parts import given_step, predator_forces, top_speed
from bridge.planning.plan import BANDWIDTH, Plan
from bridge.planning.refinement import refinements
from bridge.planning.window import scenario_window
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow
from bridge.scenario.tables import Output
from bridge.scenario.validation_limits import validation_objections
from continuum import Flock, is_stable
from continuum.waves import short_wave_damping

_SOUND_CROSSINGS = 4  # the default duration
_OVERSHOOT = 3.0  # the density that a collapse is allowed to reach, over the settled one
_ENOUGH_COOLING = 0.02  # alignment's rate, times the time in which a signal crosses the support
_UNCOOLED_MARGIN = 2.5
_PRESSURE_BLUR = 0.22  # the pair kernel's standard deviation, in supports
_RADII_PER_STEP = 0.3  # that an agent may move through a predator's potential
_NARROWEST_BANDWIDTH = 0.8  # spacings; the lattice then leaves a ripple of 3e-6 in the density
_LIMIT_MISMATCH = 7e-4  # of the box; half of this would cost five times as much


@refusing_overflow()
def plan_validation(scenario: Scenario) -> Plan:
    """The wake's run, with replicas if the flock is disordered."""
    plan = plan_wake(scenario)
    _require_smooth(plan)
    return with_ensemble(plan) if scenario.agents.disordered else plan


@refusing_overflow()
def plan_limit(scenario: Scenario) -> list[Plan]:
    """Three runs of one wake, from coarse to fine, that differ only in their scale."""
    if scenario.agents.disordered:
        raise ValueError(
            "the limit needs a quiet lattice, as noise would swamp the differences between its "
            "runs: leave out agents.noise, agents.jitter and agents.start"
        )
    # The nonlinear theory is solved in the run's own box, which therefore adds no error.
    exact_box = scenario.validation.theory != "linear"
    mismatch = TARGET_MISMATCH if exact_box else _LIMIT_MISMATCH
    plans = refinements(plan_wake(scenario, mismatch))
    _require_smooth(plans[0])
    return plans


def _require_smooth(plan: Plan) -> None:
    if plan.bandwidth < _NARROWEST_BANDWIDTH * plan.spacing:
        raise ValueError(
            "validation.bandwidth would show single agents and not a field: it must be at least "
            f"{_NARROWEST_BANDWIDTH} of their spacing, which is {plan.spacing:.4g}"
        )


@refusing_overflow()
def plan_simulation(scenario: Scenario) -> Plan:
    """Derive the run that ``flockwake simulate`` would make. `launch` then starts it.

    A quiet, uniform flock gets the very run that a validation makes. One that is only disturbed
    keeps that run's box and duration.

    Parameters
    ----------
    scenario
        A `Scenario`.

    Returns
    -------
    Plan
        The derived settings, such as the number of ``agents``, the ``box`` [length], ``dt`` [time]
        and ``steps``.

    Examples
    --------
    >>> changes = {"rule.kind": "vicsek", "flock.speed": 0.5, "agents.count": 50}
    >>> changes["agents.duration"] = 10
    >>> plan = bridge.plan_simulation(bridge.Scenario().updated(changes))
    >>> bridge.launch(plan).positions.shape, plan.steps
    ((50, 2), 10)
    """
    if scenario.rule:
        return _plan_rule(scenario)
    given, ramp = scenario.agents, 0.0
    objections = set(validation_objections(replace(scenario, output=Output())))
    if is_stable(scenario.flock):
        if not objections and not given.disordered and scenario.obstacle.strength:
            return _fitted_to_frames(plan_wake(scenario))
        disturbed = objections <= {"agents.jitter", "obstacle.position", "predators", "groups"}
        if disturbed and not (given.box and given.duration):
            wake = plan_wake(scenario)
            sized = {"agents.box": given.box or wake.box, "agents.duration": wake.duration}
            scenario, ramp = scenario.updated(sized), wake.ramp
    return _fitted_to_frames(_plan_free_flock(scenario, ramp))


def plan_wake(scenario: Scenario, mismatch: float = TARGET_MISMATCH) -> Plan:
    """A uniform flock, in a box and for a time in which its wake becomes steady in the window."""
    flock, obstacle, given = scenario.flock, scenario.obstacle, scenario.agents
    window, spacing = scenario_window(scenario), obstacle.radius / given.resolution
    domain = plan_domain(
        flock, obstacle, window, box=given.box, duration=given.duration, target=mismatch
    )
    plan = Plan(
        scenario=scenario,
        dimensions=len(window),
        spacing=spacing,
        mass=flock.density * spacing ** len(window),
        duration=domain.duration,
        ramp=domain.ramp,
        window=window,
        bandwidth=scenario.validation.bandwidth or BANDWIDTH * spacing,
        box_mismatch=domain.mismatch,
    )
    plan = with_softenings(plan, obstacle.radius)
    require_room(plan, domain.box)
    plan = with_pressure(plan.filling(domain.box), on_lattice=given.starts_on_lattice)
    return with_steps(plan, flock.sound_speed, plan.flow_speed)


def _plan_rule(scenario: Scenario) -> Plan:
    """One agent for each individual. The step is part of a rule, so the duration gives way."""
    duration, dt = scenario.agents.duration, given_step(scenario)
    if not duration or not dt:
        raise ValueError("a simulation with a [rule] needs agents.duration")
    if not duration / dt <= MOST_STEPS:
        raise ValueError(
            f"this run would take {duration / dt:.3g} steps, and the limit is {MOST_STEPS:,}: "
            "lower agents.duration"
        )
    steps, layout = max(1, math.ceil(duration / dt - 1e-6)), lay_out(scenario)
    plan = Plan(
        scenario=scenario,
        dimensions=layout.dimensions,
        spacing=layout.spacing,
        mass=1.0,
        duration=steps * dt,
        steps=steps,
        agents=len(layout.positions),
        box=layout.box or (),
        start=layout,
    )
    speed = scenario.flock.speed
    if plan.rule and speed == Flock().speed and speed * dt > plan.rule.reach:
        warnings.warn(
            f"flock.speed is {speed:g}, the default, so each step carries an agent further than "
            f"the {plan.rule.reach:g} that its rule reaches",
            stacklevel=2,
        )
    return plan


def _plan_free_flock(scenario: Scenario, ramp: float) -> Plan:
    """Any start, in a box or open space, with the scales of the state that it settles into."""
    flock, given, layout = scenario.flock, scenario.agents, lay_out(scenario)
    count, dimensions = layout.positions.shape
    predators = predator_forces(scenario, (0.0,) * dimensions, ramp)
    mean, peak = _settled_densities(scenario, layout)
    size = (layout.volume / mean) ** (1 / dimensions)
    plan = Plan(
        scenario=scenario,
        dimensions=dimensions,
        spacing=layout.spacing / mean ** (1 / dimensions),
        mass=flock.density * layout.volume / count,
        duration=given.duration or _SOUND_CROSSINGS * size / flock.sound_speed,
        ramp=ramp,
        agents=count,
        box=layout.box or (),
        start=layout,
    )
    plan = with_pressure(plan, on_lattice=bool(plan.box) and peak == 1 and given.starts_on_lattice)
    plan = with_softenings(plan, min([size / 8, *(predator.radius for predator in predators)]))
    if not plan.box and peak > 1 and not given.softening:
        # A drop's radius is right when attraction is as blurred as pressure. A blur of a fortieth
        # of its size more swells it by 0.5%, and keeps the mesh of a large flock coarse.
        blur = math.hypot(_PRESSURE_BLUR * plan.support, size / 40)
        plan = replace(plan, attraction_softening=min(plan.attraction_softening, blur))
    # The kick from the strongest predator, and three standard deviations of the first velocities.
    stirring = 2 * max((predator.strength for predator in predators), default=0.0)
    stirring += 9 * float(np.var(layout.velocities, axis=0).max())
    noise = max([given.noise, *(group.noise or 0 for group in scenario.groups)])
    noisiest = scenario.updated({"agents.noise": noise})
    signal = signal_speed(noisiest, plan.duration, compression=peak, stirring=stirring)
    # Near its limit, a step slowly heats disordered agents, unless alignment takes that heat away.
    cooling = short_wave_damping(flock) * plan.support / signal
    if (given.disordered or scenario.walls or scenario.groups) and cooling < _ENOUGH_COOLING:
        signal *= _UNCOOLED_MARGIN
    plan = with_steps(plan, signal)
    return plan if given.dt else _following(plan, predators)


def _settled_densities(scenario: Scenario, layout: Layout) -> tuple[float, float]:
    """The mean density that the agents must resolve, and the highest, over the starting one."""
    droplet = settled_droplet(scenario.flock, layout.dimensions)
    if droplet is None:
        if layout.box is None and not scenario.walls:
            warnings.warn(
                "this flock will spread for ever. To hold it together, 4 pi density attraction "
                "must be above (sound_speed attraction_screening)^2",
                stacklevel=2,
            )
        return 1.0, 1.0
    mean = layout.volume / ball_volume(droplet.radius, layout.dimensions)
    peak = max(1.0, _OVERSHOOT * droplet.peak_to_mean * mean)
    # In a box the flock may break into many drops, or none, so the start's spacing is kept.
    return (1.0 if layout.box else mean), peak


def _following(plan: Plan, predators: list[Predator]) -> Plan:
    fastest = max(
        [plan.scenario.flock.speed, *(group.speed or 0 for group in plan.scenario.groups)]
    )

    def rate(predator: Predator) -> float:
        speed = fastest + top_speed(predator) + math.sqrt(2 * predator.strength)
        return speed / (_RADII_PER_STEP * predator.radius)

    steps = plan.duration * max(map(rate, predators), default=0.0)
    if not steps <= MOST_STEPS:
        raise ValueError(
            f"following the predators would take {steps:.3g} steps, and the limit is "
            f"{MOST_STEPS:,}: make them wider or slower, or lower agents.duration"
        )
    return replace(plan, steps=max(plan.steps, math.ceil(steps)))


def _fitted_to_frames(plan: Plan) -> Plan:
    """With a few more steps, if that puts frames on exact multiples of their interval."""
    interval = plan.scenario.output.frame_interval
    if plan.scenario.agents.dt or not interval:
        return plan
    frames = plan.duration / interval
    if not frames <= 10 * plan.steps or not math.isclose(frames, round(frames)):
        return plan
    return replace(plan, steps=round(frames) * math.ceil(plan.steps / round(frames)))
