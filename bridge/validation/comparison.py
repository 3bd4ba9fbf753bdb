"""The comparison of a measured wake with a theory's, wherever the measurement came from."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bridge.validation.uncertainty import Uncertainty, Verdict


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """Relative L2 errors of density contrast and velocity change, and the fields behind them.

    ``fields`` holds ``agents`` and ``continuum`` (density contrast), and ``agents_velocity`` and
    ``continuum_velocity`` (velocity change).
    """

    error: float
    velocity_error: float
    tolerance: float
    fields: xr.Dataset

    def _uncertainty(self) -> Uncertainty | None:
        """None where the measurement has no noise."""
        return None

    @property
    def standard_error(self) -> float:
        """Of the measured field, in the error's norm: what noise alone adds."""
        uncertainty = self._uncertainty()
        return uncertainty.noise if uncertainty else 0.0

    @property
    def verdict(self) -> Verdict:
        """Without noise, whether the density's error is within the tolerance. NaN never is."""
        if uncertainty := self._uncertainty():
            return uncertainty.verdict(self.error, self.tolerance)
        return "passed" if self.error <= self.tolerance else "failed"

    @property
    def passed(self) -> bool:
        return self.verdict == "passed"


def compare(measured: xr.Dataset, theory: xr.Dataset, tolerance: float) -> Comparison:
    """Compare two wakes on one grid, both smoothed by the same kernel.

    error = || measured - theory || / || theory ||,   over the whole window
    """
    try:
        measured, theory = xr.align(measured, theory, join="exact")
    except ValueError:
        raise ValueError("the measured wake and the theory must be on the same grid") from None
    fields = xr.Dataset(
        {
            "agents": measured["density_contrast"],
            "continuum": theory["density_contrast"],
            "agents_velocity": measured["velocity_change"],
            "continuum_velocity": theory["velocity_change"],
        }
    )
    return Comparison(
        error=relative_error(fields["agents"], fields["continuum"]),
        velocity_error=relative_error(fields["agents_velocity"], fields["continuum_velocity"]),
        tolerance=tolerance,
        fields=fields,
    )


def relative_error(measured: xr.DataArray, theory: xr.DataArray) -> float:
    """The relative L2 error; NaN if either field has a gap, or the theory is zero throughout."""
    # Plain arrays, because xarray's sums pass over NaN.
    expected, gap = theory.values, (measured - theory).values
    scale = float(np.abs(expected).max())  # keeps the squares in range, in any units
    if not 0 < scale < math.inf:
        return math.nan
    return math.sqrt(np.square(gap / scale).sum() / np.square(expected / scale).sum())
