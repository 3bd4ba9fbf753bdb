import math

import numpy as np
import pytest

import boids


@pytest.mark.parametrize("box", [None, (20, 20)])
def test_each_column_is_right_also_across_the_edge_of_a_box(box):
    positions = [[-1, 0], [1, 0], [0, 3], [0, -3]]
    velocities = [[2, 0], [0, 4], [2, 0], [0, 0]]
    obstacles = [boids.Obstacle(strength=1, radius=1, position=(x, 0)) for x in (-5, 2)]
    table = boids.observe(boids.Simulation(positions, velocities, forces=obstacles, box=box, dt=1))
    assert table.iloc[0].to_dict() == pytest.approx(
        {
            "step": 0,
            "time": 0,
            "polarisation": math.sqrt(5) / 4,
            "rotation": 0,
            "speed": 2,
            "size": math.sqrt(5),
            "nearest_neighbour": (2 + math.sqrt(10)) / 2,
            "predator_1": 4,
            "predator_2": 1,
        }
    )


@pytest.mark.parametrize("axes", [np.eye(2), np.array([[2, -1, 2], [2, 2, -1]]) / 3])
@pytest.mark.usefixtures("either_driver")
def test_rotation_is_the_share_of_the_heading_that_goes_round_the_centre(axes):
    ring = np.exp(2j * np.pi * np.arange(8) / 8) * np.tile([1, 3], 4)
    positions, velocities = (np.c_[z.real, z.imag] @ axes for z in (ring, ring * (4 - 3j)))
    table = boids.observe(boids.Simulation(positions + 7, velocities, dt=1))
    assert table.rotation.item() == pytest.approx(0.6)


def test_rows_come_at_the_start_every_so_often_and_at_the_end():
    simulation = boids.Simulation([[0, 0]], [[1, 0]], dt=0.5)
    table = boids.observe(simulation, 7, every=3)
    assert table.time.tolist() == [0, 1.5, 3, 3.5]
    assert simulation.steps == 7
    assert table.nearest_neighbour.isna().all()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_noise_gives_lone_agents_the_exact_distribution_of_speeds(dimensions):
    def simulated(noise):
        cruise, rest = boids.Cruise(speed=1, relaxation_time=0.5), np.zeros((20_000, dimensions))
        simulation = boids.Simulation(rest, rest, cruise=cruise, noise=noise, dt=0.02)
        simulation.run(200)
        return np.sort(np.linalg.norm(simulation.velocities, axis=1))

    v = np.linspace(0, 3, 3001)
    cumulative = np.cumsum(v ** (dimensions - 1) * np.exp((v**2 / 2 - v**4 / 4) / (0.5 * 0.4)))

    def distance(speeds):
        exact = np.interp(speeds, v, cumulative / cumulative[-1])
        return np.abs(exact - np.linspace(0, 1, len(speeds))).max()

    limit = 1.95 / math.sqrt(20_000)  # Kolmogorov and Smirnov's, at the 0.1% level
    assert distance(simulated(0.4)) < limit < distance(simulated(0.5))
