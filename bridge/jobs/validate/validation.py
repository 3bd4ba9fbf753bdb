"""A validation from start to end: plan and predict first, then run the agents and compare."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import xarray as xr

from bridge.agreement.budget import ErrorBudget, error_budget
from bridge.agreement.budget_parts import time_step_part
from bridge.agreement.comparison import Comparison, side_by_side
from bridge.agreement.limit import Limit, extrapolate
from bridge.agreement.regime import Indicator, assess_course, assess_regime
from bridge.agreement.theory import USUAL_ACCURACY, peak_contrast, predict_wake, require_wake
from bridge.agreement.uncertainty import Uncertainty, Verdict, estimate_uncertainty
from bridge.aliases import Progress, Stage, stage_of
from bridge.jobs.validate.measured import MeasuredResult, prepare_tunnel, validate_measured
from bridge.jobs.validate.measurement import measure_wake
from bridge.jobs.validate.replicas import Sampling, StepCount, measure_replicas
from bridge.planning.plan import Ensemble, Plan
from bridge.planning.planner import plan_limit, plan_validation
from bridge.planning.refinement import lasting_speed_error
from bridge.scenario import Scenario, checks
from bridge.scenario.checks import refusing_overflow
from bridge.scenario.validation_limits import require_validatable
from bridge.workers.batch import Batch

_HERE = Batch(workers=1)
_LONG_RUN = 5e8  # agents times steps
_WORK_PER_MINUTE = {2: 1.5e8, 3: 6e7}
_LIMIT_ACCURACY = 1e-5  # of the nonlinear solution, well below the limit's uncertainty
_TWINS_DRIFTED = (
    "The twins without an obstacle drifted apart from their replicas, so they were "
    'not subtracted. Set validation.twins = "never" to save their time.'
)


@dataclass(frozen=True, kw_only=True, eq=False)
class ValidationResult(Comparison):
    """A comparison, with the run that it came from."""

    calibration: Plan
    sampling: Sampling | None = None
    limit: Limit | None = None
    """If there is one, the verdict is its own, and all else is of the finest run."""

    @property
    def verdict(self) -> Verdict:
        return self.limit.verdict(self.tolerance) if self.limit else super().verdict

    @property
    def error_at_zero_step(self) -> float:
        """What ``error`` would be with a far shorter step, whose own error offsets the kernel's."""
        return self._at_zero_step.error

    @cached_property
    def _at_zero_step(self) -> Comparison:
        theory = self.fields["continuum"]
        shift = theory.copy(data=time_step_part(self.calibration))
        return Comparison(
            scenario=self.scenario,
            fields=self.fields.assign(agents=self.fields["agents"] - shift),
            uncertainty=None if self.runs is None else _uncertainty(self.runs - shift, theory),
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.limit or (other := self._at_zero_step.verdict) == self.verdict:
            return super().warnings
        remedy = "" if self.sampling else ", or use --limit"
        return (
            f"The verdict depends on the time step. With a far shorter one, the error would be "
            f'about {self.error_at_zero_step:.1%} and the verdict "{other}". Raise '
            f"agents.resolution{remedy}.",
            *super().warnings,
        )

    @cached_property
    def budget(self) -> ErrorBudget:
        """Where the error comes from. It takes a few seconds, so it waits until it is asked for."""
        agents, theory = self.fields["agents"], self.fields["continuum"]
        return error_budget(self.calibration, agents, theory, self.standard_error)


def validate(
    scenario: Scenario,
    *,
    limit: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> ValidationResult | MeasuredResult:
    """Run agents on a scenario, and compare their wake with the continuum theory's.

    With ``limit``, three ever finer runs are extrapolated to zero spacing and step. The result
    then has ``limit.error``, ``limit.uncertainty``, ``limit.order`` and ``fields.agents_limit``.
    With a measured theory it has ``medium``, ``waves``, ``parts`` and ``paper``.

    A disordered flock's replicas run on so many ``workers``, or on the Dask cluster at the address
    ``scheduler``. They are kept in the folder ``keep``, from which a later call takes them.

    ``progress(steps_done, steps)`` is called as the agents run. Bad input raises ValueError before
    they start, and a long run gives a warning; one that goes non-finite raises FloatingPointError.
    """
    batch = Batch(workers=workers, scheduler=scheduler, keep=None if keep is None else Path(keep))
    return run_validation(scenario, limit, batch, stage_of(progress))


def run_validation(
    scenario: Scenario,
    limit: bool,
    batch: Batch,
    stage: Stage,
    reserve: Callable[[Plan], object] = lambda _: None,
) -> ValidationResult | MeasuredResult:
    """``reserve`` is given the largest plan, or a first guess at it, before any agent moves."""
    if batch.workers is not None:
        checks.whole(1, 1_000_000)("workers", batch.workers)
    batch.require_ready()
    if scenario.validation.theory == "measured":
        if limit:
            raise ValueError('the limit is of ever finer agents, and a "measured" theory has none')
        reserve(tunnel := prepare_tunnel(scenario))
        return validate_measured(scenario, tunnel, batch, stage)

    plans, theory = prepare(scenario, limit=limit)
    reserve(plans[-1])
    agents = ", then ".join(f"{plan.agents:,}" for plan in plans)
    steps = sum(plan.total_steps for plan in plans)
    purpose = f"Running {agents} agents for {steps:,} steps"
    if ensemble := plans[0].ensemble:
        purpose = (
            f"Running {ensemble.replicas} replicas of {agents} agents, in up to {steps:,} steps"
        )
    if not batch.scheduler:  # these flocks are large, so one process uses the cores well
        batch = replace(batch, workers=batch.workers or 1)
    with stage(purpose, steps, "step") as progress:
        return carry_out(plans, theory, batch=batch, progress=progress)


@refusing_overflow()
def prepare(scenario: Scenario, *, limit: bool = False) -> tuple[list[Plan], xr.Dataset]:
    """The plans, the finest last, and the theory's wake. A scenario with both is good input."""
    require_validatable(scenario)
    require_wake(scenario)
    plans = plan_limit(scenario) if limit else [plan_validation(scenario)]
    plan, accuracy = plans[-1], _LIMIT_ACCURACY if limit else USUAL_ACCURACY
    theory = predict_wake(scenario, plan.axes, plan.bandwidth, plan, accuracy)
    if (work := sum(each.agents * each.total_steps for each in plans)) > _LONG_RUN:
        warnings.warn(
            f"this is a long run: {plan.agents:,} agents for {plan.total_steps:,} steps, "
            f"roughly {work / _WORK_PER_MINUTE[plan.dimensions]:,.0f} minutes on one core. "
            f"To shorten it, lower agents.resolution from {scenario.agents.resolution:g}: half of "
            f"that takes 1/{2 ** (plan.dimensions + 1)} of the time"
            + (", and 8 usually serves in 3-D." if plan.dimensions == 3 else "."),
            stacklevel=5,
        )
    return plans, theory


def carry_out(
    plans: Sequence[Plan],
    theory: xr.Dataset,
    *,
    batch: Batch = _HERE,
    progress: Progress = lambda *_: None,
) -> ValidationResult:
    """Run the agents of each plan, and judge their wake."""
    plan = plans[-1]
    regime = assess_regime(plan, theory, extrapolated=len(plans) > 1)
    if plan.ensemble:
        return _judge_replicas(plan, plan.ensemble, theory, regime, batch, progress)
    count = StepCount(progress, sum(each.steps for each in plans))
    wakes = [measure_wake(each, count.advance) for each in plans]
    fields, limit = side_by_side(wakes[-1], theory, plan.bandwidth), None
    if len(plans) > 1:
        fields["agents_limit"], limit = extrapolate(
            [wake["density_contrast"] for wake in wakes],
            [each.spacing for each in plans],
            fields["continuum"],
            lasting_speed_error(plan, min(peak_contrast(wakes[-1]), 1.0)),
        )
    return ValidationResult(
        scenario=plan.scenario, fields=fields, regime=regime, calibration=plan, limit=limit
    )


def _judge_replicas(
    plan: Plan,
    ensemble: Ensemble,
    theory: xr.Dataset,
    regime: tuple[Indicator, ...],
    batch: Batch,
    progress: Progress,
) -> ValidationResult:
    replicas = measure_replicas(plan, ensemble, batch, progress)
    runs = replicas.wakes["density_contrast"]
    uncertainty = _uncertainty(runs, theory["density_contrast"])
    mean = replicas.wakes.mean("replica", skipna=False)
    return ValidationResult(
        scenario=plan.scenario,
        fields=side_by_side(mean, theory, plan.bandwidth, runs),
        runs=runs,
        uncertainty=uncertainty,
        regime=regime + assess_course(replicas.course),
        notes=(_TWINS_DRIFTED,) if ensemble.twins and not replicas.twins_subtracted else (),
        calibration=plan,
        sampling=Sampling(
            ensemble=ensemble,
            uncertainty=uncertainty,
            twin_scatter=replicas.twin_scatter,
            twins_subtracted=replicas.twins_subtracted,
        ),
    )


def _uncertainty(runs: xr.DataArray, theory: xr.DataArray) -> Uncertainty:
    return estimate_uncertainty(runs.transpose("replica", *theory.dims).values, theory.values)
