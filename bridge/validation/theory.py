"""The continuum's side of a validation."""

import xarray as xr

import continuum
from bridge.calibration import Calibration
from bridge.scenario import Scenario


def predict_wake(scenario: Scenario, calibration: Calibration) -> xr.Dataset:
    """What the agents are compared with: on their axes, and smoothed by their kernel."""
    return continuum.steady_wake(
        scenario.flock, scenario.obstacle, *calibration.axes, smoothing=calibration.bandwidth
    )
