"""From the flock's parameters to the agents', with nothing fitted to the wake."""

from bridge.calibration.calibration import Calibration, calibrate

__all__ = ["Calibration", "calibrate"]
