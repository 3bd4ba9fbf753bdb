import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from continuum import Flock, Obstacle, steady_wake
from continuum.bessel_series import bessel_series_wake
from tests.continuum.undamped import undamped_wake

FLOCK, OBSTACLE, UNDAMPED = Flock(), Obstacle(), Flock(alignment=0, attraction=0)
X, Y = np.array([-0.9, -0.1, 0, 0.07, 0.5, 1.2]), np.array([-0.65, -0.2, 0, 0.05, 0.3, 0.55])
AGREEMENT = 1e-6  # of the peak, which is what steady_wake promises
VELOCITIES = {
    "static": (0, 0),
    "sonic": (15, 0),
    "subsonic": (22, 0),
    "oblique": (10, 12),
    "overtaking": (60, 0),
    "overtaking obliquely": (50, -20),
    "sideways": (30, 25),
    "slowly sideways": (30, -8),
    "nearly sideways": (30 - 1e-6, 20),
    "with the flock": (30, 0),
    "one ridge along x": (18, 15),
}


def series(flock=FLOCK, obstacle=OBSTACLE, x=X, y=Y, tolerance=1e-8):
    wake = bessel_series_wake(flock, obstacle, x, y, tolerance=tolerance)
    return wake.density_contrast.transpose("x", "y").to_numpy()


def steady(flock, obstacle):
    return steady_wake(flock, obstacle, X, Y).density_contrast.to_numpy()


def error(computed, exact):
    return abs(computed - exact).max() / abs(exact).max()


@pytest.mark.parametrize("motion", VELOCITIES)
@pytest.mark.parametrize(
    "flock",
    [FLOCK, Flock(alignment=0.001, attraction=0.1), Flock(alignment=0)],
    ids=["paper", "weak alignment", "no alignment"],
)
@pytest.mark.mostly_slow
def test_the_two_methods_agree(flock, motion):
    obstacle = Obstacle(velocity=VELOCITIES[motion])
    assert error(series(flock, obstacle), steady(flock, obstacle)) < AGREEMENT


@given(
    psi=st.floats(-np.pi, np.pi),
    speed=st.floats(3, 60),
    alignment=st.floats(0.001, 5),
    attraction=st.floats(0, 0.2),
    radius=st.floats(0.1, 0.5),
)
@pytest.mark.slow
def test_they_agree_at_any_angle(psi, speed, alignment, attraction, radius):
    flock = Flock(alignment=alignment, attraction=attraction)
    velocity = (flock.speed - speed * np.cos(psi), speed * np.sin(psi))
    obstacle = Obstacle(strength=3, radius=radius, velocity=velocity)
    assert error(series(flock, obstacle), steady(flock, obstacle)) < AGREEMENT


@pytest.mark.parametrize(("length", "time"), [(1e-3, 1e2), (1e4, 1e-2)])
def test_they_agree_in_other_units_with_attraction_near_its_limit(length, time):
    def case(length, time):
        speed = length / time
        flock = Flock(
            density=0.8 / length**2,
            speed=30 * speed,
            sound_speed=15 * speed,
            attraction=2200 * speed**2,  # the flock is unstable from 2238
            attraction_screening=10 / length,
            alignment=0.5 / (time * length**2),
            alignment_screening=0.5 / length,
        )
        return flock, Obstacle(strength=speed**2, radius=0.1 * length, velocity=(0, 9 * speed))

    scaled = series(*case(length, time), X * length, Y * length)
    assert error(scaled, steady(*case(1, 1))) < AGREEMENT


def test_the_wake_moves_with_the_obstacles_position():
    moved = series(obstacle=Obstacle(position=(300, -7)), x=X + 300, y=Y - 7)
    assert error(moved, steady(FLOCK, OBSTACLE)) < AGREEMENT


def test_a_slightly_wrong_flock_is_rejected():
    assert error(series(Flock(alignment=0.501)), steady(FLOCK, OBSTACLE)) > 10 * AGREEMENT


@pytest.mark.parametrize("velocity", [*VELOCITIES.values(), (29.999, 15)], ids=str)
def test_undamped_waves_run_downstream_as_in_the_exact_solution(velocity):
    obstacle = Obstacle(velocity=velocity)
    assert error(series(UNDAMPED, obstacle), undamped_wake(UNDAMPED, obstacle, X, Y)) < 1e-8


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8, 1e-11])
def test_the_tolerance_is_met_far_downstream(tolerance):
    x, y = [0, 10], [0, 4.93, 5.07]
    exact = undamped_wake(UNDAMPED, OBSTACLE, x, y)
    assert error(series(UNDAMPED, x=x, y=y, tolerance=tolerance), exact) < tolerance


def test_an_empty_grid_and_a_harmless_obstacle():
    assert series(x=[]).shape == (0, len(Y))
    assert not series(obstacle=Obstacle(strength=0)).any()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"flock": Flock(relaxation_time=0.01)}, "relaxation_time must be 0"),
        ({"flock": Flock(attraction=1)}, "unstable"),
        ({"flock": UNDAMPED, "obstacle": Obstacle(velocity=(30, 15))}, "without alignment"),
        ({"obstacle": Obstacle(velocity=(0, 0, 1))}, "z component"),
        ({"obstacle": Obstacle(position=(0, 0, 1))}, "z component"),
        ({"x": [101]}, "1,000 radii"),
        ({"y": [np.inf]}, "y must"),
        *(({"tolerance": value}, "tolerance must") for value in (0, 1e-15, 1, np.nan)),
    ],
)
def test_refusals_give_the_reason(arguments, reason):
    with pytest.raises(ValueError, match=reason):
        series(**arguments)
