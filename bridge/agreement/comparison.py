"""The comparison of a measured wake with a theory's, wherever the measurement came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import xarray as xr

from bridge.agreement.limit import Limit
from bridge.agreement.regime import Indicator
from bridge.agreement.uncertainty import Uncertainty, Verdict, relative_error
from bridge.agreement.wedge import WedgeTable, tabulate_wedge
from bridge.scenario import Scenario
from bridge.showing import Result
from bridge.sound.waves import Waves
from continuum import TonerTuFlock
from continuum.media import AnyFlock


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(Result):
    """A measured wake beside a theory's, with the errors, verdict and wedge that follow from them.

    error = || agents - continuum || / || continuum ||,   over the window
    """

    command: ClassVar[str] = "compare"
    """The one that gives such a result."""

    scenario: Scenario
    fields: xr.Dataset
    """From `side_by_side`."""
    medium: TonerTuFlock | None = None
    """The theory's, if it is a measured one and not the scenario's own flock."""
    runs: xr.DataArray | None = None
    """Independent measurements of the contrast along the dimension ``replica``, if any."""
    uncertainty: Uncertainty | None = None
    """None where the measurement has no noise."""
    regime: tuple[Indicator, ...] = ()
    notes: tuple[str, ...] = ()
    """Warnings other than those of the regime."""
    limit: Limit | None = None
    """If there is one, the verdict is its own, and all else is of the finest run."""
    waves: Waves | None = None
    """The measurement of the ``medium``, if that was part of the work."""
    paper: "Comparison | None" = None
    """The same agents against the paper's theory, if the theory is another."""
    record: Mapping[str, object] = field(default_factory=dict)
    """The input and the options, beside the scenario."""

    @property
    def error_at_zero_step(self) -> float | None:
        return None

    @property
    def other_theories(self) -> dict[str, AnyFlock]:
        """The flocks of further fields that are to be shown beside the agents', by name."""
        return {}

    @property
    def findings(self) -> tuple[str, ...]:
        """What else there is to say of it."""
        return ()

    @property
    def against_noise(self) -> str:
        """How to lower the noise."""
        return "More frames, more individuals or a wider --bandwidth lower the noise."

    def details(self) -> dict[str, object]:
        """What its metrics.json has beyond those of every comparison."""
        return {}

    @property
    def judged_error(self) -> float:
        """The error that the verdict is on."""
        return self.limit.error if self.limit else self.error

    @cached_property
    def error(self) -> float:
        return relative_error(*self._compared("agents", "continuum"))

    @cached_property
    def velocity_error(self) -> float:
        return relative_error(*self._compared("agents_velocity", "continuum_velocity"))

    def _compared(self, measured: str, theory: str) -> tuple[xr.DataArray, xr.DataArray]:
        return self.fields[measured], self.fields[theory]

    @property
    def flock(self) -> AnyFlock:
        """What the theory was computed for."""
        return self.medium or self.scenario.flock

    @property
    def tolerance(self) -> float:
        return self.scenario.validation.tolerance

    @property
    def standard_error(self) -> float:
        """Of the measured field, in the error's norm: what noise alone adds."""
        return self.uncertainty.noise if self.uncertainty else 0.0

    @property
    def verdict(self) -> Verdict:
        """Without noise, whether the density's error is within the tolerance. NaN never is."""
        if self.limit:
            return self.limit.verdict(self.tolerance)
        if self.uncertainty:
            return self.uncertainty.verdict(self.error, self.tolerance)
        return "passed" if self.error <= self.tolerance else "failed"

    @property
    def passed(self) -> bool:
        return self.verdict == "passed"

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*(each.warning for each in self.regime if each.warning), *self.notes)

    @cached_property
    def wedge(self) -> WedgeTable:
        variants = self.waves.variants if self.waves else ()
        return tabulate_wedge(self.flock, self.scenario.obstacle, self.fields, self.runs, variants)


def side_by_side(
    measured: xr.Dataset, theory: xr.Dataset, bandwidth: float, runs: xr.DataArray | None = None
) -> xr.Dataset:
    """The fields of two wakes on one grid, both smoothed with ``bandwidth``.

    ``agents`` and ``continuum`` are density contrasts, and ``agents_velocity`` and
    ``continuum_velocity`` changes of velocity. ``runs`` add ``agents_standard_error``.
    """
    try:
        measured, theory = xr.align(measured, theory, join="exact")
    except ValueError:
        raise ValueError("the measured wake and the theory must be on the same grid") from None
    fields = {
        "agents": measured["density_contrast"],
        "continuum": theory["density_contrast"],
        "agents_velocity": measured["velocity_change"],
        "continuum_velocity": theory["velocity_change"],
    }
    if runs is not None:
        scatter = runs.std("replica", ddof=1, skipna=False)
        fields["agents_standard_error"] = scatter / runs.sizes["replica"] ** 0.5
    return xr.Dataset(fields, attrs={"bandwidth": bandwidth})
