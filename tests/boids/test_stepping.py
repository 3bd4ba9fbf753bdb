import dataclasses
import math
import signal

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import boids
from boids import verlet
from boids.engine.pair_loop import colouring
from tests.boids import direct

BOX = (4.0, 3.5)
FORCES = (
    boids.Pressure(strength=1.0, support=1.2),
    boids.Attraction(strength=0.1, screening=1.0, softening=0.5),
    boids.Alignment(strength=0.3, screening=1.0, softening=0.5),
    boids.Obstacle(strength=1.0, radius=0.8, position=(1, 1), velocity=(0.7, -0.4), ramp=0.25),
)


def flock(count=24, box=BOX):
    rng = np.random.default_rng(3)
    headings = rng.normal(size=(count, len(box))) + 1
    return rng.uniform(0, box, headings.shape), headings / np.linalg.norm(headings, axis=1)[:, None]


def final_velocities(steps, relaxation_time):
    cruise = boids.Cruise(speed=1, relaxation_time=relaxation_time)
    simulation = boids.Simulation(
        *flock(), forces=FORCES, cruise=cruise, box=BOX, dt=0.5 / steps, mass=0.5
    )
    simulation.run(steps)
    return simulation.velocities


@pytest.mark.parametrize("relaxation_time", [0, 1e-5, 0.3, math.inf])
@pytest.mark.usefixtures("either_driver")
def test_the_order_in_the_time_step_is_two(relaxation_time):
    steps = np.array([20, 40, 80, 160])
    finest = final_velocities(1280, relaxation_time)
    errors = [np.linalg.norm(final_velocities(n, relaxation_time) - finest) for n in steps]
    # The next order, and the finest run's own error, each bend the fit by a few hundredths.
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("relaxation_time", [1e-3, 5e-3, 0.02, 0.3])
@pytest.mark.slow
def test_steps_follow_an_independent_integration_even_when_the_cruise_is_stiff(relaxation_time):
    pressure, attraction, alignment, obstacle = FORCES

    def rates(time, state):
        x, v = state.reshape(2, -1, 2)
        ramp = np.sin(np.pi / 2 * min(time / obstacle.ramp, 1)) ** 2
        centre = np.add(obstacle.position, np.multiply(obstacle.velocity, time))
        a = direct.pressure(pressure, x, BOX, 0.5) + direct.attraction(attraction, x, BOX, 0.5)
        a += direct.alignment(alignment, x, v, BOX, 0.5)
        a += ramp * direct.obstacle(obstacle, x, BOX, centre)
        return np.ravel([v, a + (1 - (v**2).sum(axis=1, keepdims=True)) * v / relaxation_time])

    exact = solve_ivp(rates, (0, 0.5), np.ravel(flock()), rtol=1e-6, atol=1e-8).y[:, -1]
    found = final_velocities(100, relaxation_time)
    # dt^2 is 2.5e-5 and the rates reach a few; plain splitting misses by 1e-3 when stiff.
    assert direct.relative_error(found, exact.reshape(2, -1, 2)[1]) < 2e-4


@pytest.mark.parametrize("start", [0.0, 0.1, 2.0, 50.0])
@pytest.mark.usefixtures("summed_either_way")
def test_one_agent_relaxes_to_the_cruising_speed_exactly(start):
    cruise = boids.Cruise(speed=2.0, relaxation_time=0.7)
    simulation = boids.Simulation([[0, 0]], [[0.6 * start, 0.8 * start]], cruise=cruise, dt=0.1)
    simulation.run(9)
    exact = 2 / math.sqrt(1 + (4 / start**2 - 1) * math.exp(-2 * 0.9 / 0.7)) if start else 0
    np.testing.assert_allclose(simulation.velocities, [[0.6 * exact, 0.8 * exact]], rtol=1e-13)


@pytest.mark.usefixtures("either_driver")
def test_with_no_relaxation_time_the_speed_is_held():
    np.testing.assert_allclose(np.linalg.norm(final_velocities(20, 0), axis=1), 1, rtol=1e-14)


