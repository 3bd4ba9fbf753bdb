"""The mean of evenly spaced readings that are correlated in time, and its standard error."""

import math
from typing import NamedTuple

import numpy as np

from bridge.aliases import FloatArray

_FEWEST_READINGS = 4
_ROUNDING = 1e-12


class TimeAverage(NamedTuple):
    mean: float
    standard_error: float
    independent: float
    """How many independent readings would give that error. With few, it is itself unsure."""


def time_average(readings: FloatArray) -> TimeAverage:
    """The mean's variance is the sum of the autocovariance over all lags, divided by the count.

    The sum stops before noise takes over: at the first pair of lags that is not positive (Geyer,
    "Practical Markov chain Monte Carlo").
    """
    count, mean = len(readings), float(np.mean(readings))
    if count < _FEWEST_READINGS or not math.isfinite(mean):
        return TimeAverage(mean, math.nan, count)
    if np.ptp(readings) <= _ROUNDING * abs(mean):
        return TimeAverage(mean, 0.0, math.inf)
    power = np.abs(np.fft.rfft(readings - mean, 2 * count)) ** 2
    covariance = np.fft.irfft(power)[: count // 2 * 2] / count
    pairs = covariance.reshape(-1, 2).sum(axis=1)
    pairs = np.minimum.accumulate(pairs[: np.argmax(np.append(pairs, 0) <= 0)])
    total = max(2 * pairs.sum() - covariance[0], covariance[0])
    # Subtracting the readings' own mean took that mean's variance from every lag.
    variance = total / max(count - (4 * len(pairs) - 1), count / 4)
    return TimeAverage(mean, math.sqrt(variance), float(covariance[0] / variance))
