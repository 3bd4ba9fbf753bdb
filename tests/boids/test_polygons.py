"""Polygons, against matplotlib's test of a point and against mirrors one by one."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.path import Path

import boids
from tests.boids.test_heating import energy
from tests.boids.test_hunts import L_TANK, in_tank

slow = pytest.mark.slow


def star(seed, corners, centre=(0, 0)):
    """Its angles are at random, so some of its spikes and notches are very sharp."""
    rng = np.random.default_rng(seed)
    angles = (np.arange(corners) + rng.beta(0.3, 0.3, corners).clip(1e-4, 1 - 1e-4)) / corners
    places = rng.uniform(1, 10, corners) * np.exp(1j * math.tau * angles)
    return np.column_stack([places.real, places.imag])[:: rng.choice([1, -1])] + centre


def is_free(wall, points):
    return Path(wall.points).contains_points(points[:, :2]) == (wall.keep == "inside")


def gas(walls, positions, headings, speed):
    """Agents that fly straight. It has the types of `in_tank`, and so needs no compiling."""
    run = in_tank(1)
    rule = replace(run.rule, speed=speed, noise=0, turning_rate=0)
    idle = replace(run.forces[0], strength=0, catch_radius=1e-99, position=positions[0])
    idle = replace(idle, speed=1e-9, target="centre", handling_time=1e99)
    return run.updated(
        positions=positions, velocities=headings, rule=rule, walls=walls, forces=[idle], dt=1
    )


def mirrored(corners, place, move):
    """Every edge is tried at every bounce."""
    starts = corners @ [1, 1j]
    edges, last = np.roll(starts, -1) - starts, -1
    while True:
        across = (move.conjugate() * edges).imag
        times = ((starts - place).conj() * edges).imag / across
        along = ((starts - place).conj() * move).imag / across
        times[(times <= 0) | (along < 0) | (along > 1) | (np.arange(len(edges)) == last)] = np.inf
        if times[last := times.argmin()] > 1:
            return place + move
        place = place + times[last] * move
        move = (1 - times[last]) * move.conjugate() * edges[last] / edges[last].conjugate()


@given(st.integers(0, 999), st.integers(5, 300), st.sampled_from(["inside", "outside"]))
def test_a_polygon_allows_what_matplotlib_finds_on_its_free_side(seed, corners, keep):
    wall = boids.Polygon(points=star(seed, corners, (3, -200)), keep=keep)
    points = np.random.default_rng(seed).normal((3, -200), 7, (2000, 2))
    np.testing.assert_array_equal(wall.allows(points), is_free(wall, points))
    assert wall.allows(wall.points).all()
    assert wall.allows((np.roll(wall.points, 1, axis=0) + wall.points) / 2).all()


@given(
    st.integers(0, 999),
    st.integers(5, 40),
    st.sampled_from(["inside", "outside"]),
    st.floats(0.1, 15),
)
def test_a_step_is_a_ray_between_mirrors(seed, corners, keep, speed):
    wall = boids.Polygon(points=star(seed, corners), keep=keep)
    places, headings = np.random.default_rng(seed).normal(0, 4, (2, 60, 2))
    free = is_free(wall, places)
    run = gas([wall], places[free], headings[free], speed)
    rays = zip(run.positions @ [1, 1j], run.velocities @ [1, 1j], strict=True)
    expected = np.array([mirrored(np.array(wall.points), *ray) for ray in rays])
    run.run(1)
    # Hundreds of bounces in a sharp spike magnify the rounding.
    np.testing.assert_allclose(run.positions @ [1, 1j], expected[run.ids], atol=1e-7)
    np.testing.assert_allclose(np.hypot(*run.velocities.T), speed)


@pytest.mark.parametrize(
    ("seed", "steps"), [(0, 2000), *(pytest.param(n, 100_000, marks=slow) for n in range(1, 7))]
)
def test_nobody_gets_out_or_stuck_or_through_a_thin_wall(seed, steps):
    tank = boids.Polygon(points=star(seed, 12 * 2 ** (seed % 4)))
    fence = boids.Polygon(points=[(0, -11), (1e-6, -11), (1e-6, 11), (0, 11)], keep="outside")
    places = np.random.default_rng(seed).uniform(-10, 10, (150, 2))
    places = places[is_free(tank, places)]
    headings = np.array(tank.points)[np.arange(len(places)) % len(tank.points)] - places
    run = gas([tank, fence], places, headings, speed=(3, 0.3)[seed % 2])  # aimed right at corners
    for _ in range(50):
        before = run.positions
        run.run(steps // 50)
        assert is_free(tank, run.positions).all()
        np.testing.assert_array_equal(run.positions[:, 0] > 0, places[run.ids, 0] > 0)
        assert (run.positions != before[-len(run.ids) :]).any(axis=1).all()
    assert len(run.ids) >= len(places) - 1


def test_an_obstacle_repeats_in_a_periodic_box_also_where_it_touches_its_image():
    bank = boids.Polygon(points=[(0, 0), (20, 0), (20, 2), (10, 5), (0, 2)], keep="outside")
    places = boids.starts.random(60, (20, 9))
    places = places[is_free(bank, places)]
    run = gas([bank], places, places - 5, speed=7).updated(box=(20, 9))
    for _ in range(100):
        run.run(3)
        assert is_free(bank, run.positions).all()
    # The second agent meets the very place where the bank and its image abut.
    pair = gas([bank], np.array([[19.5, 8], [19, 8]]), np.ones((2, 2)), 3 * 2**0.5)
    pair = pair.updated(box=(20, 9), forces=[replace(pair.forces[0], position=(9, 7))])
    pair.run(1)
    np.testing.assert_allclose([pair.positions[0, 0], *pair.positions[:, 1]], [2.5, 7, 7])


@slow
@pytest.mark.parametrize("count", [300, 500])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_under_forces_a_polygon_holds_the_flock_and_hardly_heats_it(count, dimensions):
    tank = boids.Polygon(points=np.multiply(L_TANK.points, (count / 300) ** 0.5 / 2.7))
    planes = [boids.Plane(point=(0, 0, z), normal=(0, 0, n)) for z, n in ((0, 1), (2, -1))]
    places = boids.starts.random(9 * count, (15, 15, 2)[:dimensions])
    places = places[is_free(tank, places)][:count]
    walls, forces = [tank, *planes[: 2 * (dimensions - 2)]], [boids.Pressure(strength=1, support=1)]
    run = boids.Simulation(places, 0 * places, forces=forces, walls=walls, dt=0.025)
    first = energy(run)
    run.run(16_000)
    assert is_free(tank, run.positions).all()
    assert dimensions == 3 or energy(run) / first == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (
            [(0, 0), (1, 1), (1, 0), (0, 1)],
            r"edge 0, from \(0.0, 0.0\) to \(1.0, 1.0\), meets edge 2",
        ),
        ([(0, 0), (4, 0), (4, 4), (2, 0), (0, 4)], "edge 0, .* meets edge [23]"),
        ([(0, 0), (1, 0), (2, 0)], "cross themselves"),
        ([(0, 0), (1, 0), (0, 0)], "3 to 10,000 different corners, not 2"),
        ([(0, 0, 0), (1, 0, 0), (0, 1, 0)], "an x and a y"),
        ([(0, 0), (1, 0), (0, math.nan)], "finite"),
        (np.zeros((10_002, 2)), "10,000 at most"),
    ],
)
def test_a_bad_outline_is_refused_with_its_cause(points, message):
    with pytest.raises(ValueError, match=message):
        boids.Polygon(points=points)


def test_ten_thousand_corners_and_a_ring_that_ends_where_it_began_are_accepted():
    corners = star(0, 10_000)
    wall = boids.Polygon(points=[*corners, corners[0]])
    assert wall.allows([[0, 0], [10, 10]]).tolist() == [True, False]
    assert "9,993 more" in repr(wall)
    corners[[7000, 7001]] = corners[[7001, 7000]]
    with pytest.raises(ValueError, match=r"edge 699\d"):
        boids.Polygon(points=corners)


def test_an_l_of_planes_is_not_taken_for_a_square_in_silence():
    planes = [boids.Plane(point=(x, 0), normal=(-1, 0)) for x in (12, 30)]
    with pytest.warns(UserWarning, match="use a Polygon"):
        boids.Simulation([[1, 1]], [[1, 1]], walls=planes, dt=1, rule=boids.Vicsek(speed=1))


TRIANGLE = [((0, 0), (1, 0)), ((0, 0), (0, 1)), ((30, 0), (-1, -1))]


@pytest.mark.parametrize("walls", [[L_TANK], [boids.Plane(point=p, normal=n) for p, n in TRIANGLE]])
def test_a_picture_shows_the_whole_tank(walls):
    axes = boids.Simulation([[1, 1]], [[1, 1]], walls=walls, dt=1, rule=boids.Vicsek(speed=1)).plot(
        Figure().add_subplot()
    )
    np.testing.assert_allclose([axes.get_xlim(), axes.get_ylim()], [[-0.75, 30.75]] * 2)
