"""A validation with a measured theory: listen with no obstacle, predict, then run the tunnel."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bridge.agreement.comparison import Comparison, side_by_side
from bridge.agreement.measured_theory import GapParts, split_gap, with_one_speed
from bridge.agreement.regime import Indicator, advised_strength, assess_measured
from bridge.agreement.theory import peak_contrast, predict_wake, require_wake
from bridge.agreement.uncertainty import estimate_uncertainty
from bridge.aliases import Stage
from bridge.jobs.validate.replicas import Sampling, StepCount, combined, gather
from bridge.planning.listening import listening_for
from bridge.planning.plan import Plan
from bridge.planning.tunnel import plan_tunnel
from bridge.scenario import Scenario
from bridge.scenario.validation_limits import require_validatable
from bridge.sound.free_run import listen_to_agents
from bridge.sound.waves import Waves
from bridge.workers.batch import Batch
from continuum import steady_wake

_MOST_IMAGES = 0.05
# Of the runs with the obstacle, with its opposite and with none, which share most of their noise.
_WEIGHTS = {"linear": (0.5, -0.5, 0), "full": (1, 0, -1), "even": (0.5, 0.5, -1)}


@dataclass(frozen=True, kw_only=True, eq=False)
class MeasuredResult(Comparison):
    """The medium comes from a run without the obstacle, so nothing is fitted to the wake."""

    calibration: Plan
    sampling: Sampling
    waves: Waves
    response: str
    parts: GapParts
    paper: Comparison
    """The same agents against the paper's theory, which has one speed."""
    advised_strength: float


def prepare_tunnel(scenario: Scenario) -> Plan:
    require_validatable(scenario)
    require_wake(scenario)
    return plan_tunnel(scenario)


def validate_measured(
    scenario: Scenario, first: Plan, batch: Batch, stage: Stage
) -> MeasuredResult:
    """Raises ValueError, before the long part, if the flock has no medium or no sensible wake."""
    waves, pace = listen_to_agents(listening_for(first), stage)
    if (medium := waves.medium) is None:
        raise ValueError(f"there is no theory to compare with. {waves.summary}")
    plan = plan_tunnel(scenario, medium)
    ensemble = plan.ensemble
    assert ensemble
    theory = predict_wake(scenario, plan.axes, plan.bandwidth, medium=medium)
    advised = advised_strength(scenario, theory)
    if peak_contrast(theory) > 1:
        raise ValueError(
            f"obstacle.strength would empty part of the flock, far beyond any linear theory: "
            f"{advised:.2g} would be visible yet near linear"
        )
    batch.say(
        f"{waves.summary} The wake's peak should be {peak_contrast(theory):.1%} of the density; "
        f"obstacle.strength = {advised:.2g} is advised."
    )
    minutes = pace * plan.agents * plan.total_steps / 60
    batch.say(f"Unless replicas are kept, the tunnel takes about {minutes:.2g} minutes here.")

    purpose = f"Running {ensemble.replicas} replicas of {plan.agents:,} agents in the wind tunnel"
    with stage(purpose, plan.total_steps, "step") as progress:
        count = StepCount(progress, plan.total_steps)
        runs = gather(plan, range(ensemble.replicas), True, batch, count.advance)
    response = scenario.validation.response or "linear"
    wakes = combined(plan, runs, _WEIGHTS[response])
    contrasts, mean = wakes["density_contrast"], wakes.mean("replica", skipna=False)

    def against(wake: xr.Dataset) -> Comparison:
        return Comparison(
            scenario=scenario,
            fields=side_by_side(mean, wake, plan.bandwidth, contrasts),
            uncertainty=estimate_uncertainty(contrasts.values, wake["density_contrast"].values),
        )

    one_speed = with_one_speed(scenario, medium).flock if scenario.rule else scenario.flock
    found = against(theory)
    paper = against(steady_wake(one_speed, scenario.obstacle, *plan.axes, smoothing=plan.bandwidth))
    assert found.uncertainty
    return MeasuredResult(
        scenario=scenario,
        medium=medium,
        fields=found.fields.assign(paper=paper.fields["continuum"]),
        runs=contrasts,
        uncertainty=found.uncertainty,
        regime=(
            *_assess_tunnel(plan, waves, theory),
            *assess_measured(scenario, theory, plan.bandwidth),
        ),
        calibration=plan,
        sampling=Sampling(
            ensemble=ensemble,
            uncertainty=found.uncertainty,
            twin_scatter=None,
            twins_subtracted=True,
        ),
        waves=waves,
        response=response,
        parts=split_gap(
            found.uncertainty,
            theory["density_contrast"],
            combined(plan, runs, _WEIGHTS["even"])["density_contrast"],
            waves,
            scenario.obstacle,
            plan.bandwidth,
            linear=response == "linear",
        ),
        paper=paper,
        advised_strength=advised,
    )


def _assess_tunnel(plan: Plan, waves: Waves, theory: xr.Dataset) -> tuple[Indicator, ...]:
    assert waves.medium
    (x, y), obstacle = plan.axes, plan.scenario.obstacle
    images = sum(
        steady_wake(waves.medium, obstacle, x, y + shift, smoothing=plan.bandwidth)[
            "density_contrast"
        ].values
        for shift in (-plan.box[1], plan.box[1])
    )
    size = float(np.linalg.norm(images) / np.linalg.norm(theory["density_contrast"]))
    return (
        Indicator(
            name="Resolution",
            meaning="obstacle radius / mean spacing",
            value=obstacle.radius / plan.spacing,
        ),
        Indicator(
            name="Box mismatch",
            meaning="relative error expected from the wake that comes round the tunnel's sides",
            value=size,
            warning="The wake comes round the sides of the tunnel. Widen agents.box or window.y."
            if size > _MOST_IMAGES
            else None,
        ),
    )
