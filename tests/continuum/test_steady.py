import json
from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from continuum import Flock, Obstacle, steady_wake, wake_spectrum
from tests.continuum.oracles import causal_wake, equations_of_motion, error, polar_wake, stacked
from tests.continuum.undamped import undamped_wake

REFERENCES = json.loads(Path(__file__).with_name("reference_wakes.json").read_text())
X, Y = np.array([-0.3, -0.05, 0.0, 0.1, 0.45]), np.array([-0.4, -0.07, 0.0, 0.2])
PROMISED = 1e-6  # of the peak, as the docstring says
LOCAL = Flock(alignment=0, attraction=0)


def fields(flock, obstacle, x=X, y=Y, smoothing=0.0):
    return stacked(steady_wake(flock, obstacle, x, y, smoothing=smoothing))


@pytest.mark.parametrize("row", REFERENCES, ids=lambda row: row["name"])
def test_reference_values(row):
    axes = [row[name] for name in "xyz" if name in row]
    wake = steady_wake(Flock(**row["flock"]), Obstacle(**row["obstacle"]), *axes)
    exact = np.array(row["density_contrast"])
    assert abs(wake.density_contrast - exact).max() < PROMISED * abs(exact).max()


@pytest.mark.parametrize(
    ("flock", "velocity"),
    [
        (Flock(alignment=2, attraction=0), (10, 12)),
        (Flock(alignment=2, relaxation_time=0.01), (30, -25)),
        (Flock(alignment=2, relaxation_time=0.01, speed=15), (0, 0)),
        (Flock(alignment=2, relaxation_time=inf), (50, 20)),
        (
            Flock(alignment=300, alignment_screening=5, attraction=300, attraction_screening=5),
            (9, 9),
        ),
        (Flock(relaxation_time=inf, speed=10), (2, 5)),
        (replace(LOCAL, relaxation_time=inf, speed=10), (0, 0)),
    ],
)
@pytest.mark.mostly_slow
def test_against_polar_quadrature(flock, velocity):
    obstacle = Obstacle(velocity=velocity)
    assert error(fields(flock, obstacle), polar_wake(flock, obstacle, X, Y)) < PROMISED


@pytest.mark.parametrize(
    ("relaxation_time", "velocity"),
    [
        (0, (0, 0)),
        (0, (18, 15)),  # one ridge lies along x, and the flow across it is exactly sonic
        (0, (45, 10)),
        (0.01, (0, 0)),
        (0.01, (5, -30)),
        (inf, (0, 10)),
        (inf, (60, 0)),
    ],
)
@pytest.mark.mostly_slow
def test_without_alignment_waves_go_downstream(relaxation_time, velocity):
    flock, obstacle = replace(LOCAL, relaxation_time=relaxation_time), Obstacle(velocity=velocity)
    downstream = np.sign(flock.speed - velocity[0])
    computed = fields(flock, obstacle)
    assert error(computed, causal_wake(flock, obstacle, X, Y, downstream)) < PROMISED
    assert error(computed, causal_wake(flock, obstacle, X, Y, -downstream)) > 0.3


@pytest.mark.parametrize("distance", [3.0, 100.0])
def test_the_far_undamped_ridge_is_dalemberts(distance):
    offsets = np.linspace(-0.3, 0.3, 7)
    wake = steady_wake(LOCAL, Obstacle(), [distance], distance / 2 + offsets)
    gamma = 2
    u = offsets * gamma / np.hypot(1, gamma) / 0.1
    exact = np.sqrt(np.pi) * gamma / (1 + gamma**2) * u * np.exp(-(u**2)) / 15**2
    assert abs(wake.density_contrast[0] - exact).max() < PROMISED * exact.max()


