"""The theory's side of a validation: the plans of its runs, and the wake that they should show."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from bridge.agreement.measured_theory import in_tunnel, with_one_speed
from bridge.agreement.regime import Indicator, advised_strength, assess_measured, assess_regime
from bridge.agreement.theory import USUAL_ACCURACY, peak_contrast, predict_wake, require_wake
from bridge.aliases import FloatArray, Stage, stage_of
from bridge.planning.listening import listening_for
from bridge.planning.plan import Plan
from bridge.planning.planner import plan_limit, plan_validation
from bridge.planning.tunnel import plan_tunnel
from bridge.scenario import Scenario
from bridge.scenario.checks import refusing_overflow
from bridge.scenario.validation_limits import require_validatable
from bridge.sound.free_run import measure_medium
from bridge.sound.waves import Waves

_LONG_RUN = 5e8  # agents times steps
_WORK_PER_MINUTE = {2: 1.5e8, 3: 6e7}
_LIMIT_ACCURACY = 1e-5  # of the nonlinear solution, well below the limit's uncertainty


@dataclass(frozen=True, kw_only=True, eq=False)
class Prediction:
    """It is made before any agent meets the obstacle, so nothing in it is fitted to the wake."""

    scenario: Scenario
    plans: list[Plan]
    """The finest comes last."""
    wake: xr.Dataset
    regime: tuple[Indicator, ...]
    waves: Waves | None = None
    """The measurement of the medium, if the theory rests on one."""
    changes: tuple[FloatArray, ...] = ()
    """Of the contrast, which add in quadrature to the theory's own uncertainty."""
    paper: xr.Dataset | None = None
    """The wake by the paper's equations, if the theory is another."""


def plan_runs(scenario: Scenario, *, limit: bool = False) -> list[Plan]:
    """Before a medium is measured, the plan of its wind tunnel is a first guess."""
    require_validatable(scenario)
    require_wake(scenario)
    if scenario.validation.theory != "measured":
        return plan_limit(scenario) if limit else [plan_validation(scenario)]
    if limit:
        raise ValueError('the limit is of ever finer agents, and a "measured" theory has none')
    return [plan_tunnel(scenario)]


@refusing_overflow()
def predict(
    scenario: Scenario,
    *,
    limit: bool = False,
    stage: Stage | None = None,
    say: Callable[[str], None] = lambda _: None,
    reserve: Callable[[Plan], object] = lambda _: None,
) -> Prediction:
    """A scenario that has one is good input. ``reserve`` is told of the largest plan first."""
    plans = plan_runs(scenario, limit=limit)
    reserve(plan := plans[-1])
    if plan.strip:
        return _from_medium(scenario, plan, stage or stage_of(None), say)
    accuracy = _LIMIT_ACCURACY if limit else USUAL_ACCURACY
    wake = predict_wake(scenario, plan.axes, plan.bandwidth, plan, accuracy)
    if (work := sum(each.agents * each.total_steps for each in plans)) > _LONG_RUN:
        warnings.warn(
            f"this is a long run: {plan.agents:,} agents for {plan.total_steps:,} steps, "
            f"roughly {work / _WORK_PER_MINUTE[plan.dimensions]:,.0f} minutes on one core. "
            f"To shorten it, lower agents.resolution from {scenario.agents.resolution:g}: half of "
            f"that takes 1/{2 ** (plan.dimensions + 1)} of the time"
            + (", and 8 usually serves in 3-D." if plan.dimensions == 3 else "."),
            stacklevel=5,
        )
    regime = assess_regime(plan, wake, extrapolated=limit)
    return Prediction(scenario=scenario, plans=plans, wake=wake, regime=regime)


def _from_medium(
    scenario: Scenario, first: Plan, stage: Stage, say: Callable[[str], None]
) -> Prediction:
    method = scenario.validation.method or "spectrum"
    waves = measure_medium(listening_for(first, method), stage)
    if (medium := waves.medium) is None:
        advice = ' Or try validation.method = "kicks".' * bool(waves.spectrum)
        raise ValueError(f"there is no theory to compare with. {waves.summary}{advice}")
    plan = plan_tunnel(scenario, medium)
    predict_wake(scenario, plan.axes, plan.bandwidth, medium=medium)  # the window must hold one
    wake = in_tunnel(medium, plan)
    advised = advised_strength(scenario, wake)
    if peak_contrast(wake) > 1:
        raise ValueError(
            f"obstacle.strength would empty part of the flock, far beyond any linear theory: "
            f"{advised:.2g} would be visible yet near linear"
        )
    say(
        f"{waves.summary} The wake's peak should be {peak_contrast(wake):.1%} of the density; "
        f"obstacle.strength = {advised:.2g} is advised."
    )
    resolution = Indicator(
        name="Resolution",
        meaning="obstacle radius / mean spacing",
        value=scenario.obstacle.radius / plan.spacing,
    )
    changes = (in_tunnel(each, plan) - wake for each in waves.variants)
    one_speed = with_one_speed(scenario, medium).flock if scenario.rule else scenario.flock
    return Prediction(
        scenario=scenario,
        plans=[plan],
        wake=wake,
        regime=(resolution, *assess_measured(scenario, wake, plan.bandwidth)),
        waves=waves,
        changes=tuple(change["density_contrast"].values for change in changes),
        paper=in_tunnel(one_speed, plan),
    )
