"""How often and how long to run a disordered flock, derived before any agent moves."""

import math
from dataclasses import replace

from boids.machine import require_memory
from bridge.planning.calibration import MOST_STEPS, require_room, signal_speed, with_steps
from bridge.planning.domain import Domain, widen_for_average
from bridge.planning.plan import Ensemble, Plan
from bridge.scenario.tables import FEWEST_REPLICAS
from continuum import damping_rate

_REPLICAS = 8  # at least, before any work goes into an average
_MOST_REPLICAS = 32
_WORK = 4e8  # agents times steps, which the defaults keep to if they can
_AVERAGES = (4.0, 2.0, 1.0, 0.5, 0.25)  # in durations
_LONGEST_WITH_TWINS = 0.5  # the flock is chaotic, so a longer one adds more noise than it removes
_MOST_GROWTH = 8.0  # of the box, to make room for an average
_SETTLING = 4.0  # alignment's damping times
_LONGEST_SETTLING = 2.0  # durations
_TRAVEL_PER_READING = 2.0  # bandwidths; closer readings repeat each other


def with_ensemble(quiet: Plan) -> Plan:
    """Adapt the plan for a ``quiet`` lattice to its scenario's disorder.

    The default average is the longest for which a box that keeps the wake from coming round is
    affordable. If none is, the wake is read once. The rest of the work goes into replicas.
    """
    scenario, given = quiet.scenario, quiet.scenario.validation
    longest = given.averaging_time or _AVERAGES[0] * quiet.duration
    signal = signal_speed(scenario, _settling_time(quiet) + quiet.duration + longest)
    plan = with_steps(quiet, signal, quiet.flow_speed)
    if given.averaging_time is not None:
        ensemble = _ensemble(plan, given.averaging_time)
        if given.averaging_time:
            plan, _ = _widened(plan, given.averaging_time, _MOST_GROWTH)
    else:
        plan, ensemble = _longest_affordable(plan)
    if given.replicas is None:
        affordable = int(_REPLICAS * _WORK / (plan.agents * ensemble.steps()))
        ensemble = replace(ensemble, replicas=min(max(affordable, FEWEST_REPLICAS), _MOST_REPLICAS))

    require_room(plan, plan.box)
    values = math.prod(map(len, plan.axes)) * (1 + plan.dimensions)
    # Eight bytes each, for the run, its twin, their difference and a working copy.
    require_memory({"lower validation.replicas": 32 * values * ensemble.replicas})
    return replace(plan, ensemble=ensemble)


def _settling_time(plan: Plan) -> float:
    scenario = plan.scenario
    if scenario.validation.settling_time is not None:
        return scenario.validation.settling_time
    rate = float(damping_rate(scenario.flock, 2 / scenario.obstacle.radius))
    return min(_SETTLING / rate if rate else math.inf, _LONGEST_SETTLING * plan.duration)


def _ensemble(plan: Plan, averaging: float) -> Ensemble:
    given, dt, settling = plan.scenario.validation, plan.dt, _settling_time(plan)
    if not (settling + averaging) / dt <= MOST_STEPS:
        raise ValueError(
            f"each replica would take {(settling + averaging) / dt:.3g} steps, and the limit is "
            f"{MOST_STEPS:,}: lower validation.averaging_time or validation.settling_time"
        )
    speed = max(plan.flow_speed, plan.scenario.flock.sound_speed)
    every = max(1, int(_TRAVEL_PER_READING * plan.bandwidth / speed / dt))
    return Ensemble(
        replicas=given.replicas or _REPLICAS,
        twins=given.twins != "never",
        settling_steps=round(settling / dt),
        forming_steps=plan.steps,
        readings=1 + round(averaging / (every * dt)),
        steps_per_reading=every,
    )


def _longest_affordable(plan: Plan) -> tuple[Plan, Ensemble]:
    for durations in _AVERAGES:
        averaging = durations * plan.duration
        ensemble = _ensemble(plan, averaging)
        growth = min(_WORK / (plan.agents * ensemble.steps()), _MOST_GROWTH)
        if growth >= 1 and (durations <= _LONGEST_WITH_TWINS or not ensemble.twins):
            widened, suffices = _widened(plan, averaging, growth)
            if suffices:
                return widened, ensemble
    return plan, _ensemble(plan, 0.0)


def _widened(plan: Plan, averaging: float, growth: float) -> tuple[Plan, bool]:
    domain, suffices = widen_for_average(
        plan.scenario.flock,
        plan.scenario.obstacle,
        plan.window,
        Domain(box=plan.box, duration=plan.duration, ramp=plan.ramp, mismatch=plan.box_mismatch),
        averaging=averaging,
        most_growth=1.0 if plan.scenario.agents.box else growth,
    )
    return replace(plan.filling(domain.box), box_mismatch=domain.mismatch), suffices