def test_a_creeping_free_flock_has_potential_flow():
    # The hollow -eta/cs^2 is carried along, so div dv = -v0 d(drho/rho0)/dx, and curl dv = 0.
    flock = replace(LOCAL, relaxation_time=inf, speed=0.0015)
    y = np.array([0.05, 0.2, 3.0])
    along = fields(flock, Obstacle(), [0.0], y)[1, 0]
    exact = flock.speed / 15**2 * -np.expm1(-((y / 0.1) ** 2)) / (2 * (y / 0.1) ** 2)
    np.testing.assert_allclose(along, exact, rtol=PROMISED)  # compressibility adds Mach^2 = 1e-8


@pytest.mark.parametrize("relaxation_time", [0, 0.01, inf])
@pytest.mark.parametrize("speed", [13, 30])
def test_no_alignment_is_the_limit_of_weak_alignment(relaxation_time, speed):
    flock = Flock(
        speed=speed, relaxation_time=relaxation_time, attraction=600, attraction_screening=10
    )
    none, weak = (fields(replace(flock, alignment=w0), Obstacle()) for w0 in (0, 1e-8))
    assert error(none, weak) < PROMISED  # nu x / v0 is about 1e-8


@pytest.mark.parametrize(("limit", "near"), [(0, 1e-11), (inf, 1e7)])
def test_the_limits_of_relaxation_are_continuous(limit, near):
    exact, close = (fields(Flock(relaxation_time=tau), Obstacle()) for tau in (limit, near))
    assert error(close, exact) < PROMISED


def test_an_obstacle_that_rides_along_presses_a_hollow():
    computed = fields(Flock(attraction=0), Obstacle(velocity=(30, 0)))
    hollow = -np.exp(-(X[:, None] ** 2 + Y**2) / 0.1**2) / 15**2
    assert abs(computed[0] - hollow).max() < PROMISED / 15**2
    assert not computed[1:].any()


def test_smoothing_is_a_gaussian_convolution():
    grid = np.arange(-50, 51) * 0.02
    flock, obstacle = Flock(relaxation_time=0.01), Obstacle(velocity=(4, -15))
    blurred = gaussian_filter(fields(flock, obstacle, grid, grid), (0, 2, 2), truncate=7)
    inner = slice(20, -20)
    smooth = fields(flock, obstacle, grid[inner], grid[inner], smoothing=0.04)
    assert error(smooth, blurred[:, inner, inner]) < PROMISED


ordinary_flocks = st.builds(
    Flock,
    speed=st.floats(5, 100),
    relaxation_time=st.sampled_from([0, 0.001, 0.01, 1, inf]),
    attraction=st.sampled_from([0, 0.001, 0.1]),
    alignment=st.sampled_from([0.001, 0.5, 5]),
)
predators = st.builds(Obstacle, velocity=st.tuples(st.integers(-40, 60), st.integers(-40, 40)))


@given(ordinary_flocks, predators, st.floats(-6, 6), st.floats(-6, 6))
@pytest.mark.slow
def test_units_do_not_matter(flock, obstacle, log_length, log_time):
    length, time = 10**log_length, 10**log_time
    speed = length / time
    rescaled_flock = Flock(
        density=flock.density / length**2,
        speed=flock.speed * speed,
        sound_speed=flock.sound_speed * speed,
        relaxation_time=flock.relaxation_time * time,
        attraction=flock.attraction * speed**2,
        attraction_screening=flock.attraction_screening / length,
        alignment=flock.alignment / (length**2 * time),
        alignment_screening=flock.alignment_screening / length,
    )
    rescaled_obstacle = Obstacle(
        strength=speed**2, radius=0.1 * length, velocity=np.array(obstacle.velocity) * speed
    )
    rescaled = fields(rescaled_flock, rescaled_obstacle, X * length, Y * length)
    original = fields(flock, obstacle)
    rescaled[1:] /= speed * 15
    original[1:] /= 15
    assert abs(rescaled - original).max() < PROMISED * abs(original).max()


