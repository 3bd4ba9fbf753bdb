"""How often and how long to run a disordered flock, derived before any agent moves."""

import math
from dataclasses import dataclass, replace

from bridge.calibration.calibration import MOST_STEPS, Calibration, require_room, step_count
from bridge.calibration.domain import Domain, widen_for_average
from bridge.calibration.memory import require_memory
from bridge.scenario import Scenario
from bridge.scenario.tables import FEWEST_REPLICAS
from continuum import damping_rate
from continuum.parameters import relative_velocity

CLUMPING = 2.0  # the density of a disordered flock's densest places, over its mean
TRIAL_TWINS = 2  # replicas after which the twins are first checked

_REPLICAS = 8  # at least, before any work goes into an average
_MOST_REPLICAS = 32
_WORK = 4e8  # agents times steps, which the defaults keep to if they can
_AVERAGES = (4.0, 2.0, 1.0, 0.5, 0.25)  # in durations
_LONGEST_WITH_TWINS = (
    0.5  # the flock is chaotic, so a longer average adds more noise than it removes
)
_MOST_GROWTH = 8.0  # of the box, to make room for an average
_SETTLING = 4.0  # alignment's damping times
_LONGEST_SETTLING = 2.0  # durations
_TRAVEL_PER_READING = 2.0  # bandwidths; closer readings repeat each other


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """Each replica settles alone, meets the obstacle for a calibration's steps, and is averaged."""

    replicas: int
    twins: bool
    """Whether to try subtracting from each replica a twin that has no obstacle."""
    settling_steps: int
    forming_steps: int
    readings: int
    steps_per_reading: int

    @property
    def averaging_steps(self) -> int:
        return (self.readings - 1) * self.steps_per_reading

    @property
    def twin_steps(self) -> int:
        return self.forming_steps + self.averaging_steps

    def steps(self, twins: int | None = None) -> int:
        """In all, if so many ``twins`` are run. Left out: as many as there may be."""
        twins = self.replicas * self.twins if twins is None else twins
        return self.replicas * self.settling_steps + (self.replicas + twins) * self.twin_steps


def plan_ensemble(scenario: Scenario, quiet: Calibration) -> tuple[Calibration, Ensemble]:
    """Adapt the calibration of a ``quiet`` lattice to the scenario's disorder.

    The default average is the longest for which a box that keeps the wake from coming round is
    affordable. If none is, the wake is read once. The rest of the work goes into replicas.
    """
    given = scenario.validation
    calibration = _agitated(scenario, quiet)
    if given.averaging_time is not None:
        averaging = given.averaging_time
        ensemble = _ensemble(scenario, calibration, averaging)
        if averaging:
            calibration, _ = _widened(scenario, calibration, averaging, _MOST_GROWTH)
    else:
        calibration, ensemble = _longest_affordable(scenario, calibration)
    if given.replicas is None:
        affordable = int(_REPLICAS * _WORK / (calibration.agents * ensemble.steps()))
        ensemble = replace(ensemble, replicas=min(max(affordable, FEWEST_REPLICAS), _MOST_REPLICAS))

    softenings = calibration.attraction_softening, calibration.alignment_softening
    require_room(scenario, calibration.box, calibration.spacing, softenings)
    values = math.prod(map(len, calibration.axes)) * (1 + calibration.dimensions)
    # Eight bytes each, for the run, its twin, their difference and a working copy.
    require_memory({"lower validation.replicas": 32 * values * ensemble.replicas})
    return calibration, ensemble


def noise_heat(scenario: Scenario, duration: float) -> float:
    """The most variance that noise builds up in a velocity component over ``duration``."""
    flock = scenario.flock
    rate = 4 * math.pi * flock.alignment / flock.alignment_screening**2
    heat = scenario.agents.noise * min(2 * duration, 1 / rate if rate else math.inf)
    return min(heat, flock.speed**2 / 9) if flock.relaxation_time == 0 else heat


def _agitated(scenario: Scenario, quiet: Calibration) -> Calibration:
    """With a step for the densest clumps and the fastest agents, and no lattice sum without one."""
    flock, given = scenario.flock, scenario.agents
    if given.start in ("random", "relaxed"):
        quiet = replace(quiet, pressure_strength=flock.sound_speed**2 / flock.density)
    if given.dt:
        return quiet
    averaging = scenario.validation.averaging_time or _AVERAGES[0] * quiet.duration
    heat = noise_heat(scenario, _settling_time(scenario, quiet) + quiet.duration + averaging)
    fastest = math.sqrt(CLUMPING * flock.sound_speed**2 + 9 * heat)
    hardest = scenario.updated({"flock.sound_speed": fastest})
    steps = step_count(hardest, quiet.dimensions, quiet.spacing, quiet.support, quiet.duration)
    return replace(quiet, steps=steps)


def _settling_time(scenario: Scenario, calibration: Calibration) -> float:
    if scenario.validation.settling_time is not None:
        return scenario.validation.settling_time
    rate = float(damping_rate(scenario.flock, 2 / scenario.obstacle.radius))
    return min(_SETTLING / rate if rate else math.inf, _LONGEST_SETTLING * calibration.duration)


def _ensemble(scenario: Scenario, calibration: Calibration, averaging: float) -> Ensemble:
    flock, given, dt = scenario.flock, scenario.validation, calibration.dt
    settling = _settling_time(scenario, calibration)
    if not (settling + averaging) / dt <= MOST_STEPS:
        raise ValueError(
            f"each replica would take {(settling + averaging) / dt:.3g} steps, and the limit is "
            f"{MOST_STEPS:,}: lower validation.averaging_time or validation.settling_time"
        )
    flow = math.hypot(*relative_velocity(flock, scenario.obstacle, calibration.dimensions))
    interval = _TRAVEL_PER_READING * calibration.bandwidth / max(flow, flock.sound_speed)
    every = max(1, int(interval / dt))
    return Ensemble(
        replicas=given.replicas or _REPLICAS,
        twins=given.twins != "never",
        settling_steps=round(settling / dt),
        forming_steps=calibration.steps,
        readings=1 + round(averaging / (every * dt)),
        steps_per_reading=every,
    )


def _longest_affordable(
    scenario: Scenario, calibration: Calibration
) -> tuple[Calibration, Ensemble]:
    for durations in _AVERAGES:
        averaging = durations * calibration.duration
        ensemble = _ensemble(scenario, calibration, averaging)
        growth = min(_WORK / (calibration.agents * ensemble.steps()), _MOST_GROWTH)
        if growth >= 1 and (durations <= _LONGEST_WITH_TWINS or not ensemble.twins):
            widened, suffices = _widened(scenario, calibration, averaging, growth)
            if suffices:
                return widened, ensemble
    return calibration, _ensemble(scenario, calibration, 0.0)


def _widened(
    scenario: Scenario, calibration: Calibration, averaging: float, growth: float
) -> tuple[Calibration, bool]:
    formed = Domain(
        box=calibration.box,
        duration=calibration.duration,
        ramp=calibration.ramp,
        mismatch=calibration.box_mismatch,
    )
    domain, suffices = widen_for_average(
        scenario.flock,
        scenario.obstacle,
        calibration.window,
        formed,
        averaging=averaging,
        most_growth=1.0 if scenario.agents.box else growth,
    )
    cells = calibration.cells
    if domain.box != formed.box:
        cells = calibration.lattice.cells_to_fill([s / calibration.spacing for s in domain.box])
    return replace(calibration, cells=cells, box_mismatch=domain.mismatch), suffices