@pytest.mark.usefixtures("summed_either_way")
def test_agents_keep_the_callers_order_and_stay_in_the_box():
    positions, velocities = flock(101)
    inert = dataclasses.replace(FORCES[0], strength=0)
    simulation = boids.Simulation(positions, velocities, forces=[inert], box=BOX, dt=0.3)
    simulation.run(50)
    np.testing.assert_array_equal(simulation.velocities, velocities)
    np.testing.assert_allclose(
        simulation.positions, (positions + 15 * velocities) % BOX, atol=1e-12
    )
    np.testing.assert_array_equal(positions, flock(101)[0])


def test_a_position_just_below_zero_comes_back_inside_the_box():
    positions = boids.Simulation([[-1e-17, 1]], [[0, 0]], box=BOX, dt=1).positions
    np.testing.assert_array_equal(positions, [[0, 1]])


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
@pytest.mark.parametrize("box", [(40.0, 33.0), (11.0, 9.0, 10.0)])
def test_neither_threads_nor_pauses_change_a_bit(box):
    obstacle = boids.Obstacle(strength=1, radius=1, position=box, velocity=[1] * len(box))

    def run(threads, *legs):
        numba.set_num_threads(threads)
        simulation = boids.Simulation(
            *flock(5003, box),
            forces=[*FORCES[:3], obstacle],
            cruise=boids.Cruise(speed=1, relaxation_time=0.5),
            box=box,
            dt=0.03,
            mass=0.2,
            noise=0.1,
        )
        for steps in legs:
            simulation.run(steps)
            simulation.accelerations()
        return simulation.positions, simulation.velocities

    threads = numba.get_num_threads()
    try:
        np.testing.assert_array_equal(run(1, 12), run(2, 5, 0, 7))
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize("box", [BOX, None])
@pytest.mark.parametrize("cruise", [None, boids.Cruise(speed=1, relaxation_time=0)])
@pytest.mark.usefixtures("summed_either_way")
def test_a_run_that_overflows_stops_and_says_so(box, cruise):
    forces = [boids.Pressure(strength=1e308, support=1.2)]
    simulation = boids.Simulation(*flock(), forces=forces, cruise=cruise, box=box, dt=1, mass=1e9)
    with pytest.raises(FloatingPointError, match="non-finite by step 1 "):
        simulation.run(1000)


@pytest.mark.filterwarnings("ignore:dt = ")
@pytest.mark.usefixtures("either_driver")
def test_an_unstable_time_step_stops_and_says_so():
    simulation = boids.Simulation(*flock(), forces=FORCES, box=BOX, dt=100)
    with pytest.raises(FloatingPointError, match="dt = 100 is probably too long"):
        simulation.run(1000)


@pytest.mark.usefixtures("summed_as_large")
def test_ctrl_c_stops_between_steps_and_the_run_goes_on_unharmed(monkeypatch):
    broken, whole = (boids.Simulation(*flock(), forces=FORCES, box=BOX, dt=0.01) for _ in range(2))
    broken.run(1)
    with monkeypatch.context() as patch:
        end_step = verlet.end_step
        patch.setattr(
            verlet, "end_step", lambda *a: (signal.raise_signal(signal.SIGINT), end_step(*a))
        )
        with pytest.raises(KeyboardInterrupt):
            broken.run(5)
    broken.run(3)
    whole.run(5)
    np.testing.assert_array_equal(broken.velocities, whole.velocities)


@pytest.mark.parametrize("layers", range(1, 24))
def test_layers_that_run_side_by_side_never_touch_and_each_runs_once(layers):
    ordered, starts = colouring(layers)
    assert (starts[0], starts[-1]) == (0, layers)
    assert sorted(ordered) == list(range(layers))
    for colour in np.split(ordered, starts[1:-1]):
        assert len(colour) == 1 or not set(colour) & set((colour + 1) % layers)
