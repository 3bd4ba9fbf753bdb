from dataclasses import replace
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from continuum import Flock, Obstacle, forming_wake, steady_wake
from tests.continuum.oracles import error, stacked

X, Y = np.array([-0.3, 0.0, 0.1, 0.45, 1.2]), np.array([-0.6, -0.07, 0.0, 0.2])
PROMISED = 1e-6  # of the peak, as the docstring says
LOCAL = Flock(alignment=0, attraction=0)


@pytest.mark.parametrize(
    ("flock", "velocity"),
    [
        (Flock(), (0, 0)),
        (Flock(relaxation_time=0.01, speed=10), (0, 3)),
        (Flock(alignment=0, attraction=600, attraction_screening=10), (4, -15)),
        (Flock(relaxation_time=inf), (30, 0)),  # rides along
        (Flock(), (30, 25)),  # psi = 90 degrees
        (replace(LOCAL, relaxation_time=inf, speed=10), (0, 0)),
    ],
)
@pytest.mark.mostly_slow
def test_it_tends_to_the_steady_wake(flock, velocity):
    obstacle = Obstacle(velocity=velocity)
    steady = stacked(steady_wake(flock, obstacle, X, Y, smoothing=0.05))
    early, late = (
        stacked(forming_wake(flock, obstacle, X, Y, time=time, ramp=0.01, smoothing=0.05))
        for time in (0.015, 1e4)
    )
    for wake in (steady, early, late):
        wake[1:] /= flock.sound_speed
    assert abs(early - steady).max() > 0.03 * abs(steady).max()
    assert abs(late - steady).max() < PROMISED * abs(steady).max()


@settings(max_examples=8)
@given(
    st.sampled_from([0, 0.01, inf]),
    st.tuples(st.integers(-20, 60), st.integers(-30, 30)),
    st.floats(0.005, 0.15),
    st.sampled_from([0, 0.03, 0.3]),
)
def test_the_infinite_flock_is_a_huge_box(relaxation_time, velocity, time, ramp):
    flock = Flock(relaxation_time=relaxation_time, alignment=2, alignment_screening=1)
    obstacle = Obstacle(velocity=velocity, radius=0.2)
    infinite, boxed = (
        stacked(forming_wake(flock, obstacle, X, Y, time=time, ramp=ramp, box=box))
        for box in (None, (25, 25))
    )
    assert error(infinite, boxed) < PROMISED


def test_a_string_plucked_by_a_companion_follows_dalembert():
    wake = forming_wake(LOCAL, Obstacle(velocity=(30, 0)), X, Y, time=0.03).density_contrast

    def eta(y):
        return np.exp(-(X[:, None] ** 2 + y**2) / 0.1**2) / 15**2

    exact = (eta(Y - 0.45) + eta(Y + 0.45)) / 2 - eta(Y)
    assert abs(wake - exact).max() < PROMISED / 15**2


def test_a_resonance_has_no_steady_wake_but_grows_in_proportion_to_time():
    y = np.linspace(-0.2, 0.2, 9)
    first, second = (
        forming_wake(LOCAL, Obstacle(velocity=(30, 15)), [0], y, time=time).density_contrast[0]
        for time in (0.1, 0.2)
    )
    # The wave that keeps pace gains -(cs t / 2) d(eta)/dy / cs^2.
    gain = 0.1 / (2 * 15) * 2 * y / 0.1**2 * np.exp(-((y / 0.1) ** 2))
    assert abs(second - first - gain).max() < PROMISED * gain.max()


def test_obstacles_with_different_velocities_are_seen_from_the_first():
    post, predator = Obstacle(velocity=(1, 0)), Obstacle(velocity=(6, -10), position=(-0.2, 0.5))
    both = forming_wake(Flock(), [post, predator], X, Y, time=0.04)
    centred = replace(predator, position=(0, 0))  # by then it is at (0, 0.1)
    apart = forming_wake(Flock(), post, X, Y, time=0.04)
    exact = stacked(apart) + stacked(forming_wake(Flock(), centred, X, Y - 0.1, time=0.04))
    assert error(stacked(both), exact) < PROMISED


@pytest.mark.parametrize("ramp", [0, 1])
def test_at_first_nothing_has_happened(ramp):
    assert not stacked(forming_wake(Flock(), Obstacle(), X, Y, [0], time=0, ramp=ramp)).any()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"time": -1}, "time"),
        ({"time": inf}, "time"),
        ({"time": 1e30}, "time"),
        ({"time": 1, "ramp": -1}, "ramp"),
        ({"time": 1, "box": 3}, "box"),
        ({"time": 1, "box": (3, 0)}, "box"),
        ({"time": 1, "box": (3, 3, 3)}, "2 sides"),
        ({"time": 1, "box": (1e5, 1e5)}, "smaller box"),
    ],
)
def test_bad_input_is_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        forming_wake(Flock(), Obstacle(), X, Y, **options)