def test_points_may_come_in_any_order_or_not_at_all():
    wake = steady_wake(Flock(), Obstacle(), [2, 0, 2], [1.08, 0]).density_contrast
    assert wake.dims == ("x", "y")
    assert wake[0, 0] == wake[2, 0] == pytest.approx(5.999694933e-4, rel=PROMISED)
    assert steady_wake(Flock(), Obstacle(), [], [0]).velocity_change.shape == (0, 1, 2)


@pytest.mark.parametrize(
    ("flock", "velocity", "reason"),
    [
        (Flock(attraction=1), (0, 0), "unstable.*attraction"),
        (replace(LOCAL, speed=15, relaxation_time=inf), (0, 0), "sound speed"),
        (LOCAL, (30, 15), "sound speed"),
        (Flock(speed=15, relaxation_time=inf, alignment=0), (0, 0), "keeps pace"),
        (Flock(), (0, 0, 1), "z component"),
    ],
)
def test_no_steady_wake_is_refused_with_the_reason(flock, velocity, reason):
    with pytest.raises(ValueError, match=reason):
        steady_wake(flock, Obstacle(velocity=velocity), X, Y)


@pytest.mark.parametrize("y", [[np.nan], [inf], [[0.0]], 0.0, ["1"], [1j], [1e9]])
def test_bad_coordinates_are_refused(y):
    with pytest.raises(ValueError, match=r"^y must"):
        steady_wake(Flock(), Obstacle(), X, y)


def test_negative_smoothing_is_refused():
    with pytest.raises(ValueError, match="smoothing"):
        steady_wake(Flock(), Obstacle(), X, Y, smoothing=-0.01)


def test_the_wakes_of_several_obstacles_add():
    flock = Flock(relaxation_time=0.01)
    small, large = Obstacle(velocity=(4, 9)), Obstacle(velocity=(4, 9, 0), radius=0.2, strength=3)
    both = fields(flock, [small, replace(large, position=(-0.2, 0.1))])
    assert error(both, fields(flock, small) + fields(flock, large, X + 0.2, Y - 0.1)) < PROMISED


@pytest.mark.parametrize(
    ("obstacle", "reason"),
    [
        ([Obstacle(), Obstacle(velocity=(0, 1))], "no common frame"),
        ([], "at least one"),
        ([Obstacle(), None], "must be an Obstacle"),
        (Obstacle(position=(0, 0, 1)), "position has a z component"),
    ],
)
def test_bad_obstacles_are_refused(obstacle, reason):
    with pytest.raises(ValueError, match=reason):
        steady_wake(Flock(), obstacle, X, Y)


@pytest.mark.parametrize("relaxation_time", [0, 0.01, inf])
@pytest.mark.parametrize("k", [[3.0, -8.0], [0.2, 5.0, -4.0]])
def test_the_spectrum_solves_the_equations_of_motion(relaxation_time, k):
    flock, obstacle = Flock(relaxation_time=relaxation_time), Obstacle(velocity=(4, 9))
    matrix, forcing = equations_of_motion(flock, obstacle, np.array([k]))
    exact = np.linalg.solve(matrix[0], -forcing[0])[0] * np.exp(-0.3j * k[1])
    moved = replace(obstacle, position=(0, 0.3))
    assert wake_spectrum(flock, moved, k) == pytest.approx(exact, rel=1e-10, abs=0)  # rounding


@pytest.mark.parametrize("vx", [29.55, 29.9])
def test_a_slow_undamped_wave_is_exact_when_the_flow_across_is_sonic(vx):
    flock, obstacle = Flock(alignment=0, attraction=0), Obstacle(velocity=(vx, 15))
    x = np.linspace(-9, 9, 9) + 0.01
    exact = undamped_wake(flock, obstacle, x, x)
    found = steady_wake(flock, obstacle, x, x).density_contrast
    np.testing.assert_allclose(found, exact, atol=1e-6 * np.abs(exact).max())
