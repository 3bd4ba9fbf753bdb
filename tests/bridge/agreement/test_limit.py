"""The extrapolation, on fields whose limit is known exactly."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from bridge.agreement.limit import extrapolate

X, Y = np.linspace(0, 1, 9), np.linspace(-4, 4, 401)
SPACINGS = (1 / 2, 1 / 3, 1 / 4)


def ridge(place):
    values = np.outer(1 + X, (Y - place) * np.exp(-((Y - place) ** 2) * 8))
    return xr.DataArray(values, {"x": X, "y": Y})


def limit_of(place, theory=2.0, speed_error=0.0):
    return extrapolate([ridge(place(h)) for h in SPACINGS], SPACINGS, ridge(theory), speed_error)


@given(st.floats(0.01, 0.3), st.floats(-0.3, 0.3))
def test_the_uncertainty_covers_the_true_gap(second, fourth):
    _, limit = limit_of(lambda h: 2 + second * h**2 * (1 + fourth * h**2))
    assert limit.clean
    assert limit.error < limit.uncertainty < limit.errors[-1] / 4


def test_the_theory_has_no_part_in_the_limit():
    (field, right), (same, wrong) = (limit_of(lambda h: 2 + h**2 / 9, at) for at in (2, 2.004))
    assert field.equals(same)
    assert (right.order, right.uncertainty) == (wrong.order, wrong.uncertainty)
    assert (right.verdict(0.005), wrong.verdict(0.005)) == ("passed", "failed")
    assert wrong.verdict(wrong.error) == "inconclusive"


def test_the_floor_is_the_change_that_a_wrong_speed_makes():
    _, limit = limit_of(lambda h: 2 * 1.001 + h**2 / 100, speed_error=0.001)
    assert limit.floor == pytest.approx(limit.error, rel=0.03)  # a stretch also widens the ridge


@pytest.mark.parametrize("order", [1, 3, 4])
def test_another_order_is_measured_and_gets_no_verdict(order):
    _, limit = limit_of(lambda h: 2 + h**order / 100)
    assert limit.order == pytest.approx(order, abs=0.01)
    assert limit.verdict(1) == limit.verdict(1e-9) == "inconclusive"


def test_noise_that_happens_to_fall_at_second_order_gets_no_verdict():
    noise = np.random.default_rng(0).normal(size=(2, len(X), len(Y)))
    runs = [ridge(2) + 0.0286 * noise[0], ridge(2), ridge(2) + 0.01 * noise[1]]
    _, limit = extrapolate(runs, SPACINGS, ridge(2))
    assert limit.order == pytest.approx(2, abs=0.1)
    assert not limit.clean


@pytest.mark.parametrize("place", [lambda h: 2, lambda h: np.nan, lambda h: 2 + 0.01 / h])
def test_runs_that_do_not_converge_get_no_verdict(place):
    assert limit_of(place)[1].verdict(1) == "inconclusive"
