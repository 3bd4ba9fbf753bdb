"""A validation from start to end: plan and predict first, then run the agents and compare."""

import itertools
import warnings
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from bridge.agreement.budget import ErrorBudget, error_budget
from bridge.agreement.comparison import Comparison, side_by_side
from bridge.agreement.regime import assess_course, assess_regime
from bridge.agreement.theory import peak_contrast, predict_wake, require_wake
from bridge.agreement.uncertainty import Uncertainty, estimate_uncertainty
from bridge.aliases import Progress
from bridge.jobs.validate.measurement import measure_wake
from bridge.jobs.validate.replicas import measure_replicas
from bridge.planning.plan import Ensemble, Plan
from bridge.planning.planner import plan_validation
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow
from bridge.scenario.validation_limits import require_validatable

_LONG_RUN = 5e8  # agents times steps
_WORK_PER_MINUTE = {2: 1.5e8, 3: 6e7}
_TWINS_DRIFTED = (
    "The twins without an obstacle drifted apart from their replicas, so they were "
    'not subtracted. Set validation.twins = "never" to save their time.'
)


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How a disordered flock was sampled, and how sure that leaves the comparison."""

    ensemble: Ensemble
    uncertainty: Uncertainty
    twin_scatter: float | None
    twins_subtracted: bool


@dataclass(frozen=True, kw_only=True, eq=False)
class ValidationResult(Comparison):
    """A comparison, with the run that it came from."""

    calibration: Plan
    sampling: Sampling | None = None

    @cached_property
    def budget(self) -> ErrorBudget:
        """Where the error comes from. It takes a few seconds, so it waits until it is asked for."""
        agents, theory = self.fields["agents"], self.fields["continuum"]
        return error_budget(self.calibration, agents, theory, self.standard_error)


def validate(scenario: Scenario, *, progress: Progress | None = None) -> ValidationResult:
    """Run agents on a scenario, and compare their wake with the continuum theory's.

    ``progress(steps_done, steps)`` is called as the agents run. Bad input raises ValueError before
    they start, and a long run gives a warning; one that goes non-finite raises FloatingPointError.
    """
    return carry_out(*prepare(scenario), progress=progress)


@refusing_overflow()
def prepare(scenario: Scenario) -> tuple[Plan, xr.Dataset]:
    """The plan and the theory's wake. A scenario that has both is good input."""
    require_validatable(scenario)
    require_wake(scenario)
    plan = plan_validation(scenario)
    theory = predict_wake(scenario, plan.axes, plan.bandwidth, plan)
    if (work := plan.agents * plan.total_steps) > _LONG_RUN:
        warnings.warn(
            f"this is a long run: {plan.agents:,} agents for {plan.total_steps:,} steps, "
            f"roughly {work / _WORK_PER_MINUTE[plan.dimensions]:,.0f} minutes on one core. "
            f"To shorten it, lower agents.resolution from {scenario.agents.resolution:g}: half of "
            f"that takes 1/{2 ** (plan.dimensions + 1)} of the time"
            + (", and 8 usually serves in 3-D." if plan.dimensions == 3 else "."),
            stacklevel=4,
        )
    return plan, theory


def carry_out(
    plan: Plan, theory: xr.Dataset, *, progress: Progress | None = None
) -> ValidationResult:
    """Run the agents of a plan and judge their wake."""
    regime = assess_regime(plan, peak_contrast(theory))
    if plan.ensemble is None:
        done = itertools.count(1)
        wake = measure_wake(plan, lambda: progress(next(done), plan.steps) if progress else None)
        fields = side_by_side(wake, theory, plan.bandwidth)
        return ValidationResult(
            scenario=plan.scenario, fields=fields, regime=regime, calibration=plan
        )

    replicas = measure_replicas(plan, plan.ensemble, progress)
    runs, expected = replicas.wakes["density_contrast"], theory["density_contrast"]
    uncertainty = estimate_uncertainty(
        runs.transpose("replica", *expected.dims).values, expected.values
    )
    mean = replicas.wakes.mean("replica", skipna=False)
    return ValidationResult(
        scenario=plan.scenario,
        fields=side_by_side(mean, theory, plan.bandwidth, runs),
        runs=runs,
        uncertainty=uncertainty,
        regime=regime + assess_course(replicas.course),
        notes=(_TWINS_DRIFTED,) if plan.ensemble.twins and not replicas.twins_subtracted else (),
        calibration=plan,
        sampling=Sampling(
            ensemble=plan.ensemble,
            uncertainty=uncertainty,
            twin_scatter=replicas.twin_scatter,
            twins_subtracted=replicas.twins_subtracted,
        ),
    )
