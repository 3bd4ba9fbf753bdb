"""The continuum's side of a comparison."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

import continuum
from bridge.aliases import FloatArray
from bridge.planning.plan import Plan
from bridge.planning.planner import plan_wake
from bridge.scenario import Scenario
from continuum import TonerTuFlock
from continuum.spectral import Dispersion

_FAINTEST_WAKE = 1e-3  # of the contrast at the obstacle
USUAL_ACCURACY = 1e-3  # of the nonlinear solution


def predict_wake(
    scenario: Scenario,
    axes: Sequence[FloatArray],
    bandwidth: float,
    plan: Plan | None = None,
    accuracy: float = USUAL_ACCURACY,
    medium: TonerTuFlock | None = None,
) -> xr.Dataset:
    """The wake that the scenario's theory gives on ``axes``, smoothed as the agents' is.

    Linear theory gives the steady wake of an infinite flock, and so does a measured ``medium``.
    The nonlinear equations are solved in the box of the ``plan``, or of one made for the
    scenario, for its duration and with its ramp. For agents that are averaged over time, that is
    the wake when the average begins.

    Raises ValueError if the window holds no wake, and for the nonlinear one in 3-D or at a shock.
    """
    flock, obstacle = medium or scenario.flock, scenario.obstacle
    if medium or scenario.validation.theory == "linear":
        wake = continuum.steady_wake(flock, obstacle, *axes, smoothing=bandwidth)
    elif len(axes) == 2:
        wake = nonlinear_prediction(plan or plan_wake(scenario), None, axes, bandwidth, accuracy)
    else:
        raise ValueError(
            'validation.theory = "nonlinear" needs a 2-D scenario, as the nonlinear solver is '
            'two-dimensional: leave out window.z, or set theory = "linear"'
        )
    around = [np.linspace(-2, 2, 9) * obstacle.radius] * len(axes)
    source = continuum.steady_wake(flock, obstacle, *around, smoothing=bandwidth)
    if not peak_contrast(wake) > _FAINTEST_WAKE * peak_contrast(source):
        raise ValueError(
            f"the window holds no wake: the density contrast there is under {_FAINTEST_WAKE:.1%} "
            "of that at the obstacle. Move the window, or leave window.x and window.y out"
        )
    return wake


def nonlinear_prediction(
    plan: Plan,
    dispersion: Dispersion | None = None,
    axes: Sequence[FloatArray] = (),
    bandwidth: float | None = None,
    accuracy: float = USUAL_ACCURACY,
    *,
    linearised: bool = False,
) -> xr.Dataset:
    """The nonlinear wake at the end of a 2-D run, by default as that run is read."""
    return continuum.nonlinear_wake(
        plan.scenario.flock,
        plan.scenario.obstacle,
        *(axes or plan.axes),
        time=plan.duration,
        box=plan.box,
        ramp=plan.ramp,
        smoothing=bandwidth or plan.bandwidth,
        dispersion=dispersion,
        tolerance=accuracy,
        linearised=linearised,
    )


def require_wake(scenario: Scenario) -> None:
    flock, obstacle = scenario.flock, scenario.obstacle
    if obstacle.strength == 0:
        raise ValueError("obstacle.strength is 0, so there is no wake to compare")
    if not continuum.is_stable(flock):
        raise ValueError(
            "the uniform flock is unstable, so it has no steady wake: 4 pi density attraction "
            "must be below (sound_speed attraction_screening)^2. Lower flock.attraction"
        )


def peak_contrast(wake: xr.Dataset) -> float:
    return float(np.abs(wake["density_contrast"].values).max())
