"""Walls against exact billiards, and nobody inside one after long runs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import boids
from boids import Arena, Ball, Inlet, Plane
from tests.boids import direct
from tests.boids.direct_rules import shortest, unit

slow = pytest.mark.slow
BLIND = boids.Vicsek(speed=1, radius=1e-9)  # with which agents fly straight
steppers = pytest.mark.parametrize("rule", [BLIND, None], ids=["rule", "forces"])


def flown(positions, headings, walls, rule, dt, steps=1, box=None):
    velocities = unit(np.array(headings, float))
    simulation = boids.Simulation(positions, velocities, rule=rule, walls=walls, dt=dt, box=box)
    simulation.run(steps)
    return simulation.positions, simulation.velocities


def depth(wall, points, box):
    """How far the deepest point is inside the wall."""
    if isinstance(wall, Plane):
        return -((points - wall.point) @ wall.normal).min()
    if isinstance(wall, Ball):
        return wall.radius - np.linalg.norm(shortest(points - wall.centre, box), axis=1).min()
    if isinstance(wall, Arena):
        return np.linalg.norm(points - wall.centre, axis=1).max() - wall.radius
    return 0


@steppers
@pytest.mark.parametrize("dimensions", [2, pytest.param(3, marks=slow)])
@given(dt=st.floats(0.01, 20), seed=st.integers(0, 1000))
@pytest.mark.usefixtures("either_driver")
def test_a_turned_room_folds_straight_paths(rule, dimensions, dt, seed):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(dimensions, dimensions)))[0]
    walls = [Plane(point=0 * n, normal=3 * n) for n in axes]
    walls += [Plane(point=n, normal=-n) for n in axes]
    start, headings = rng.random((20, dimensions)), unit(rng.normal(size=(20, dimensions)))
    positions, velocities = flown(start @ axes, headings @ axes, walls, rule, dt, steps=3)
    unfolded = (start + 3 * dt * headings) % 2
    np.testing.assert_allclose(positions @ axes.T, 1 - abs(1 - unfolded), atol=1e-12)
    np.testing.assert_allclose(velocities @ axes.T, np.sign(1 - unfolded) * headings, atol=1e-12)


@steppers
@pytest.mark.parametrize("steps", [1, 7, 100])
@pytest.mark.usefixtures("either_driver")
def test_a_path_in_an_arena_closes_after_a_square(rule, steps):
    start, arena = [[3.5, 4.5]], Arena(centre=(3, 4), radius=1)
    positions, velocities = flown(start, [[-1, 1]], [arena], rule, 4 * math.sqrt(2) / steps, steps)
    np.testing.assert_allclose([*positions, *velocities], [*start, unit([-1, 1])], atol=1e-12)


@steppers
@pytest.mark.parametrize(("centre", "box"), [(5, None), (5, (40, 9)), (45, (40, 9)), (0, (40, 9))])
@pytest.mark.usefixtures("either_driver")
def test_a_step_longer_than_a_ball_is_wide_still_hits_it(rule, centre, box):
    ball, aside = Ball(centre=(centre, 0), radius=0.5), math.sqrt(0.125)  # hit at 45 degrees
    positions, velocities = flown([[centre - 3, aside]], [[1, 0]], [ball], rule, 6, box=box)
    misses = shortest(positions - (centre - aside, 3 + 2 * aside), box)
    np.testing.assert_allclose([*misses, *velocities], [(0, 0), (0, 1)], atol=1e-12)


@steppers
@pytest.mark.usefixtures("either_driver")
def test_a_lone_plane_in_a_box_has_a_back(rule):
    walls = [Plane(point=(0, 2), normal=(0, 1))]
    positions, velocities = flown([[1, 9], [3, 3]], [[0, 1], [0, -1]], walls, rule, 3, box=(5, 10))
    np.testing.assert_allclose([*positions, *velocities], [(1, 8), (3, 4), (0, -1), (0, 1)])


@steppers
@pytest.mark.usefixtures("either_driver")
def test_agents_on_a_wall_slide_along_it_or_leave_it(rule):
    floor, arena = Plane(point=(0, 0), normal=(0, 1)), Arena(centre=(0, 0), radius=1)
    positions, _ = flown([[0, 0], [9, 0]], [[1, 0], [0, -1]], [floor], rule, 1, steps=3)
    np.testing.assert_allclose(positions, [[3, 0], [9, 3]], atol=1e-12)
    positions, _ = flown([[1, 0]], [[0, 1]], [arena], rule, 0.01, steps=100)
    np.testing.assert_allclose(positions, [[math.cos(1), math.sin(1)]], atol=1e-3)


TRAPS = {
    "sharp corner": (
        [
            Plane(point=(0, 0), normal=(0, 1)),
            Plane(point=(0, 0), normal=(0.2, -1)),
            Arena(centre=(0, 0), radius=8),
            Ball(centre=(6, 0.3), radius=0.3),
        ],
        None,
    ),
    "tunnel": (
        [
            Inlet(),
            Plane(point=(0, 0), normal=(0, 1)),
            Plane(point=(0, 4), normal=(0, -1)),
            Ball(centre=(0, 2), radius=0.4),
            Ball(centre=(5, 0.5), radius=1),
            Ball(centre=(6, 1.5), radius=1),
        ],
        (8, 4),
    ),
    "tank": (
        [
            Arena(centre=(4, 4, 4), radius=4),
            Plane(point=(4, 4, 3), normal=(1, 1, 3)),
            Ball(centre=(4, 4, 7.6), radius=0.4),
        ],
        None,
    ),
}


@pytest.mark.parametrize("steps", [400, pytest.param(100_000, marks=slow)])
@pytest.mark.parametrize("trap", ["sharp corner", "tunnel", pytest.param("tank", marks=slow)])
@pytest.mark.parametrize("stepper", ["rule", "forces"])
@pytest.mark.usefixtures("either_driver")
def test_nobody_is_ever_inside_a_wall_or_lost(stepper, trap, steps):
    (walls, box), rng = TRAPS[trap], np.random.default_rng(0)
    points = rng.random((2000, 3 if trap == "tank" else 2)) * (box or 8)
    points = points[np.all([wall.allows(points, box) for wall in walls], axis=0)][:50]
    options = {
        "rule": {"rule": boids.Vicsek(speed=1.5, radius=0.5, noise=0.3)},
        "forces": {"cruise": boids.Cruise(speed=1.5, relaxation_time=0), "noise": 0.2},
    }[stepper]
    simulation = boids.Simulation(points, 0 * points + 1, walls=walls, box=box, dt=1, **options)
    for _ in range(200):
        before = simulation.positions
        simulation.run(steps // 200)
        assert all(depth(wall, simulation.positions, box) <= 0 for wall in walls)
        assert (simulation.positions != before).any(axis=1).all()  # nor stuck
    assert simulation.positions.shape == (50, points.shape[1])
    np.testing.assert_allclose(np.linalg.norm(simulation.velocities, axis=1), 1.5, rtol=1e-9)


@steppers
@pytest.mark.parametrize("box", [(10, 6), pytest.param((10, 6, 4), marks=slow)])
@pytest.mark.parametrize("x", [0, 4, 10])
@pytest.mark.usefixtures("either_driver")
def test_an_inlet_scatters_and_straightens_those_who_cross_it_forwards(rule, box, x):
    flat = np.eye(len(box))[:2]
    start = np.array([[x - 0.3, 3], [x + 0.3, 3]]).repeat(1000, axis=0) @ flat
    start[:, 1] += np.linspace(0, 1, 2000)
    headings = np.array([[0.6, 0.8], [-0.6, 0.8]]).repeat(1000, axis=0) @ flat
    walls = [Inlet(x=x), Plane(point=(0, 1) @ flat, normal=flat[1])]
    positions, velocities = flown(start, headings, walls, rule, 1, box=box)
    np.testing.assert_allclose(positions[:1000, 0], x % 10 + 0.5)
    np.testing.assert_allclose(velocities, [*[flat[0]] * 1000, *headings[1000:]])
    np.testing.assert_allclose(positions[1000:], (start + headings)[1000:] % box)
    for axis, span in [(1, (1, 5)), (2, (0, 4))][: len(box) - 1]:
        assert stats.kstest(positions[:1000, axis], "uniform", span).pvalue > 1e-3


@pytest.mark.usefixtures("either_driver")
def test_an_inlet_leaves_each_its_own_speed():
    simulation = boids.Simulation(
        [[9, 1]] * 2, [[3, 4], [2, 0]], walls=[Inlet()], box=(10, 9), dt=1
    )
    simulation.run(1)
    np.testing.assert_allclose(simulation.velocities, [[5, 0], [2, 0]])


@pytest.mark.usefixtures("either_driver")
def test_pair_forces_find_everybody_after_bounces_and_the_inlet():
    (walls, box), rng = TRAPS["tunnel"], np.random.default_rng(1)
    points, force = rng.random((200, 2)) * box, boids.Pressure(strength=0.01, support=0.5)
    points = points[np.all([wall.allows(points, box) for wall in walls], axis=0)]
    simulation = boids.Simulation(
        points, 0 * points + 1, forces=[force], walls=walls, box=box, dt=0.02
    )
    for _ in range(20):
        simulation.run(7)
        expected = direct.pressure(force, simulation.positions, box, 1)
        np.testing.assert_allclose(simulation.accelerations(), expected, atol=1e-11)


def test_a_wall_says_which_points_it_allows():
    points = [[0, 0], [1, 0], [9.5, 0]]
    assert Ball(centre=(0, 0), radius=1).allows(points).tolist() == [False, True, True]
    assert Ball(centre=(0, 0), radius=1).allows(points, (10, 10)).tolist() == [False, True, False]
    assert Arena(centre=(0, 0), radius=1).allows(points).tolist() == [True, True, False]
    assert Plane(point=(1, 0), normal=(2, 0)).allows(points).tolist() == [False, True, True]
    assert Inlet().allows(points, (10, 10)).all()


FLOOR, PULL = (
    Plane(point=(0, 0), normal=(0, 1)),
    boids.Attraction(strength=1, screening=1, softening=1),
)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"walls": [Ball(centre=(13, 3), radius=1)]}, "agent 1 starts inside the wall Ball"),
        ({"walls": [Ball(centre=(0, 0, 0), radius=1)]}, "is 3-D, but the agents are 2-D"),
        ({"walls": FLOOR}, "must be a list of walls"),
        ({"walls": [PULL]}, "not a wall"),
        ({"forces": [FLOOR]}, "not a force"),
        ({"walls": [Plane(point=(0, 0), normal=(1, 1))]}, "tilted"),
        ({"walls": [Plane(point=(0, -1), normal=(0, 1))]}, "outside the box"),
        ({"walls": [Arena(centre=(2, 2), radius=3)]}, "does not fit in the box"),
        ({"walls": [Inlet()], "box": None}, "needs a periodic box"),
        ({"walls": [Inlet(x=11)]}, "outside the box"),
        ({"walls": [Inlet(), Inlet(x=5)]}, "one Inlet"),
        ({"walls": [Inlet(), Plane(point=(0, 0), normal=(1, 0))]}, "a way round the box"),
        ({"walls": [FLOOR], "forces": [PULL]}, "Attraction would act from the flock's images"),
    ],
)
def test_walls_that_cannot_be_right_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        boids.Simulation([[1, 1], [3, 3]], np.eye(2), **{"dt": 1, "box": (10, 10)} | options)


def test_a_plane_needs_a_direction():
    with pytest.raises(ValueError, match="normal must not be zero"):
        Plane(point=(0, 0), normal=(0, 0))
