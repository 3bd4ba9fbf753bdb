"""What a comparison with tracks finds."""

from collections.abc import Mapping
from dataclasses import dataclass

import xarray as xr

from bridge.agreement.comparison import Comparison, relative_error
from bridge.agreement.uncertainty import Uncertainty
from bridge.jobs.compare.fit import Fit


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackComparison(Comparison):
    """The verdict has nothing fitted. Fields are NaN where the tracks do not cover the window."""

    uncertainty: Uncertainty
    noise_source: str
    agents: int
    mean_density: float
    frames: tuple[int, ...]
    frames_in_words: str
    record: Mapping[str, object]
    """The input and the options."""
    fit: Fit | None = None

    @property
    def fitted_error(self) -> float | None:
        """As ``error``, against the field ``fitted``."""
        fitted = "fitted" in self.fields
        return relative_error(*self._compared("agents", "fitted")) if fitted else None

    def _compared(self, measured: str, theory: str) -> tuple[xr.DataArray, xr.DataArray]:
        """What the tracks do not cover is left out."""
        found = self.fields[measured]
        return found.fillna(0), self.fields[theory].where(found.notnull(), 0)
