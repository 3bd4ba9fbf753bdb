"""Each force's limit on the step, against real runs on either side of it."""

import math
import re
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import boids
from boids.lattice import stable_lattice
from boids.stability import longest_step


@dataclass(frozen=True)
class Linear(boids.CustomForce):
    stiffness: float = 0.0
    drag: float = 0.0

    def accelerations(self, positions, velocities, time):
        return -self.stiffness * positions - self.drag * velocities


def stirred(positions, *forces, box=None, speed=1e-9):
    velocities = np.random.default_rng(0).normal(0, speed, np.shape(positions))
    return boids.Simulation(positions, velocities, forces=forces, box=box, dt=1)


def crystal(cells, *forces):
    lattice = stable_lattice(len(cells))
    pressure = boids.Pressure(strength=1, support=lattice.support)
    return stirred(lattice.sites(cells), pressure, *forces, box=lattice.cell * cells)


def aligning(box=(10, 10), speed=1e-9, **options):
    force = boids.Alignment(strength=1, screening=0.5, softening=1, **options)
    return stirred(boids.starts.random(200, (10, 10)), force, box=box, speed=speed)


def screened(strength):
    return boids.Attraction(strength=strength, screening=0.5, softening=1)


CASES = {
    "Pressure in 2-D": lambda: crystal((20, 12)),
    "Pressure in 3-D": lambda: crystal((6, 6, 6)),
    "Pressure and Alignment": lambda: crystal(
        (20, 12), boids.Alignment(strength=0.005, screening=0.5, softening=1)
    ),
    "Alignment in a box": aligning,
    "Alignment in the open": lambda: aligning(box=None),
    "Alignment at a fixed density": lambda: aligning(density=0.5),
    "Attraction in a clump": lambda: stirred(boids.starts.blob(30, (0, 0), 1e-9), screened(1)),
    "Attraction that repels": lambda: stirred(
        stable_lattice(2).sites((20, 12)) / 2, screened(-1), box=stable_lattice(2).cell * (10, 6)
    ),
}


def limit_of(simulation):
    return longest_step(simulation._field.rates())[0]


def growth(simulation, steps):
    start = np.abs(simulation.velocities).max()
    try:
        simulation.run(steps)
    except FloatingPointError:
        return math.inf
    return np.abs(simulation.velocities).max() / start


@pytest.mark.parametrize("case", CASES)
@pytest.mark.usefixtures("either_driver")
def test_a_run_is_quiet_just_under_the_limit_and_warned_of_and_unstable_just_over_it(case):
    start = CASES[case]()
    limit = limit_of(start)
    with warnings.catch_warnings(action="error"):
        # The repelling lattice shears by itself, and gains a factor of 200 at any step.
        assert growth(start.updated(dt=0.95 * limit), 80) < 400
    with pytest.warns(RuntimeWarning, match=f"dt = .* too long for .*{case.split()[0]}") as seen:
        assert growth(start.updated(dt=1.15 * limit), 80) > 1000
    assert len(seen) == 1


def test_a_run_that_blows_up_raises_and_the_advised_step_does():
    simulation = aligning(speed=1).updated(dt=0.1)
    with pytest.warns(RuntimeWarning), pytest.raises(FloatingPointError, match=r"dt = 0\.1 ") as e:
        simulation.run(100)
    with pytest.raises(FloatingPointError, match="blew up"):
        simulation.run(1)
    advised = float(re.search(r"Use dt = (\S+)", str(e.value))[1])
    assert growth(aligning(speed=1).updated(dt=advised), 100) < 1


@pytest.mark.parametrize(("force", "limit"), [(Linear(stiffness=4), 1), (Linear(drag=4), 0.25)])
def test_a_custom_force_is_watched(force, limit):
    start = stirred(boids.starts.random(20, (1, 1)), force, speed=1)
    with warnings.catch_warnings(action="error"):
        start.updated(dt=0.98 * limit).run(300)
    with pytest.warns(RuntimeWarning, match="Linear"), pytest.raises(FloatingPointError):
        start.updated(dt=1.05 * limit).run(300)


def test_growth_that_a_force_asks_for_is_no_blow_up():
    simulation = stirred([[1, 1]], Linear(drag=-1), speed=1).updated(dt=0.1)
    with warnings.catch_warnings(action="error"):
        assert 1e12 < growth(simulation, 300) < math.inf


@pytest.mark.parametrize(("strength", "speed"), [(0.01, 1), (1e4, 1)], ids=["stride", "curvature"])
def test_an_obstacle_keeps_an_agents_energy_only_under_its_limit(strength, speed):
    positions = np.column_stack([np.linspace(-14, -8, 50), np.zeros(50)])
    obstacle = boids.Obstacle(strength=strength, radius=1, position=(0, 0))
    start = boids.Simulation(positions, [[speed, 0]] * 50, forces=[obstacle], dt=1)

    def error(share):
        simulation = start.updated(dt=share * limit_of(start))
        simulation.run(int(30 / simulation.dt))
        energy_change = (simulation.velocities[:, 0] ** 2 - speed**2) / 2
        return np.abs(energy_change).max() / min(strength, speed**2 / 2)

    with warnings.catch_warnings(action="error"):
        assert error(0.4) < 0.05
    with pytest.warns(RuntimeWarning, match="Obstacle"):
        assert error(1.2) > 0.5


@pytest.mark.usefixtures("either_driver")
def test_a_pursuer_that_leaps_over_agents_is_warned_of():
    pursuer = boids.Pursuer(strength=0.1, radius=1, position=(9, 9), speed=30)
    with pytest.warns(RuntimeWarning, match=r"Pursuer: the limit at step 0 is about 0\.0667"):
        stirred([[0, 0]], pursuer).updated(dt=0.1).run(1)


def test_a_flock_that_is_compressed_later_is_warned_of_then():
    forces = boids.Pressure(strength=1, support=3), Linear(stiffness=0.3, drag=0.1)
    simulation = stirred(boids.starts.blob(300, (0, 0), 30), *forces).updated(dt=1.5)
    with pytest.warns(RuntimeWarning, match="Pressure: the limit at step [1-9]"):
        simulation.run(100)


@pytest.mark.parametrize("box", [(30, 30), (9, 9, 9)])
def test_relaxing_a_start_gives_no_alarm(box):
    with warnings.catch_warnings(action="error"):
        assert len(boids.starts.relaxed(800, box)) == 800


def test_a_blow_up_is_seen_across_updates():
    def run_in_pieces(simulation):
        for piece in range(100):
            simulation = simulation.updated(mass=1 + piece)
            simulation.run(1)

    with pytest.warns(RuntimeWarning), pytest.raises(FloatingPointError, match="blew up"):
        run_in_pieces(aligning(speed=1).updated(dt=0.1))


def test_a_blow_up_that_no_force_foresaw_raises():
    class CubicDrag(boids.CustomForce):
        def accelerations(self, positions, velocities, time):
            return -(velocities**3)

    with pytest.raises(FloatingPointError, match=r"blew up .* dt = 1 "):
        boids.Simulation([[0, 0]], [[3, 0]], forces=[CubicDrag()], dt=1).run(4)


def test_a_push_from_rest_at_the_origin_is_no_blow_up():
    obstacle = boids.Obstacle(strength=1, radius=1, position=(-3.5, 0), velocity=(3, 0))
    simulation = boids.Simulation([[0, 0]], [[0, 0]], forces=[obstacle], dt=1)
    with pytest.warns(RuntimeWarning, match="Obstacle"):
        simulation.run(20)
    assert 0 < np.abs(simulation.velocities).max() < 3
