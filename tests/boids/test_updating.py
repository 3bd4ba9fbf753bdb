import copy
import inspect
import pickle
import warnings
from dataclasses import fields, replace

import numpy as np
import pytest

import boids
from boids.stepper import Settings
from tests.boids.test_checkpoint import hunted, state

COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda run: pickle.loads(pickle.dumps(run)),
    "no change": lambda run: run.updated(),
    "the same values": lambda run: run.updated(
        positions=run.positions, forces=map(replace, run.forces), dt=run.dt, box=run.box
    ),
}


def advanced(simulation, steps):
    simulation.run(steps)
    return simulation


def test_every_argument_is_a_setting_and_an_attribute():
    names = list(inspect.signature(boids.Simulation).parameters)
    assert set(names[2:]) - {"traits"} == {field.name for field in fields(Settings)}
    assert all(hasattr(boids.Simulation, name) for name in names)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("how", COPIES)
@pytest.mark.usefixtures("either_driver")
def test_a_copy_is_independent_and_goes_on_with_the_same_bits(how, periodic):
    original = advanced(hunted(periodic=periodic), 7)
    original.notes["log"] = []
    before, twin = state(original), advanced(COPIES[how](original), 9)
    twin.notes["log"].append(1)
    np.testing.assert_array_equal(state(original), before)
    assert (original.steps, original.notes) == (7, {"log": []})
    np.testing.assert_array_equal(state(twin), state(advanced(original, 9)))
    assert twin.time == original.time


def test_a_run_in_pieces_draws_fresh_noise():
    rest = np.zeros((5000, 2))
    simulation = boids.Simulation(rest, rest, dt=0.01, noise=1)
    for _ in range(20):
        simulation = advanced(simulation.updated(positions=rest), 5)
    # 2 noise t, within three standard errors of 10,000 samples.
    assert simulation.velocities.var() == pytest.approx(2, rel=3 * np.sqrt(2 / rest.size))


def test_the_clock_and_the_predators_go_on_across_a_change_of_dt_and_a_checkpoint(tmp_path):
    first = advanced(hunted(), 10)
    later = first.updated(dt=0.01)
    np.testing.assert_array_equal(state(later), state(first))
    np.testing.assert_allclose(later.accelerations(), first.accelerations(), atol=1e-12)
    advanced(later, 5).save(tmp_path / "run")
    loaded = advanced(boids.Simulation.load(tmp_path / "run"), 15)
    np.testing.assert_array_equal(state(loaded), state(advanced(later, 15)))
    assert (loaded.steps, loaded.time, first.dt) == (30, pytest.approx(0.5), 0.03)
    np.testing.assert_allclose(loaded.obstacle_positions[0], [1.5, 1.5])


@pytest.mark.usefixtures("either_driver")
def test_a_changed_pursuer_stays_where_it_is_and_a_new_one_starts_at_its_position():
    first = advanced(hunted(), 10)
    pursuer = first.forces[-1]
    later = first.updated(forces=[replace(pursuer, position=(2, 2)), replace(pursuer, speed=3)])
    np.testing.assert_array_equal(later.obstacle_positions, [(2, 2), first.obstacle_positions[-1]])


def test_agents_can_be_taken_out():
    first = advanced(hunted(), 3)
    later = first.updated(positions=first.positions[:5], velocities=first.velocities[:5])
    np.testing.assert_array_equal(later.velocities, first.velocities[:5])
    assert advanced(later, 1).positions.shape == (5, 2)


@pytest.mark.parametrize(
    ("name", "value"), [("noise", 0.0), ("cruise", None), ("seed", 9), ("mass", 0.1)]
)
def test_an_assignment_acts_as_the_argument_does(name, value):
    assigned, untouched = hunted(), hunted()
    arguments = {field.name: getattr(assigned, field.name) for field in fields(Settings)}
    built = boids.Simulation(assigned.positions, assigned.velocities, **arguments | {name: value})
    setattr(assigned, name, value)
    assert getattr(assigned, name) == value
    for simulation in assigned, built, untouched:
        simulation.run(5)
    np.testing.assert_allclose(state(assigned), state(built), atol=1e-12)
    assert np.abs(state(assigned) - state(untouched)).max() > 1e-3


def test_mistakes_are_named_and_leave_the_run_as_it_was():
    simulation = hunted()
    with pytest.raises(TypeError, match="no keyword 'nosie'"):
        simulation.updated(nosie=1)
    with pytest.raises(ValueError, match="noise must not be negative"):
        simulation.noise = -1
    for name in "dt", "box", "forces", "positions", "velocities", "time", "steps":
        with pytest.raises(AttributeError, match=name):
            setattr(simulation, name, 1)
    for wrong, right in ("nosie", "noise"), ("velocity", "velocities"), ("DT", "dt"):
        with pytest.warns(UserWarning, match=f"Did you mean {right}"):
            setattr(simulation, wrong, 1)
    np.testing.assert_array_equal(state(advanced(simulation, 3)), state(advanced(hunted(), 3)))


def test_a_users_own_attributes_and_subclasses_keep_working():
    class Lone(boids.Simulation):
        def __init__(self, speed):
            self.speed, self.seed = speed, 4
            super().__init__([[0, 0]], [[speed, 0]], dt=1, seed=self.seed)

    with warnings.catch_warnings(action="error"):
        simulation = Lone(2)
        simulation.label = "first"
        later = simulation.updated(seed=5)
    assert (type(later), later.speed, later.label) == (Lone, 2, "first")
    assert (simulation.seed, later.seed) == (4, 5)
