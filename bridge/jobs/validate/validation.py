"""A whole validation: a theory predicts a wake, agents make one, and both are judged."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import xarray as xr

from bridge.agreement.budget import ErrorBudget, error_budget
from bridge.agreement.budget_parts import time_step_part
from bridge.agreement.comparison import Comparison, side_by_side
from bridge.agreement.limit import extrapolate
from bridge.agreement.measured_theory import GapParts, split_gap
from bridge.agreement.regime import advised_strength
from bridge.agreement.theory import peak_contrast
from bridge.agreement.uncertainty import Uncertainty, estimate_uncertainty
from bridge.aliases import FloatArray, Progress, Stage, stage_of
from bridge.jobs.validate.measurement import Measurement, Sampling, StepCount, measure_wake
from bridge.jobs.validate.prediction import Prediction, predict
from bridge.jobs.validate.replicas import measure_replicas
from bridge.planning.plan import Plan
from bridge.planning.refinement import lasting_speed_error
from bridge.scenario import Scenario
from bridge.workers.batch import Batch

_HERE = Batch(workers=1)
_CALIBRATION = "window bandwidth spacing mass box duration dt steps"
ON_THE_STEP = "The verdict depends on the time step."
_OF_FORCES = (
    "neighbours support pressure_strength "
    "attraction_softening alignment_softening ramp box_mismatch"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class ValidationResult(Comparison):
    """A comparison, with the run that it came from. What a run does not have is None."""

    command = "validate"

    calibration: Plan
    sampling: Sampling | None = None
    response: str | None = None
    """Of a wind tunnel: "linear" or "full"."""
    parts: GapParts | None = None
    advised_strength: float | None = None

    @property
    def error_at_zero_step(self) -> float | None:
        """What ``error`` would be with a far shorter step, whose own error offsets the kernel's.

        A measured medium is that of the agents at their own step, so it has none.
        """
        return None if self.medium else self._at_zero_step.error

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
        if self.limit or self.medium or (other := self._at_zero_step.verdict) == self.verdict:
            return super().warnings
        remedy = "" if self.sampling else ", or use --limit"
        return (
            f"{ON_THE_STEP} With a far shorter one, the error would be "
            f'about {self.error_at_zero_step:.1%} and the verdict "{other}". Raise '
            f"agents.resolution{remedy}.",
            *super().warnings,
        )

    @cached_property
    def budget(self) -> ErrorBudget | None:
        """Where the error comes from. It takes a few seconds, so it waits until it is asked for.

        A measured theory has ``parts`` in its place.
        """
        if self.medium:
            return None
        agents, theory = self.fields["agents"], self.fields["continuum"]
        return error_budget(self.calibration, agents, theory, self.standard_error)

    @property
    def against_noise(self) -> str:
        words = "Four times the validation.replicas halves the noise."
        # What twins leave of the noise grows with the obstacle's strength, and with time.
        if self.sampling and not self.sampling.twins_subtracted:
            words += " A longer validation.averaging_time or a stronger obstacle also helps."
        return words

    def details(self) -> dict[str, object]:
        found: dict[str, object] = {"agents": self.calibration.agents}
        found["sampling"], keys = self.sampling and asdict(self.sampling), _CALIBRATION.split()
        if self.budget:
            found["error_at_zero_step"], keys = self.error_at_zero_step, keys + _OF_FORCES.split()
            found["limit"] = self.limit and asdict(self.limit) | {"clean": self.limit.clean}
            found["budget"] = self.budget.as_dict()
        if self.waves:
            found |= self.waves.details()
        if self.parts:
            found |= {"response": self.response, "parts": asdict(self.parts)}
            found["advised_strength"] = self.advised_strength
        if (paper := self.paper) and paper.uncertainty:
            found["paper"] = {"error": paper.error, "verdict": paper.verdict} | asdict(
                paper.uncertainty
            )
        return found | {"calibration": {key: getattr(self.calibration, key) for key in keys}}


def validate(
    scenario: Scenario,
    *,
    limit: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> ValidationResult:
    r"""Run agents on a scenario, and compare their wake with the continuum theory's.

    .. math:: \text{error} = \|\text{agents} - \text{continuum}\|_2 \,/\, \|\text{continuum}\|_2

    Bad input raises ValueError before the agents start, and a long run gives a warning. One that
    goes non-finite raises FloatingPointError.

    Parameters
    ----------
    scenario
        A `Scenario`.
    limit
        Extrapolates three ever finer runs to zero spacing and step.
    workers
        How many of a disordered flock's replicas may run at once.
    scheduler
        The address of a Dask cluster to run them on.
    keep
        A folder for those replicas, from which a later call takes them.
    progress
        Is called with the steps done and their number.

    Returns
    -------
    ValidationResult
        It has the ``error`` as a fraction, the ``verdict``, the ``fields`` as an xarray dataset,
        and all else that metrics.json holds. ``plot`` draws it, and `write_report` writes it. With
        a limit, it has ``limit.error``, ``limit.uncertainty``, ``limit.order`` and
        ``fields.agents_limit``. With a measured theory, it has ``medium``, ``waves``, ``parts`` and
        ``paper``.

    Examples
    --------
    >>> result = bridge.validate(bridge.Scenario().updated({"agents.resolution": 12}))
    >>> result.verdict
    'passed'
    """
    batch = Batch(workers=workers, scheduler=scheduler, keep=None if keep is None else Path(keep))
    return run_validation(scenario, limit, batch, stage_of(progress))


def run_validation(
    scenario: Scenario,
    limit: bool,
    batch: Batch,
    stage: Stage,
    reserve: Callable[[Plan], object] = lambda _: None,
) -> ValidationResult:
    """``reserve`` is given the largest plan, or a first guess at it, before any agent moves."""
    batch.require_ready()
    prediction = predict(scenario, limit=limit, stage=stage, say=batch.say, reserve=reserve)
    plans = prediction.plans
    agents = ", then ".join(f"{plan.agents:,}" for plan in plans)
    steps = sum(plan.total_steps for plan in plans)
    purpose = f"Running {agents} agents for {steps:,} steps"
    if ensemble := plans[0].ensemble:
        more = " or more" * (ensemble.most_replicas > ensemble.replicas)
        purpose = f"Running {ensemble.replicas}{more} replicas of {agents} agents"
    if not (batch.scheduler or plans[0].strip):  # these flocks are large enough for threads
        batch = replace(batch, workers=batch.workers or 1)
    with stage(purpose, steps, "step") as progress:
        return carry_out(prediction, batch=batch, progress=progress)


def carry_out(
    prediction: Prediction, *, batch: Batch = _HERE, progress: Progress = lambda *_: None
) -> ValidationResult:
    """Run the agents of each plan, and judge their wake."""
    plans = prediction.plans
    if plans[-1].ensemble:
        return _judge(prediction, measure_replicas(plans[-1], batch, progress))
    count = StepCount(progress, sum(each.steps for each in plans))
    *coarser, finest = (measure_wake(each, count.advance) for each in plans)
    return _judge(prediction, Measurement(wake=finest, coarser=coarser))


def _judge(prediction: Prediction, measured: Measurement) -> ValidationResult:
    scenario, plan, runs = prediction.scenario, prediction.plans[-1], measured.runs

    def against(wake: xr.Dataset, changes: tuple[FloatArray, ...] = ()) -> Comparison:
        theory = wake["density_contrast"]
        return Comparison(
            scenario=scenario,
            fields=side_by_side(measured.wake, wake, plan.bandwidth, runs),
            uncertainty=None if runs is None else _uncertainty(runs, theory, changes),
        )

    found = against(prediction.wake, prediction.changes)
    fields, uncertainty, waves = found.fields, found.uncertainty, prediction.waves
    limit = parts = paper = None
    if measured.coarser:
        fields["agents_limit"], limit = extrapolate(
            [wake["density_contrast"] for wake in (*measured.coarser, measured.wake)],
            [each.spacing for each in prediction.plans],
            fields["continuum"],
            lasting_speed_error(plan, min(peak_contrast(measured.wake), 1.0)),
        )
    if prediction.paper:
        paper = against(prediction.paper)
        fields["paper"] = paper.fields["continuum"]
    if uncertainty and measured.even is not None:
        linear = measured.response == "linear"
        parts = split_gap(
            uncertainty, fields["continuum"], measured.even, prediction.changes, linear=linear
        )
    return ValidationResult(
        scenario=scenario,
        fields=fields,
        runs=runs,
        uncertainty=uncertainty,
        regime=prediction.regime + measured.regime,
        notes=measured.notes,
        medium=waves.medium if waves else None,
        waves=waves,
        limit=limit,
        paper=paper,
        calibration=plan,
        sampling=measured.sampling and replace(measured.sampling, uncertainty=uncertainty),
        response=measured.response,
        parts=parts,
        advised_strength=advised_strength(scenario, prediction.wake) if waves else None,
    )


def _uncertainty(
    runs: xr.DataArray, theory: xr.DataArray, changes: tuple[FloatArray, ...] = ()
) -> Uncertainty:
    return estimate_uncertainty(
        runs.transpose("replica", *theory.dims).values, theory.values, changes
    )
