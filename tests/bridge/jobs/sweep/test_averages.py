import math

import numpy as np
import pytest
from scipy.signal import lfilter

from bridge.jobs.sweep.averages import time_average


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_error_is_the_exact_one_of_an_autoregression(memory):
    kicks = np.random.default_rng(0).normal(size=(400, 400))
    series = lfilter([math.sqrt(1 - memory**2)], [1, -memory], kicks)[:, 200:]
    exact = math.sqrt((memory ** np.abs(np.subtract.outer(range(200), range(200)))).mean())
    errors = [time_average(5 + readings).standard_error for readings in series]
    # Stopping at the first negative pair keeps a little positive noise.
    assert math.sqrt(np.mean(np.square(errors))) == pytest.approx(exact, rel=0.15)


def test_a_drift_counts_as_few_readings_and_a_constant_has_no_error():
    assert time_average(np.linspace(0, 1, 200)).independent < 3
    assert time_average(0.5 + 1e-16 * np.arange(9)).standard_error == 0
    assert math.isnan(time_average(np.array([1.0, 2.0])).standard_error)
    assert math.isnan(time_average(np.full(9, np.nan)).mean)
