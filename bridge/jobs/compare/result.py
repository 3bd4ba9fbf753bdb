"""What a comparison with tracks finds."""

from dataclasses import asdict, dataclass

import xarray as xr

from bridge.agreement.comparison import Comparison
from bridge.agreement.uncertainty import Uncertainty, relative_error
from bridge.jobs.compare.fit import Fit
from continuum.media import AnyFlock


@dataclass(frozen=True, kw_only=True, eq=False)
class TrackComparison(Comparison):
    """The verdict has nothing fitted. Fields are NaN where the tracks do not cover the window."""

    uncertainty: Uncertainty
    noise_source: str
    agents: int
    mean_density: float
    frames: tuple[int, ...]
    frames_in_words: str
    fit: Fit | None = None

    @property
    def fitted_error(self) -> float | None:
        """As ``error``, against the field ``fitted``."""
        fitted = "fitted" in self.fields
        return relative_error(*self._compared("agents", "fitted")) if fitted else None

    @property
    def other_theories(self) -> dict[str, AnyFlock]:
        return {"fitted": self.fit.scenario.flock} if self.fit and self.fit.scenario else {}

    @property
    def findings(self) -> tuple[str, ...]:
        return (self.frames_in_words, *([self.fit.summary] if self.fit else []))

    def details(self) -> dict[str, object]:
        fit, fields, frames = self.fit, self.fields, self.frames
        return {
            "agents": self.agents,
            "uncertainty": asdict(self.uncertainty) | {"source": self.noise_source},
            "bandwidth": fields.attrs["bandwidth"],
            "window": [fields[n].values[[0, -1]].tolist() for n in "xyz" if n in fields.dims],
            "mean_density": self.mean_density,
            "frames": {"first": frames[0], "last": frames[-1], "count": len(frames)},
            "fit": fit
            and {
                "found": fit.found,
                "summary": fit.summary,
                "error": self.fitted_error,
                **{name: asdict(estimate) for name, estimate in fit.estimates.items()},
                "scenario": fit.scenario and fit.scenario.to_toml(),
            },
            "medium": self.medium and asdict(self.medium),
        }

    def _compared(self, measured: str, theory: str) -> tuple[xr.DataArray, xr.DataArray]:
        """What the tracks do not cover is left out."""
        found = self.fields[measured]
        return found.fillna(0), self.fields[theory].where(found.notnull(), 0)
