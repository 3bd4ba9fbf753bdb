"""What a comparison with tracks finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from bridge.compare.fit import Fit
from bridge.scenario import Scenario
from bridge.validation.comparison import Comparison
from bridge.validation.regime import Indicator
from bridge.validation.theory import unsmoothed_section
from bridge.validation.uncertainty import Uncertainty
from bridge.validation.wedge import WedgeTable, tabulate_wedge, with_stacked_angles


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackComparison(Comparison):
    """The verdict has nothing fitted. Fields are NaN where the tracks do not cover the window."""

    scenario: Scenario
    agents: int
    mean_density: float
    frames: tuple[int, ...]
    frames_in_words: str
    uncertainty: Uncertainty
    noise_source: str
    runs: xr.DataArray | None
    """The contrast in successive runs of frames, if there are enough for a scatter."""
    regime: tuple[Indicator, ...]
    warnings: tuple[str, ...]
    record: Mapping[str, object]
    """The input and the options."""
    fit: Fit | None = None
    fitted_error: float | None = None
    """As ``error``, against the field ``fitted``."""

    def _uncertainty(self) -> Uncertainty:
        return self.uncertainty

    @cached_property
    def wedge(self) -> WedgeTable:
        centred = self.scenario.updated({"obstacle.position": (0.0, 0.0)})
        fields = self.fields.fillna(0)
        theory = fields["continuum"].to_dataset(name="density_contrast")
        unsmoothed = unsmoothed_section(centred, theory)
        table = tabulate_wedge(centred, fields, unsmoothed)
        if self.runs is None:
            return table
        runs = self.runs.fillna(0).to_dataset(name="density_contrast")
        return with_stacked_angles(table, centred, runs, theory, unsmoothed)
