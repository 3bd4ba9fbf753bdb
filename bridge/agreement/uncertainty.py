"""The error of a measured field against the theory, and how much of it is chance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from bridge.aliases import FloatArray

Verdict = Literal["passed", "failed", "inconclusive"]

CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """All are relative to the theory's L2 norm, as the error is.

    On average, error^2 = gap^2 + noise^2.
    """

    noise: float
    """The norm of the mean field's standard error: the error that a perfect theory would get."""
    error_spread: float
    """The standard error of the error itself."""
    gap: float
    """The error that endless replicas would leave."""
    gap_interval: tuple[float, float]
    """Where it lies, at `CONFIDENCE`."""

    def verdict(self, error: float, tolerance: float) -> Verdict:
        """A pass or a failure must stand clear of the noise."""
        low, high = self.gap_interval
        if error <= tolerance and high <= tolerance and self.noise <= tolerance:
            return "passed"
        return "failed" if low > tolerance and self.gap > self.noise else "inconclusive"


def estimate_uncertainty(
    replicas: FloatArray, theory: FloatArray, changes: Sequence[FloatArray] = ()
) -> Uncertainty:
    """From three or more independent ``replicas`` of a field, along the first axis.

    With d_i = replica_i - theory, the mean of d_i . d_j over i != j holds no noise on average,
    and estimates gap^2. Its interval is Student's, on the jackknife's standard error.

    ``changes`` of the theory add in quadrature to its own uncertainty. A change e would move gap^2
    by 2 d . e + e . e, which widens the interval.
    """
    count, scale = len(replicas), np.abs(theory).max()
    gaps = (replicas - theory).reshape(count, -1) / scale
    products = gaps @ gaps.T / np.square(theory / scale).sum()
    own, whole = np.diag(products), products.sum()
    error_squared, gap_squared = whole / count**2, (whole - own.sum()) / (count * (count - 1))

    without_one = whole - 2 * products.sum(axis=1) + own
    crossed = (without_one - own.sum() + own) / ((count - 1) * (count - 2))
    size = float(np.square(theory / scale).sum())
    moves = np.reshape(changes, (len(changes), gaps.shape[1])) / scale
    error = math.hypot(jackknife_error(crossed), *(2 * moves @ gaps.mean(axis=0) / size))
    reach = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * error + np.square(moves).sum() / size
    return Uncertainty(
        noise=_root(error_squared - gap_squared),
        error_spread=jackknife_error(np.sqrt(np.maximum(without_one, 0)) / (count - 1)),
        gap=_root(gap_squared),
        gap_interval=(_root(gap_squared - reach), _root(max(gap_squared, 0) + reach)),
    )


def jackknife_error(left_out: ArrayLike) -> float:
    """The standard error of an estimate, from its values with each replica left out in turn."""
    values = np.asarray(left_out, dtype=np.float64)
    return float(math.sqrt(len(values) - 1) * values.std())


def _root(square: float) -> float:
    return math.sqrt(max(square, 0.0))


def relative_error(measured: xr.DataArray, theory: xr.DataArray) -> float:
    """The relative L2 error; NaN if either field has a gap, or the theory is zero throughout."""
    # Plain arrays, because xarray's sums pass over NaN.
    expected, gap = theory.values, (measured - theory).values
    scale = float(np.abs(expected).max())  # keeps the squares in range, in any units
    if not 0 < scale < math.inf:
        return math.nan
    return math.sqrt(np.square(gap / scale).sum() / np.square(expected / scale).sum())
