import math

import numpy as np
import pytest

import continuum
from tests.bridge.stand_in import compare


def wake(flock):
    x, y = np.linspace(-0.4, 2.2, 53), np.linspace(-1.5, 1.5, 61)
    return continuum.steady_wake(flock, continuum.Obstacle(), x, y)


@pytest.fixture(scope="module")
def theory():
    return wake(continuum.Flock())


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_errors_are_relative_to_the_theory(theory, unit):
    measured = theory.assign(
        density_contrast=1.03 * theory.density_contrast,
        velocity_change=0.8 * theory.velocity_change,
    )
    comparison = compare(unit * measured, unit * theory, 0.05)
    assert (comparison.error, comparison.velocity_error) == pytest.approx((0.03, 0.2))
    assert comparison.passed
    assert not compare(measured, theory, 0.029).passed


def test_the_norm_is_l2(theory):
    measured = theory.copy(deep=True)
    measured.density_contrast[3, 4] += 0.5 * np.linalg.norm(theory.density_contrast)
    assert compare(measured, theory, 0.05).error == pytest.approx(0.5)


def test_a_wrong_sound_speed_is_rejected(theory):
    assert not compare(theory, wake(continuum.Flock(sound_speed=15 * 1.05)), 0.05).passed


@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_one_value_that_is_not_finite_fails(theory, value):
    spoiled = theory.copy(deep=True)
    spoiled.density_contrast[0, 0] = value
    assert not compare(spoiled, theory, 1e9).passed
    assert not compare(theory, spoiled, 1e9).passed


def test_two_empty_fields_do_not_pass(theory):
    assert not compare(0 * theory, 0 * theory, 0.05).passed


def test_different_grids_are_refused(theory):
    with pytest.raises(ValueError, match="same grid"):
        compare(theory.isel(x=slice(1, None)), theory, 0.05)
