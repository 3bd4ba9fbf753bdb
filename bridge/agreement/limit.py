"""The agents' field at zero spacing and step, by Richardson's extrapolation.

With the spacing h, a field is f(0) + a h^2 + b h^4 + ..., so three runs give f(0) up to h^6. The
theory has no part in the limit, its order or its uncertainty. It only gives the errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from bridge.agreement.uncertainty import Verdict, relative_error
from bridge.showing import Result

CLEAN_ORDERS = (1.7, 2.3)
LEAST_LIKENESS = 0.9
_SMOOTHING_ERROR = 1e-9  # of the density, rms: what an undisturbed lattice reads as


@dataclass(frozen=True, kw_only=True)
class Limit(Result):
    """Errors and uncertainties are relative L2 norms over the window."""

    error: float
    """Of the limit, against the theory."""
    uncertainty: float
    """How far the limit may be from that of true continuum agents: the sum of the next two."""
    truncation: float
    """How far it moves if the coarsest run is left out. That overstates what is left of h^6."""
    floor: float
    """What no refinement removes: the lattice's lasting errors, and the smoothing's own."""
    order: float
    """At which the differences between the runs fall with the spacing."""
    likeness: float
    """The correlation of those two differences, which have one shape if one order rules."""
    spacings: tuple[float, ...]
    errors: tuple[float, ...]
    """Of each run against the theory, from coarse to fine."""

    @property
    def clean(self) -> bool:
        return CLEAN_ORDERS[0] <= self.order <= CLEAN_ORDERS[1] and self.likeness >= LEAST_LIKENESS

    def verdict(self, tolerance: float) -> Verdict:
        """There is none without a clean order, nor within the uncertainty of the tolerance."""
        if self.clean and self.error + self.uncertainty <= tolerance:
            return "passed"
        failed = self.clean and self.error - self.uncertainty > tolerance
        return "failed" if failed else "inconclusive"


def extrapolate(
    contrasts: Sequence[xr.DataArray],
    spacings: Sequence[float],
    theory: xr.DataArray,
    speed_error: float = 0.0,
) -> tuple[xr.DataArray, Limit]:
    """The limit of three runs, coarsest first, whose ridges keep a relative ``speed_error``."""
    squares, values = np.square(spacings), np.array([each.values for each in contrasts])

    def at_zero(runs: slice) -> xr.DataArray:
        """The value at 0 of the polynomial in h^2 through these runs."""
        powers = np.vander(squares[runs] / squares[0], increasing=True)
        return contrasts[0].copy(data=np.tensordot(np.linalg.inv(powers)[0], values[runs], 1))

    field = at_zero(slice(None))
    truncation = relative_error(at_zero(slice(1, None)), field)
    # A ridge that is faster by a fraction lies farther out by that fraction.
    stretch = sum(field[name] * field.differentiate(name) for name in field.dims[1:])
    floor = speed_error * relative_error(field + stretch, field)
    floor += relative_error(field + _SMOOTHING_ERROR, field)
    first, second = np.diff(values, axis=0).reshape(2, -1) / np.abs(values).max()
    sizes = float(np.linalg.norm(first)), float(np.linalg.norm(second))
    return field, Limit(
        error=relative_error(field, theory),
        uncertainty=truncation + floor,
        truncation=truncation,
        floor=floor,
        order=_order(spacings, sizes[0] / sizes[1]) if all(sizes) else math.nan,
        likeness=float(first @ second) / math.prod(sizes) if all(sizes) else math.nan,
        spacings=tuple(spacings),
        errors=tuple(relative_error(each, theory) for each in contrasts),
    )


def _order(spacings: Sequence[float], ratio: float) -> float:
    """The p for which successive differences of h^p have this ratio; NaN if they do not fall."""

    def excess(order: float) -> float:
        first, second = np.diff(np.divide(spacings, spacings[0]) ** order)
        return float(first / second - ratio)

    return float(brentq(excess, 0.01, 20)) if excess(0.01) < 0 < excess(20) else math.nan
