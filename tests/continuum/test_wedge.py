import numpy as np
import pytest

from continuum import Flock, Obstacle, ridge_height, ridge_width, steady_wake, wedge_angles


@pytest.mark.parametrize("velocity", [(0, 0), (4, -15), (45, 10), (25, 30), (60, 0)])
def test_the_wake_changes_sign_along_the_wedge(velocity):
    flock, obstacle = Flock(alignment=0, attraction=0), Obstacle(velocity=velocity)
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
