import math

import numpy as np
import pytest
import xarray as xr

from bridge.agreement.uncertainty import jackknife_error
from bridge.fields.stacking import stacked_angle

X, Y = np.linspace(-0.3, 1.5, 46), np.linspace(-1.1, 1.1, 56)


def ridge(angle):
    along = X[:, None] * math.cos(angle) + Y * math.sin(angle)
    across = (Y * math.cos(angle) - X[:, None] * math.sin(angle)) / 0.1
    return xr.DataArray(across * np.exp(-(across**2) / 2 - along / 2), {"x": X, "y": Y})


def noisy(field, noise, seed):
    draws = np.random.default_rng(seed).normal(0, noise, (6, *field.shape))
    return field + xr.DataArray(draws, dims=("replica", "x", "y"))


@pytest.mark.parametrize(("angle", "hint"), [(0.46, 0.46), (0.46, 0.52), (-0.3, -0.25)])
def test_the_angle_is_the_ridges_and_not_the_hints(angle, hint):
    # A tenth of the step between the angles tried.
    assert stacked_angle(ridge(angle), hint, 0.1)[0] == pytest.approx(angle, abs=1e-3)


def test_the_standard_error_is_the_scatter_of_repeats():
    found = [stacked_angle(noisy(ridge(0.46), 0.15, seed), 0.5, 0.1) for seed in range(30)]
    stated = math.sqrt(np.mean([jackknife_error(left_out) ** 2 for _, left_out in found]))
    # Thirty repeats fix a scatter to 13%.
    assert stated == pytest.approx(np.std([angle for angle, _ in found], ddof=1), rel=0.35)


def test_noise_or_a_ridge_out_of_the_window_has_no_angle():
    assert not any(stacked_angle(noisy(0 * ridge(0), 1, seed), 0.46, 0.1) for seed in range(10))
    assert stacked_angle(ridge(3.0), 3.0, 0.1) is None
