"""The continuum's side of a validation."""

import xarray as xr

import continuum
from bridge.calibration import Calibration
from bridge.scenario import Scenario
from continuum.spectral import Dispersion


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
