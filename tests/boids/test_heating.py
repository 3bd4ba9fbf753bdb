"""A flock that nothing drives keeps its energy, or says that it has not."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import boids
import bridge
from boids import Arena, Ball, Plane

PRESSURE = boids.Pressure(strength=1, support=1)
CORNERS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
TANKS = {
    "arena": [Arena(centre=(0, 0), radius=5)],
    "planes": [Plane(point=-4.5 * normal, normal=normal) for normal in CORNERS],
    "ball": [Arena(centre=(0, 0), radius=5.5), Ball(centre=(0, 0), radius=2.3)],
}


def energy(simulation):
    q = pdist(simulation.positions).clip(max=1)
    potential = simulation.mass * 9 / math.pi * ((1 - q) ** 6 * (1 + 6 * q + 35 * q**2 / 3)).sum()
    return potential + np.square(simulation.velocities).sum() / 2


def at_rest(walls, count, dt):
    points = np.random.default_rng(0).uniform(-6, 6, (4 * count, 2))
    points = points[np.all([wall.allows(points) for wall in walls], axis=0)][:count]
    return boids.Simulation(
        points, 0 * points, forces=[PRESSURE], walls=walls, dt=dt, mass=300 / count
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [300, pytest.param(420, marks=pytest.mark.slow)])
@pytest.mark.parametrize("tank", TANKS)
@pytest.mark.slow
def test_bounces_hardly_heat_a_flock(tank, count):
    first = energy(simulation := at_rest(TANKS[tank], count, dt=0.025))
    simulation.run(16_000)
    assert energy(simulation) == pytest.approx(first, rel=0.15)  # a mirror at the end gives 1.9


@pytest.mark.usefixtures("either_driver")
@pytest.mark.slow
def test_a_flock_that_its_steps_heat_says_so():
    first = energy(simulation := at_rest(TANKS["arena"], 300, dt=0.07))
    with pytest.warns(RuntimeWarning, match="has heated the flock. Use dt = 0.035"):
        simulation.run(8000)
    assert energy(simulation) > 1.2 * first


@pytest.mark.filterwarnings("error")
def test_the_derived_step_of_an_undamped_random_start_is_safe():
    flock = {"density": 4, "speed": 0.1, "sound_speed": 2, "attraction": 0, "alignment": 0}
    agents = {"count": 300, "box": (8.86, 8.86), "start": "random", "duration": 400}
    changes = {"flock": flock | {"relaxation_time": math.inf}, "obstacle.strength": 0}
    plan = bridge.plan_simulation(bridge.Scenario().updated(changes | {"agents": agents}))
    speeds = []
    for finer in (1, 2):
        simulation = bridge.launch(plan).updated(dt=plan.dt / finer)
        simulation.run(plan.steps * finer)
        speeds.append(np.linalg.norm(simulation.velocities, axis=1).mean())
    assert speeds[0] == pytest.approx(speeds[1], rel=0.1)  # 300 speeds scatter by 4% in the mean


@pytest.mark.parametrize(("dt", "warned"), [(1, 1), (0.1, 0)])
@pytest.mark.usefixtures("either_driver")
def test_a_rule_s_step_over_a_small_obstacle_gets_one_warning(dt, warned, recwarn):
    hill = boids.Obstacle(strength=5, radius=0.1, position=(3, 0))
    flock = boids.Simulation([[0, 0]], [[1, 0]], rule=boids.Vicsek(speed=1), forces=[hill], dt=dt)
    flock.run(2)
    flock.run(2)
    assert sum("leap over it. Use dt = 0.1 " in str(each.message) for each in recwarn) == warned
