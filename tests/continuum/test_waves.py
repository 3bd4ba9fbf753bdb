from math import inf

import numpy as np
import pytest

import continuum
from continuum import Flock, Obstacle, group_velocity, growth_rate, wave_frequencies
from tests.continuum.oracles import equations_of_motion

TIMES = [0, 0.003, 0.3, inf]


def some_wavevectors(dimensions):
    return (
        np.random.default_rng(0).normal(size=(40, dimensions)) * np.geomspace(0.1, 30, 40)[:, None]
    )


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("relaxation_time", TIMES)
def test_frequencies_are_all_the_eigenvalues_of_the_motion(relaxation_time, dimensions):
    flock, k = Flock(relaxation_time=relaxation_time, attraction=3), some_wavevectors(dimensions)
    matrix, _ = equations_of_motion(flock, Obstacle(), k)
    if relaxation_time == 0:
        matrix = np.delete(np.delete(matrix, 1, axis=1), 1, axis=2)
    exact, omega = 1j * np.linalg.eigvals(matrix), wave_frequencies(flock, k)
    assert omega.shape == exact.shape
    distances = abs(omega[:, :, None] - exact[:, None, :])
    assert max(distances.min(axis=1).max(), distances.min(axis=2).max()) < 1e-9  # rounding


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("relaxation_time", TIMES)
def test_group_velocity_is_the_slope_of_the_frequency(relaxation_time, dimensions):
    flock, k = Flock(relaxation_time=relaxation_time, attraction=3), some_wavevectors(dimensions)
    steps = 1e-6 * np.eye(dimensions)
    rises = [wave_frequencies(flock, k + h) - wave_frequencies(flock, k - h) for h in steps]
    slopes = np.stack(rises, axis=-1).real / 2e-6
    np.testing.assert_allclose(group_velocity(flock, k), slopes, atol=1e-5)  # rounding / step


@pytest.mark.parametrize("relaxation_time", [0, 1e-14])
def test_a_held_speed_sends_waves_sideways(relaxation_time):
    flock = Flock(alignment=0, attraction=0, relaxation_time=relaxation_time)
    np.testing.assert_allclose(wave_frequencies(flock, [2, 3, 4])[[0, -1]], [135, -15])
    sound = group_velocity(flock, [2, 3, 4])[[0, -1]]
    np.testing.assert_allclose(sound, [[30, 9, 12], [30, -9, -12]])


@pytest.mark.parametrize("relaxation_time", TIMES)
def test_waves_grow_within_the_unstable_band_only(relaxation_time):
    flock = Flock(attraction=50, relaxation_time=relaxation_time)
    edge = continuum.unstable_wavenumber(flock) * np.array([0.6, 0.8])
    assert (growth_rate(flock, np.outer([0.01, 0.5, 0.999], edge)) > 0).all()
    assert (growth_rate(flock, np.outer([1.001, 2, 100], edge)) < 0).all()
    assert continuum.unstable_wavenumber(Flock(attraction=0.22)) == 0


def test_the_longest_wave_is_carried_along():
    assert (group_velocity(Flock(relaxation_time=1), [0, 0]) == [30, 0]).all()


@pytest.mark.parametrize("k", [1.0, [1.0], [1, 2, 3, 4], [np.nan, 0], [1j, 0], ["1", "2"]])
def test_bad_wavevectors_are_refused(k):
    with pytest.raises(ValueError, match=r"^k must"):
        wave_frequencies(Flock(), k)
