"""The continuum's side of a validation."""

import numpy as np
import xarray as xr

import continuum
from bridge.calibration import Calibration
from bridge.scenario import Scenario
from bridge.validation.wedge import central_section
from continuum.spectral import Dispersion

_FAINTEST_WAKE = 1e-3  # of the contrast at the obstacle


def predict_wake(scenario: Scenario, calibration: Calibration) -> xr.Dataset:
    """What the agents are compared with: on their axes, and smoothed by their kernel.

    Linear theory gives the steady wake of an infinite flock. The nonlinear equations are solved in
    the run's own box, for its duration and with its ramp; they raise ValueError in 3-D or for a
    shock. For agents that are averaged over time, that is the wake when the average begins.
    """
    if scenario.validation.theory == "linear":
        return continuum.steady_wake(
            scenario.flock, scenario.obstacle, *calibration.axes, smoothing=calibration.bandwidth
        )
    if calibration.dimensions != 2:
        raise ValueError(
            'validation.theory = "nonlinear" needs a 2-D scenario, as the nonlinear solver is '
            'two-dimensional: leave out window.z, or set theory = "linear"'
        )
    return nonlinear_prediction(scenario, calibration)


def nonlinear_prediction(
    scenario: Scenario, calibration: Calibration, dispersion: Dispersion | None = None
) -> xr.Dataset:
    """The nonlinear wake at the end of a 2-D run, whichever theory the scenario names."""
    return continuum.nonlinear_wake(
        scenario.flock,
        scenario.obstacle,
        *calibration.axes,
        time=calibration.duration,
        box=calibration.box,
        ramp=calibration.ramp,
        smoothing=calibration.bandwidth,
        dispersion=dispersion,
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


def require_wake_in_window(scenario: Scenario, theory: xr.Dataset, bandwidth: float) -> None:
    flock, obstacle = scenario.flock, scenario.obstacle
    around = [np.linspace(-2, 2, 9) * obstacle.radius] * theory["density_contrast"].ndim
    source = continuum.steady_wake(flock, obstacle, *around, smoothing=bandwidth)
    if not peak_contrast(theory) > _FAINTEST_WAKE * peak_contrast(source):
        raise ValueError(
            f"the window holds no wake: the density contrast there is under {_FAINTEST_WAKE:.1%} "
            "of that at the obstacle. Move the window, or leave window.x and window.y out"
        )


def unsmoothed_section(scenario: Scenario, theory: xr.Dataset) -> xr.DataArray:
    """The linear wake's contrast on (x, y), in the plane where the wedge is measured."""
    section = central_section(theory)
    plane = [np.atleast_1d(section[name].values) for name in "xyz" if name in theory.dims]
    wake = continuum.steady_wake(scenario.flock, scenario.obstacle, *plane)
    return central_section(wake)["density_contrast"]


def peak_contrast(wake: xr.Dataset) -> float:
    return float(np.abs(wake["density_contrast"].values).max())
