import numpy as np
import pytest

from continuum import (
    Flock,
    Obstacle,
    cone_directions,
    group_velocity,
    ridge_height,
    ridge_width,
    steady_wake,
    wedge_angles,
)


@pytest.mark.parametrize("relaxation_time", [0, np.inf])
@pytest.mark.parametrize("velocity", [(0, 0), (4, -15), (45, 10), (25, 30), (60, 0)])
def test_the_wake_changes_sign_along_the_wedge(velocity, relaxation_time):
    flock = Flock(alignment=0, attraction=0, relaxation_time=relaxation_time)
    obstacle = Obstacle(velocity=velocity)
    for angle in wedge_angles(flock, obstacle):
        across = angle + np.radians([-0.01, 0.01, 0.2])
        wake = steady_wake(flock, obstacle, 10 * np.cos(across), 10 * np.sin(across))
        before, after, ridge = np.diag(wake.density_contrast)
        assert before * after < 0
        assert abs(ridge) > 1e-5  # a ridge, and not the 1e-12 of noise on the upstream side


def test_a_predator_from_the_side_has_ridges_along_y():
    assert wedge_angles(Flock(), Obstacle(velocity=(30, -5))) == (np.pi / 2, -np.pi / 2)


def test_height_and_width_describe_the_exact_ridge():
    y = np.linspace(0.8, 1.2, 2001)
    profile = steady_wake(Flock(), Obstacle(), [2], y).density_contrast.to_numpy()[0]
    # The formulae take nu and c2 as constants, which costs under 1% here.
    assert ridge_height(Flock(), Obstacle(), 2) == pytest.approx(np.ptp(profile) / 2, rel=0.01)
    width = y[profile.argmax()] - y[profile.argmin()]
    assert ridge_width(Flock(), Obstacle()) == pytest.approx(width, rel=0.01)


def test_an_obstacle_that_rides_along_has_no_ridge():
    with pytest.raises(ValueError, match="no ridge"):
        ridge_width(Flock(), Obstacle(velocity=(30, 0)))


def test_with_a_finite_relaxation_time_the_far_wedge_is_the_papers():
    flock = Flock(alignment=0, attraction=0, relaxation_time=0.01)
    y = 200 * np.tan(wedge_angles(flock, Obstacle())[0] + np.radians([-0.05, 0.05]))
    trough, peak = steady_wake(flock, Obstacle(), [200], y).density_contrast[0]
    assert trough < -1e-9 < 1e-9 < peak  # the noise is 1e-12


def test_the_cone_is_where_the_group_velocity_points():
    flock, obstacle = Flock(alignment=0, attraction=0), Obstacle(velocity=(4, -15, 6))
    azimuth = np.linspace(0, 6, 7)
    k = np.stack([azimuth, np.cos(azimuth), np.sin(azimuth)], axis=1)
    rays = group_velocity(flock, k)[:, 0] - obstacle.velocity
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    np.testing.assert_allclose(cone_directions(flock, obstacle, azimuth), rays)


@pytest.mark.parametrize(
    ("relaxation_time", "velocity", "reason"), [(np.inf, (0, 0), "Mach"), (0, (30, 15), "pace")]
)
def test_a_cone_that_does_not_exist_is_refused(relaxation_time, velocity, reason):
    with pytest.raises(ValueError, match=reason):
        cone_directions(Flock(relaxation_time=relaxation_time), Obstacle(velocity=velocity), 0)
