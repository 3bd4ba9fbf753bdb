"""A validation from start to end: check and predict first, then run the agents and compare."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import xarray as xr

from bridge.aliases import Progress
from bridge.calibration import Calibration, calibrate
from bridge.calibration.ensemble import Ensemble, plan_ensemble
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow
from bridge.scenario.validation_limits import require_validatable
from bridge.validation.agents import measure_wake
from bridge.validation.budget import ErrorBudget, error_budget
from bridge.validation.comparison import Comparison, compare
from bridge.validation.regime import Indicator, assess_course, assess_regime
from bridge.validation.replicas import measure_replicas
from bridge.validation.theory import (
    peak_contrast,
    predict_wake,
    require_wake,
    require_wake_in_window,
    unsmoothed_section,
)
from bridge.validation.uncertainty import Uncertainty, estimate_uncertainty
from bridge.validation.wedge import WedgeTable, tabulate_wedge, with_stacked_angles

_NARROWEST_BANDWIDTH = 0.8  # spacings; the lattice then leaves a ripple of 3e-6 in the density
_LONG_RUN = 5e8  # agents times steps
_WORK_PER_MINUTE = {2: 1.5e8, 3: 6e7}


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """All that is known before the agents run. A scenario that has a plan is good input."""

    scenario: Scenario
    calibration: Calibration
    theory: xr.Dataset
    unsmoothed_contrast: xr.DataArray
    """On (x, y), where the wedge is measured."""
    ensemble: Ensemble | None = None
    """None for a quiet lattice, which runs once."""

    @property
    def steps(self) -> int:
        return self.ensemble.steps() if self.ensemble else self.calibration.steps


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How a disordered flock was sampled, and how sure that leaves the comparison."""

    ensemble: Ensemble
    uncertainty: Uncertainty
    twin_scatter: float | None
    twins_subtracted: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class ValidationResult(Comparison):
    """A comparison, with the run that it came from, its wedge and its regime."""

    scenario: Scenario
    calibration: Calibration
    wedge: WedgeTable
    regime: tuple[Indicator, ...]
    sampling: Sampling | None = None

    def _uncertainty(self) -> Uncertainty | None:
        return self.sampling.uncertainty if self.sampling else None

    @cached_property
    def budget(self) -> ErrorBudget:
        """Where the error comes from. It takes a few seconds, so it waits until it is asked for."""
        measured, theory = (
            self.fields[name].to_dataset(name="density_contrast")
            for name in ("agents", "continuum")
        )
        return error_budget(
            self.scenario,
            self.calibration,
            measured,
            theory,
            noise=self.standard_error,
            ensemble=self.sampling.ensemble if self.sampling else None,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [indicator.warning for indicator in self.regime if indicator.warning]
        if self.sampling and self.sampling.ensemble.twins and not self.sampling.twins_subtracted:
            found.append(
                "The twins without an obstacle drifted apart from their replicas, so they were "
                'not subtracted. Set validation.twins = "never" to save their time.'
            )
        return tuple(found)


def validate(scenario: Scenario, *, progress: Progress | None = None) -> ValidationResult:
    """Run agents on a scenario, and compare their wake with the continuum theory's.

    ``progress(steps_done, steps)`` is called as the agents run. Bad input raises ValueError before
    they start, and a long run gives a warning; one that goes non-finite raises FloatingPointError.
    """
    return carry_out(prepare(scenario), progress=progress)


def prepare(scenario: Scenario) -> Plan:
    """Check a scenario, calibrate its agents and compute its theory."""
    require_validatable(scenario)
    with refusing_overflow():
        return _plan(scenario)


def _plan(scenario: Scenario) -> Plan:
    require_wake(scenario)
    calibration = calibrate(scenario)
    if calibration.bandwidth < _NARROWEST_BANDWIDTH * calibration.spacing:
        raise ValueError(
            "validation.bandwidth would show single agents and not a field: it must be at least "
            f"{_NARROWEST_BANDWIDTH} of their spacing, which is {calibration.spacing:.4g}"
        )
    ensemble = None
    if scenario.agents.disordered:
        calibration, ensemble = plan_ensemble(scenario, calibration)
    theory = predict_wake(scenario, calibration)

    require_wake_in_window(scenario, theory, calibration.bandwidth)
    plan = Plan(
        scenario=scenario,
        calibration=calibration,
        theory=theory,
        unsmoothed_contrast=unsmoothed_section(scenario, theory),
        ensemble=ensemble,
    )
    _announce_cost(plan)
    return plan


def _announce_cost(plan: Plan) -> None:
    scenario, calibration = plan.scenario, plan.calibration
    work = calibration.agents * plan.steps
    if work > _LONG_RUN:
        warnings.warn(
            f"this is a long run: {calibration.agents:,} agents for {plan.steps:,} steps, "
            f"roughly {work / _WORK_PER_MINUTE[calibration.dimensions]:,.0f} minutes on one core. "
            f"To shorten it, lower agents.resolution from {scenario.agents.resolution:g}: half of "
            f"that takes 1/{2 ** (calibration.dimensions + 1)} of the time"
            + (", and 8 usually serves in 3-D." if calibration.dimensions == 3 else "."),
            stacklevel=5,
        )


def carry_out(plan: Plan, *, progress: Progress | None = None) -> ValidationResult:
    """Run the agents of a plan and judge their wake."""
    if plan.ensemble:
        return _judge_replicas(plan, plan.ensemble, progress)
    count_steps = None if progress is None else lambda done: progress(done, plan.steps)
    return _judge(plan, measure_wake(plan.scenario, plan.calibration, count_steps))


def _judge_replicas(plan: Plan, ensemble: Ensemble, progress: Progress | None) -> ValidationResult:
    replicas = measure_replicas(plan.scenario, plan.calibration, ensemble, progress)
    result = _judge(plan, replicas.wakes.mean("replica", skipna=False))
    contrasts, theory = replicas.wakes["density_contrast"], result.fields["continuum"]
    standard_error = contrasts.std("replica", ddof=1) / ensemble.replicas**0.5
    return replace(
        result,
        fields=result.fields.assign(agents_standard_error=standard_error),
        wedge=with_stacked_angles(
            result.wedge, plan.scenario, replicas.wakes, plan.theory, plan.unsmoothed_contrast
        ),
        regime=result.regime + assess_course(replicas.course),
        sampling=Sampling(
            ensemble=ensemble,
            uncertainty=estimate_uncertainty(
                contrasts.transpose("replica", *theory.dims).values, theory.values
            ),
            twin_scatter=replicas.twin_scatter,
            twins_subtracted=replicas.twins_subtracted,
        ),
    )


def _judge(plan: Plan, measured: xr.Dataset) -> ValidationResult:
    scenario, calibration = plan.scenario, plan.calibration
    comparison = compare(measured, plan.theory, scenario.validation.tolerance)
    return ValidationResult(
        error=comparison.error,
        velocity_error=comparison.velocity_error,
        tolerance=comparison.tolerance,
        fields=comparison.fields.assign_attrs(bandwidth=calibration.bandwidth),
        scenario=scenario,
        calibration=calibration,
        wedge=tabulate_wedge(scenario, comparison.fields, plan.unsmoothed_contrast),
        regime=assess_regime(scenario, calibration, peak_contrast(plan.theory)),
    )
