"""A validation from start to end: check and predict first, then run the agents and compare."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

import continuum
from bridge.calibration import Calibration, calibrate
from bridge.scenario import Scenario
from bridge.validation.agents import measure_wake
from bridge.validation.comparison import Comparison, compare
from bridge.validation.regime import Indicator, assess_regime
from bridge.validation.wedge import WedgeTable, tabulate_wedge

Progress = Callable[[int, int], None]

_NARROWEST_BANDWIDTH = 0.8  # spacings; the lattice then leaves a ripple of 3e-6 in the density
_FAINTEST_WAKE = 1e-3  # of the contrast at the obstacle


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """All that is known before the agents run. A scenario that has a plan is good input."""

    scenario: Scenario
    calibration: Calibration
    theory: xr.Dataset
    unsmoothed_contrast: xr.DataArray


@dataclass(frozen=True, kw_only=True, eq=False)
class ValidationResult(Comparison):
    """A comparison, with the run that it came from, its wedge and its regime."""

    scenario: Scenario
    calibration: Calibration
    wedge: WedgeTable
    regime: tuple[Indicator, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(indicator.warning for indicator in self.regime if indicator.warning)


def validate(scenario: Scenario, *, progress: Progress | None = None) -> ValidationResult:
    """Run agents on a scenario, and compare their wake with the continuum theory's.

    ``progress(steps_done, steps)`` is called as the agents run. Bad input raises ValueError before
    they start; a run that goes non-finite raises FloatingPointError.
    """
    return carry_out(prepare(scenario), progress=progress)


def prepare(scenario: Scenario) -> Plan:
    """Check a scenario, calibrate its agents and compute its theory."""
    try:
        return _plan(scenario)
    except (OverflowError, ZeroDivisionError) as error:
        raise ValueError(
            "the scenario's numbers are too large or too small to compute with; check their units"
        ) from error


def _plan(scenario: Scenario) -> Plan:
    flock, obstacle = scenario.flock, scenario.obstacle
    if obstacle.strength == 0:
        raise ValueError("obstacle.strength is 0, so there is no wake to compare")
    if not continuum.is_stable(flock):
        raise ValueError(
            "the uniform flock is unstable, so it has no steady wake: 4 pi density attraction "
            "must be below (sound_speed attraction_screening)^2. Lower flock.attraction"
        )
    calibration = calibrate(scenario)
    if calibration.bandwidth < _NARROWEST_BANDWIDTH * calibration.spacing:
        raise ValueError(
            "validation.bandwidth would show single agents and not a field: it must be at least "
            f"{_NARROWEST_BANDWIDTH} of their spacing, which is {calibration.spacing:.4g}"
        )
    x, y = calibration.axes
    theory = continuum.steady_wake(flock, obstacle, x, y, smoothing=calibration.bandwidth)

    around = np.linspace(-2, 2, 9) * obstacle.radius
    source = continuum.steady_wake(flock, obstacle, around, around, smoothing=calibration.bandwidth)
    if not _peak_contrast(theory) > _FAINTEST_WAKE * _peak_contrast(source):
        raise ValueError(
            f"the window holds no wake: the density contrast there is under {_FAINTEST_WAKE:.1%} "
            "of that at the obstacle. Move window.x and window.y, or leave them out"
        )
    return Plan(
        scenario=scenario,
        calibration=calibration,
        theory=theory,
        unsmoothed_contrast=continuum.steady_wake(flock, obstacle, x, y)["density_contrast"],
    )


def carry_out(plan: Plan, *, progress: Progress | None = None) -> ValidationResult:
    """Run the agents of a plan and judge their wake."""
    scenario, calibration = plan.scenario, plan.calibration
    count_steps = None if progress is None else lambda done: progress(done, calibration.steps)
    measured = measure_wake(scenario, calibration, count_steps)
    comparison = compare(measured, plan.theory, scenario.validation.tolerance)
    return ValidationResult(
        error=comparison.error,
        velocity_error=comparison.velocity_error,
        tolerance=comparison.tolerance,
        fields=comparison.fields.assign_attrs(bandwidth=calibration.bandwidth),
        scenario=scenario,
        calibration=calibration,
        wedge=tabulate_wedge(scenario, comparison.fields, plan.unsmoothed_contrast),
        regime=assess_regime(scenario, calibration, _peak_contrast(plan.theory)),
    )


def _peak_contrast(wake: xr.Dataset) -> float:
    return float(np.abs(wake["density_contrast"].values).max())
