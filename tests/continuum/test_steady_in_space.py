from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from continuum import Flock, Obstacle, forming_wake, steady_wake
from tests.continuum.oracles import causal_spatial_wake, error, spherical_wake, stacked

AXES = [np.array([-0.15, 0.0, 0.2]), np.array([-0.2, 0.0, 0.07, 0.1]), np.array([-0.1, 0.15])]
PROMISED = 1e-6  # of the peak, as the docstring says
LOCAL = Flock(alignment=0, attraction=0)


def fields(flock, obstacle, axes=AXES, smoothing=0.0):
    return stacked(steady_wake(flock, obstacle, *axes, smoothing=smoothing))


@pytest.mark.parametrize(
    ("relaxation_time", "velocity", "downstream"),
    [
        (0, (0, 0), (1.2, 0, 0)),
        (0, (60, 0), (-1.2, 0, 0)),
        (0, (0, 6, -4), (1.2, 0, 0)),
        pytest.param(0.01, (-10, -5, 8), (1.2, 0, 0), marks=pytest.mark.slow),
        pytest.param(0, (30, 4, -45), (0, 0, 1.2), marks=pytest.mark.slow),  # psi = 90 degrees
        (inf, (30, 40), (0, -1.2, 0)),  # symmetric about y
    ],
)
@pytest.mark.mostly_slow
def test_without_alignment_waves_go_downstream(relaxation_time, velocity, downstream):
    flock, obstacle = replace(LOCAL, relaxation_time=relaxation_time), Obstacle(velocity=velocity)
    exact = causal_spatial_wake(flock, obstacle, AXES, downstream)
    assert error(fields(flock, obstacle), exact) < PROMISED
    assert error(fields(replace(flock, sound_speed=15.1), obstacle), exact) > 1e-3


@pytest.mark.parametrize("velocity", [(0, 0), (2, 5, -3)])
def test_a_free_subsonic_flock_against_spherical_quadrature(velocity):
    flock = Flock(
        speed=10, relaxation_time=inf, attraction=300, attraction_screening=10, alignment=0
    )
    obstacle = Obstacle(velocity=velocity)
    assert error(fields(flock, obstacle), spherical_wake(flock, obstacle, AXES)) < PROMISED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flock", "velocity"),
    [(Flock(), (4, -15, 5)), (Flock(relaxation_time=0.01, speed=10), (0, 0))],
)
def test_the_forming_wake_tends_to_it(flock, velocity):
    obstacle = Obstacle(velocity=velocity)
    late = stacked(forming_wake(flock, obstacle, *AXES, time=30))
    assert error(late, fields(flock, obstacle)) < PROMISED


def test_a_sphere_that_rides_along_presses_a_hollow():
    computed = fields(Flock(attraction=0), Obstacle(velocity=(30, 0), position=(0, 0, 0.1)))
    x, y, z = np.meshgrid(*AXES, indexing="ij")
    hollow = -np.exp(-(x**2 + y**2 + (z - 0.1) ** 2) / 0.1**2) / 15**2
    assert abs(computed[0] - hollow).max() < PROMISED / 15**2
    assert not computed[1:].any()


def test_smoothing_is_a_gaussian_convolution():
    grid, inner = np.arange(-18, 19) * 0.025, slice(14, -14)
    blurred = gaussian_filter(fields(Flock(), Obstacle(), [grid] * 3), (0, 2, 2, 2), truncate=7)
    smooth = fields(Flock(), Obstacle(), [grid[inner]] * 3, smoothing=0.05)
    assert error(smooth, blurred[:, inner, inner, inner]) < PROMISED


def test_the_dataset_names_its_axes_even_when_one_is_empty():
    wake = steady_wake(Flock(), Obstacle(), [0], [0, 1], [])
    assert wake.velocity_change.sizes == {"x": 1, "y": 2, "z": 0, "component": 3}


@pytest.mark.parametrize(
    ("flock", "velocity", "z", "reason"),
    [
        (LOCAL, (30, 9, 12), [0], "sound speed"),
        (replace(LOCAL, relaxation_time=inf), (15, 0), [0], "sound speed"),
        (Flock(), (0, 5), [31], "300 radii"),
        (Flock(), (0, 0), [np.nan], "^z must"),
    ],
)
def test_refusals_give_the_reason(flock, velocity, z, reason):
    with pytest.raises(ValueError, match=reason):
        steady_wake(flock, Obstacle(velocity=velocity), [0], [0], z)
