import dataclasses
import math

import numpy as np
import pytest

import boids
from tests.boids import direct
from tests.boids.test_stepping import BOX, flock

HILL = {"strength": 2.0, "radius": 0.6}
HARMLESS = {"strength": 0.0, "radius": 1.0}


@dataclasses.dataclass(frozen=True)
class Spring(boids.CustomForce):
    stiffness: float
    friction: float = 0.0
    anchor: tuple = (0.0, 0.0)

    def accelerations(self, positions, velocities, time):
        return self.stiffness * (self.anchor - positions) - self.friction * velocities


@pytest.mark.usefixtures("either_driver")
def test_every_kind_of_predator_pushes_from_where_it_says_it_is():
    predators = [
        boids.Obstacle(**HILL, position=(1, 1), velocity=(3, 0)),
        boids.PathPredator(**HILL, times=[0, 1, 3], points=[(0, 0), (2, 0), (2, 8)]),
        boids.Pursuer(**HILL, position=(3, 3), speed=1),
    ]
    simulation = boids.Simulation(*flock(), forces=predators, box=BOX, dt=0.1)
    simulation.run(20)
    centres = simulation.obstacle_positions
    np.testing.assert_allclose(centres[:2], [(3, 1), (2, 0.5)], atol=1e-12)
    pushes = map(direct.obstacle, predators, [simulation.positions] * 3, [BOX] * 3, centres)
    assert direct.relative_error(simulation.accelerations(), sum(pushes)) < 1e-10  # rounding


@pytest.mark.filterwarnings("ignore:dt = .* PathPredator")
@pytest.mark.usefixtures("either_driver")
def test_a_predator_waits_at_both_ends_of_its_path():
    predator = boids.PathPredator(**HILL, times=[1, 2], points=np.array([(0, 0, 1), (4, 0, 1)]))
    simulation = boids.Simulation([[9, 9, 9]], [[0, 0, 0]], forces=[predator], dt=0.5)
    seen = []
    for _ in range(6):
        simulation.run(1)
        seen.append(simulation.obstacle_positions[0, 0])
    assert seen == [0, 0, 2, 4, 4, 4]


@pytest.mark.parametrize("target", ["centre", "nearest"])
@pytest.mark.usefixtures("either_driver")
def test_pursuit_follows_bouguers_curve_to_second_order(target):
    """Prey that runs up x = 1, at half the speed of a pursuer from the origin."""

    def miss(steps):
        pursuer = boids.Pursuer(**HARMLESS, position=(0, 0), speed=2, target=target)
        simulation = boids.Simulation([[1, 0]], [[0, 1]], forces=[pursuer], dt=0.4 / steps)
        simulation.run(steps)
        x, y = simulation.obstacle_positions[0]
        return abs(y - (2 / 3 + (1 - x) ** 1.5 / 3 - math.sqrt(1 - x)))

    assert math.log2(miss(100) / miss(200)) == pytest.approx(2, abs=0.1)  # the next order


@pytest.mark.usefixtures("either_driver")
def test_a_sluggish_pursuer_gathers_speed_exponentially():
    pursuer = boids.Pursuer(**HARMLESS, position=(0, 0), speed=2, response_time=0.5)
    simulation = boids.Simulation([[9, 0]], [[0, 0]], forces=[pursuer], dt=0.25)
    simulation.run(4)
    np.testing.assert_allclose(simulation.obstacle_positions, [[1 + math.exp(-2), 0]], atol=1e-14)


@pytest.mark.parametrize(("target", "expected"), [("centre", (9.5, 5)), ("nearest", (0.5, 5))])
@pytest.mark.usefixtures("either_driver")
def test_a_pursuer_takes_the_short_way_round_a_box(target, expected):
    positions = np.array([[1.0, 5], [8, 5], [8, 5], [8, 5]])
    pursuer = boids.Pursuer(**HARMLESS, position=(0, 5), speed=1, target=target)
    simulation = boids.Simulation(positions, 0 * positions, forces=[pursuer], box=(10, 10), dt=0.1)
    simulation.run(5)
    np.testing.assert_allclose(simulation.obstacle_positions, [expected])


@pytest.mark.parametrize(
    ("times", "points", "message"),
    [
        ([], [], "at least one entry"),
        ([0, 1], [(0, 0)], "2 times but 1 points"),
        ([1, 1], [(0, 0), (1, 1)], "must increase"),
        ([0, 1], [(0, 0), (1, 1, 1)], "same number of components"),
    ],
)
def test_a_bad_path_is_refused(times, points, message):
    with pytest.raises(ValueError, match=message):
        boids.PathPredator(**HILL, times=times, points=points)


def test_a_custom_force_with_friction_is_second_order_and_sees_the_callers_order():
    positions, _ = flock()
    anchors = np.random.default_rng(0).normal(size=positions.shape)
    forces = [Spring(5, 2, anchors), boids.Pressure(strength=0, support=0.5)]
    exact = anchors + (positions - anchors) * (math.cos(2) + math.sin(2) / 2) / math.e

    def error(steps):
        simulation = boids.Simulation(positions, 0 * positions, forces=forces, dt=1 / steps)
        simulation.run(steps)
        return np.abs(simulation.positions - exact).max()

    assert math.log2(error(100) / error(200)) == pytest.approx(2, abs=0.1)  # the next order


def test_a_custom_force_that_fails_is_named_and_its_half_step_is_not_saved(tmp_path):
    @dataclasses.dataclass
    class Faulty(boids.CustomForce):
        result: object

        def accelerations(self, positions, velocities, time):
            return self.result if time else (0, 0)

    for result, error in ((1.0, ValueError), ((0, math.nan), FloatingPointError)):
        simulation = boids.Simulation(*flock(), forces=[Faulty(result)], dt=1)
        with pytest.raises(error, match=r"Faulty\.accelerations"):
            simulation.run(1)
        with pytest.raises(RuntimeError, match="half way"):
            simulation.save(tmp_path / "run.npz")
